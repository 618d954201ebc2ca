import { shown, ValueError } from "../errors.ts";

/** A decimal number from 0 to `most`. */
export function parseWhole(text: string, most: number): number {
  const value = /^\d+$/.test(text) ? Number(text) : Infinity;
  if (value > most) throw new ValueError(`${shown(text)} is not a whole number from 0 to ${most}`);
  return value;
}

const SECONDS: Readonly<Record<string, number>> = { w: 604800, d: 86400, h: 3600, m: 60, s: 1 };

/** Seconds, plain or with BIND's units: `5400` or `1h30m`. */
export function parsePeriod(text: string): number {
  let seconds = Infinity;
  if (/^\d+$/.test(text)) seconds = Number(text);
  else if (/^(\d+[wdhms])+$/i.test(text)) {
    seconds = 0;
    for (const [, count, unit] of text.toLowerCase().matchAll(/(\d+)(\D)/g)) seconds += Number(count) * SECONDS[unit];
  }
  if (seconds <= 0xffffffff) return seconds;
  throw new ValueError(`${shown(text)} is not a time: write seconds up to 4294967295, or units as in 1h30m`);
}
