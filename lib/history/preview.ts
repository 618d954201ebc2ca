// Which past queries other settings would have blocked, or let through.
import { RecentTable } from "../base/recent_table.ts";
import type { Explanation } from "../observe/trace.ts";
import type { Explain } from "./device_names.ts";
import type { PastQuery } from "./storage/past_queries.ts";

/** Of each kind of change. The queries for further names are only counted. */
const MOST_NAMES = 100_000;
const MOST_VERDICTS = 500_000;
const MOST_CLIENTS = 10_000;

export interface ChangedName {
  name: string;
  count: number;
  /** The rule that blocks it, and where that stands. */
  rule?: string;
  place?: string;
  clients: { client: string; clientName?: string; count: number }[];
}

export interface Changes {
  queries: number;
  /** The most asked first, as are their clients. */
  names: ChangedName[];
}

export interface Preview {
  /** All that were looked at. */
  queries: number;
  blocked: Changes;
  allowed: Changes;
}

type Verdict = Pick<ChangedName, "rule" | "place"> & { isBlocked: boolean };

class Tally {
  #queries = 0;
  readonly #names = new Map<string, { verdict: Verdict; clients: Map<string, number> }>();

  add({ name, client, count }: PastQuery, verdict: Verdict): void {
    this.#queries += count;
    if (this.#names.size >= MOST_NAMES && !this.#names.has(name)) return;
    const { clients } = this.#names.getOrInsertComputed(name, () => ({ verdict, clients: new Map() }));
    clients.set(client, (clients.get(client) ?? 0) + count);
  }

  get changes(): Changes {
    const names = [...this.#names].map(([name, { verdict: { rule, place }, clients: counts }]) => {
      const clients = [...counts].map(([client, count]) => ({ client, count })).sort((a, b) => b.count - a.count);
      return { name, count: clients.reduce((sum, { count }) => sum + count, 0), rule, place, clients };
    });
    return { queries: this.#queries, names: names.sort((a, b) => b.count - a.count || (a.name < b.name ? -1 : 1)) };
  }
}

export async function previewOf(past: Iterable<PastQuery>, explain: Explain): Promise<Preview> {
  const [blocked, allowed] = [new Tally(), new Tally()];
  // The clients of one view get the same verdicts.
  const views = new RecentTable<string, string>(MOST_CLIENTS);
  const verdicts = new RecentTable<string, Verdict>(MOST_VERDICTS);
  let queries = 0;
  for (const query of past) {
    const { name, type, client } = query;
    let verdict = views.get(client) === undefined ? undefined : verdicts.get(`${views.get(client)} ${type} ${name}`);
    if (!verdict) {
      const explanation = await explain({ name, type, client });
      verdict = verdictOf(explanation);
      views.set(client, explanation.view);
      verdicts.set(`${explanation.view} ${type} ${name}`, verdict);
    }
    queries += query.count;
    if (verdict.isBlocked !== query.wasBlocked) (verdict.isBlocked ? blocked : allowed).add(query, verdict);
  }
  return { queries, blocked: blocked.changes, allowed: allowed.changes };
}

function verdictOf({ source, steps }: Explanation): Verdict {
  if (source !== "blocked") return { isBlocked: false };
  const { rule, place } = steps.findLast(({ facts }) => facts.rule)?.facts ?? {};
  return { isBlocked: true, rule: rule?.toString(), place: place?.toString() };
}
