// The totals and top lists of one period, for one device or for all. An overview adds up a few dozen of these, so its
// cost does not depend on the number of queries.
import { Source, SOURCE_NAMES } from "../observe/labels.ts";
import { TopTable } from "./top_table.ts";

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
export const DAY_MS = 24 * HOUR;

/** A range is made of whole periods, each with its top lists. A period is made of steps, each with its totals. */
export const RANGES = {
  hour: { lengthMs: HOUR, periodMs: 5 * MINUTE, stepMs: MINUTE },
  day: { lengthMs: DAY_MS, periodMs: HOUR, stepMs: 10 * MINUTE },
  week: { lengthMs: 7 * DAY_MS, periodMs: 6 * HOUR, stepMs: HOUR },
} as const;
export type Range = keyof typeof RANGES;
export const RANGE_NAMES = Object.keys(RANGES) as Range[];

/** Stands for the address in the summary of all devices. */
export const EVERYBODY = "";

/** The keys that a list counts, and the characters of its top keys that are stored. */
const LIST_SIZES = { everybody: { counted: 2000, stored: 4000 }, device: { counted: 200, stored: 600 } };

export const LIST_NAMES = ["names", "blocked", "clients", "blockedClients"] as const;
export type ListName = typeof LIST_NAMES[number];
export type Lists = Partial<Record<ListName, [key: string, count: number][]>>;

export interface Period {
  range: Range;
  client: string;
  start: number;
}

export interface StoredSummary extends Period {
  /** For each step, the queries by the number of their source. */
  totals: number[][];
  lists: Lists;
  isSampled: boolean;
}

export function startOfPeriod(range: Range, time: number): number {
  return time - time % RANGES[range].periodMs;
}

export function startOfRange(range: Range, now: number): number {
  return startOfPeriod(range, now - RANGES[range].lengthMs);
}

export class Summary {
  readonly period: Period;
  isSampled: boolean;
  isSaved = true;
  readonly #totals: number[][];
  readonly #lists = new Map<ListName, TopTable>();
  readonly #sizes: typeof LIST_SIZES.device;

  constructor(period: Period, stored?: StoredSummary) {
    const { periodMs, stepMs } = RANGES[period.range];
    this.period = period;
    this.isSampled = stored?.isSampled ?? false;
    this.#sizes = period.client === EVERYBODY ? LIST_SIZES.everybody : LIST_SIZES.device;
    this.#totals = Array.from(
      { length: periodMs / stepMs },
      (_, step) => SOURCE_NAMES.map((_, source) => stored?.totals[step]?.[source] ?? 0),
    );
    for (const list of LIST_NAMES) {
      for (const [key, count] of stored?.lists[list] ?? []) this.#list(list).add(key, count);
    }
  }

  addToTotals(time: number, source: number, count: number): void {
    const { range, start } = this.period;
    this.#totals[Math.floor((time - start) / RANGES[range].stepMs)][source] += count;
    this.isSaved = false;
  }

  addToLists({ name, client }: { name: string; client: string }, source: number, count: number): void {
    const isBlocked = source === Source.blocked;
    this.#list(isBlocked ? "blocked" : "names").add(name, count);
    this.isSaved = false;
    if (this.period.client !== EVERYBODY) return;
    this.#list("clients").add(client, count);
    if (isBlocked) this.#list("blockedClients").add(client, count);
  }

  toStored(): StoredSummary {
    const lists: Lists = {};
    for (const [name, list] of this.#lists) {
      let room = this.#sizes.stored;
      const kept = lists[name] = [] as [string, number][];
      for (const { key, count } of list.top(Infinity)) {
        kept.push([key, count]);
        if ((room -= key.length) <= 0) break;
      }
    }
    const totals = this.#totals.map((step) => step.map(Math.round));
    return { ...this.period, totals, lists, isSampled: this.isSampled };
  }

  #list(name: ListName): TopTable {
    return this.#lists.getOrInsertComputed(name, () => new TopTable(this.#sizes.counted));
  }
}
