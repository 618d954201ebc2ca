// The server lists rows, and the editor works on whole sets.
/** @import { RecordPage } from "../../../store/mod.ts" */

/** @typedef {{ name: string, type: string, ttl: number, data: string[] }} RecordSet */
/** @typedef {{ sets: RecordSet[], unfinished?: RecordSet, next?: string }} Listing */

/**
 * Adds a page to a listing. A page may end within a set, and saving part of a set would delete the rest, so the last
 * set is held back until the next page shows that it is whole.
 * @param {Listing} listing
 * @param {RecordPage} page
 * @returns {Listing}
 */
export function withPage({ sets, unfinished }, { records, next }) {
  const all = unfinished ? [...sets, { ...unfinished, data: [...unfinished.data] }] : [...sets];
  for (const { name, type, ttl, data } of records) {
    const last = all.at(-1);
    if (last?.name === name && last.type === type) last.data.push(data);
    else all.push({ name, type, ttl, data: [data] });
  }
  return next ? { sets: all.slice(0, -1), unfinished: all.at(-1), next } : { sets: all };
}
