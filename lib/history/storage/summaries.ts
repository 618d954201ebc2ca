// The summaries of every range. Those of running periods are counted in memory, and saved with each commit.
import { SOURCE_NAMES } from "../../observe/labels.ts";
import type { AnsweredQuery } from "../../observe/query_buffer.ts";
import { maskClient } from "../../observe/query_log.ts";
import {
  EVERYBODY,
  type Period,
  type Range,
  RANGE_NAMES,
  RANGES,
  startOfPeriod,
  startOfRange,
  type StoredSummary,
  Summary,
} from "../summary.ts";
import type { HistoryFile } from "./file.ts";

/** Further devices of one period count towards the summary of all, and have none of their own. */
export const MOST_DEVICES = 256;

/** What was answered since the batch before. */
export interface Batch {
  entries: AnsweredQuery[];
  /** By the number of their source. These are exact, even where the entries are a sample. */
  totals: number[];
  isSample: boolean;
}

type Row = Period & { is_sampled: number; totals: string; lists: string };

export class Summaries {
  /** For each range, by the period's start and then by client. */
  readonly #held: Record<Range, Map<number, Map<string, Summary>>> = {
    hour: new Map(),
    day: new Map(),
    week: new Map(),
  };

  add(file: HistoryFile, { entries, totals, isSample }: Batch, now: number): void {
    const sources = entries.map(({ source }) => SOURCE_NAMES.indexOf(source));
    const sampled = totals.map(() => 0);
    for (const source of sources) sampled[source]++;
    // In a sample, each entry stands for its share of the queries from its source.
    const weights = totals.map((total, source) => isSample ? Math.max(total / sampled[source], 1) : 1);
    for (const range of RANGE_NAMES) {
      const start = startOfPeriod(range, now);
      const held = this.#held[range].getOrInsertComputed(start, () => new Map());
      const hold = (client: string) => {
        const period = { range, client, start };
        return held.getOrInsertComputed(client, () => new Summary(period, read(file, period)));
      };
      const all = hold(EVERYBODY);
      all.isSampled ||= isSample;
      totals.forEach((total, source) => total > 0 && all.addToTotals(now, source, total));
      entries.forEach((entry, index) => {
        const source = sources[index];
        all.addToLists(entry, source, weights[source]);
        const own = held.get(entry.client) ?? (held.size <= MOST_DEVICES ? hold(entry.client) : undefined);
        if (!own) return;
        own.isSampled ||= isSample;
        own.addToTotals(now, source, weights[source]);
        own.addToLists(entry, source, weights[source]);
      });
    }
  }

  of(file: HistoryFile, { range, client }: Omit<Period, "start">, now: number): StoredSummary[] {
    const summaries = [];
    for (let start = startOfRange(range, now); start <= now; start += RANGES[range].periodMs) {
      summaries.push(this.#held[range].get(start)?.get(client)?.toStored() ?? read(file, { range, client, start }));
    }
    return summaries.filter((each) => each !== undefined);
  }

  /** Writes what has changed. It counts as saved only after `committed`. */
  save(file: HistoryFile): void {
    for (const summary of this.#all()) if (!summary.isSaved) write(file, summary.toStored());
  }

  committed(now: number): void {
    for (const summary of this.#all()) summary.isSaved = true;
    this.release(now, 0);
  }

  /** Lets go of all but the running period and so many before it. */
  release(now: number, spared: number): void {
    for (const range of RANGE_NAMES) {
      const running = startOfPeriod(range, now);
      for (const start of this.#held[range].keys()) {
        if (start > running || start < running - spared * RANGES[range].periodMs) this.#held[range].delete(start);
      }
    }
  }

  /** Totals stay for as long as their range shows them, but names and addresses only for `keepMs`. */
  expire(file: HistoryFile, now: number, keepMs: number): void {
    for (const range of RANGE_NAMES) {
      const ended = now - keepMs - RANGES[range].periodMs;
      file.run("DELETE FROM summaries WHERE range = ? AND start < ?", range, startOfRange(range, now));
      file.run("DELETE FROM summaries WHERE range = ? AND start <= ? AND client != ?", range, ended, EVERYBODY);
      file.run("UPDATE summaries SET lists = '{}' WHERE range = ? AND start <= ? AND lists != '{}'", range, ended);
    }
  }

  maskClients(file: HistoryFile): void {
    this.save(file);
    for (const range of RANGE_NAMES) this.#held[range].clear();
    for (const period of file.all<Period>("SELECT range, start, client FROM summaries")) {
      const { range, start, client } = period;
      if (client === EVERYBODY) {
        const summary = read(file, period)!;
        const addresses = [...summary.lists.clients ?? [], ...summary.lists.blockedClients ?? []];
        if (addresses.every(([address]) => maskClient(address) === address)) continue;
        for (const entry of addresses) entry[0] = maskClient(entry[0]);
        write(file, summary);
      } else if (maskClient(client) !== client) {
        file.run("DELETE FROM summaries WHERE range = ? AND start = ? AND client = ?", range, start, client);
      }
    }
  }

  *#all(): Generator<Summary> {
    for (const range of RANGE_NAMES) for (const held of this.#held[range].values()) yield* held.values();
  }
}

function read(file: HistoryFile, period: Period): StoredSummary | undefined {
  const { range, start, client } = period;
  const [row] = file.all<Row>(
    "SELECT * FROM summaries WHERE range = ? AND start = ? AND client = ?",
    range,
    start,
    client,
  );
  return row &&
    { ...period, isSampled: row.is_sampled === 1, totals: JSON.parse(row.totals), lists: JSON.parse(row.lists) };
}

function write(file: HistoryFile, { range, start, client, isSampled, totals, lists }: StoredSummary): void {
  const values = [range, start, client, Number(isSampled), JSON.stringify(totals), JSON.stringify(lists)];
  file.run("INSERT OR REPLACE INTO summaries VALUES (?, ?, ?, ?, ?, ?)", ...values);
}
