// Adds up the summaries of a range.
import { Source, SOURCE_NAMES } from "../observe/labels.ts";
import { type ListName, type Range, RANGES, startOfRange, type StoredSummary } from "./summary.ts";
import { TopTable } from "./top_table.ts";

const TOP_NAMES = 20;
const TOP_CLIENTS = 50;
const CACHED: readonly number[] = [Source.cache, Source.stale, Source.redis];

export interface HistoryOverview {
  /** Milliseconds since 1970, as are the other times. */
  since: number;
  until: number;
  stepMs: number;
  clientName?: string;
  totals: { queries: number; blocked: number; sources: Record<string, number> };
  series: { time: number; queries: number; blocked: number; cached: number }[];
  names: { key: string; count: number }[];
  blocked: { key: string; count: number }[];
  clients: { key: string; clientName?: string; count: number; blocked: number }[];
  isSampled: boolean;
  kept: "disk" | "memory" | "none";
  fault?: string;
}

export function addUp(summaries: StoredSummary[], range: Range, now: number): Omit<HistoryOverview, "kept"> {
  const { stepMs } = RANGES[range];
  const since = startOfRange(range, now);
  const series = Array.from(
    { length: Math.floor((now - since) / stepMs) + 1 },
    (_, step) => ({ time: since + step * stepMs, queries: 0, blocked: 0, cached: 0 }),
  );
  const sources = Object.fromEntries(SOURCE_NAMES.map((name) => [name, 0]));
  for (const { start, totals } of summaries) {
    totals.forEach((counts, step) => {
      const point = series[(start - since) / stepMs + step];
      if (!point) return;
      counts.forEach((count, source) => {
        sources[SOURCE_NAMES[source]] += count;
        point.queries += count;
        if (source === Source.blocked) point.blocked += count;
        if (CACHED.includes(source)) point.cached += count;
      });
    });
  }
  const merged = (list: ListName) => {
    const table = new TopTable(Infinity);
    for (const [key, count] of summaries.flatMap(({ lists }) => lists[list] ?? [])) table.add(key, count);
    return table;
  };
  const blockedClients = merged("blockedClients");
  return {
    since,
    until: now,
    stepMs,
    totals: { queries: series.reduce((sum, { queries }) => sum + queries, 0), blocked: sources.blocked, sources },
    series,
    names: merged("names").top(TOP_NAMES),
    blocked: merged("blocked").top(TOP_NAMES),
    clients: merged("clients").top(TOP_CLIENTS).map((each) => ({ ...each, blocked: blockedClients.countOf(each.key) })),
    isSampled: summaries.some(({ isSampled }) => isSampled),
  };
}
