// Recent queries and the busiest names and clients. Dashboards poll for them, so nothing queues for a slow one.
import type { AnsweredQuery } from "../observe/query_buffer.ts";
import type { AdminBackend } from "./backend.ts";
import { TopTable } from "./top_table.ts";

const TAIL_LENGTH = 100;
const TABLE_CAPACITY = 2000;
const TOP_LENGTH = 10;
/** Workers stop noting queries this long after the last poll. */
const LEASE_MS = 5000;
/** What was gathered outlasts a look at another tab, and no more. */
const KEEP_MS = 10 * 60_000;

export interface ActivityReport {
  /** When gathering began, in milliseconds since 1970. */
  since: number;
  /** Newest first. An `id` is never used twice by one process. */
  queries: (AnsweredQuery & { id: number })[];
  names: { key: string; count: number }[];
  blocked: { key: string; count: number }[];
  clients: { key: string; count: number }[];
}

class Gathered {
  readonly since = Date.now();
  readonly names = new TopTable(TABLE_CAPACITY);
  readonly blocked = new TopTable(TABLE_CAPACITY);
  readonly clients = new TopTable(TABLE_CAPACITY);
  queries: ActivityReport["queries"] = [];

  constructor(readonly isMasked: boolean) {}
}

export class Activity {
  readonly #backend: Pick<AdminBackend, "settings" | "watchQueries">;
  readonly #leaseMs: number;
  #gathered?: Gathered;
  #unwatch?: () => void;
  #timer?: ReturnType<typeof setTimeout>;
  #nextId = 1;

  constructor(backend: Pick<AdminBackend, "settings" | "watchQueries">, leaseMs: number = LEASE_MS) {
    this.#backend = backend;
    this.#leaseMs = leaseMs;
  }

  /** What has been gathered. Asking is what keeps the gathering going. */
  report(): ActivityReport {
    const { maskClients } = this.#backend.settings;
    // Once a reload turns masking on, whole addresses must not linger.
    if (this.#gathered?.isMasked !== maskClients) this.#gathered = new Gathered(maskClients);
    this.#unwatch ??= this.#backend.watchQueries((entries) => this.#take(entries));
    this.#after(this.#leaseMs, () => {
      this.#pause();
      this.#after(KEEP_MS, () => this.close());
    });
    const { since, queries, names, blocked, clients } = this.#gathered;
    return {
      since,
      queries,
      names: names.top(TOP_LENGTH),
      blocked: blocked.top(TOP_LENGTH),
      clients: clients.top(TOP_LENGTH),
    };
  }

  close(): void {
    this.#pause();
    clearTimeout(this.#timer);
    this.#gathered = undefined;
  }

  #pause(): void {
    this.#unwatch?.();
    this.#unwatch = undefined;
  }

  #after(milliseconds: number, act: () => void): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(act, milliseconds);
  }

  #take(entries: AnsweredQuery[]): void {
    const gathered = this.#gathered;
    if (!gathered) return;
    for (const { name, client, source } of entries) {
      gathered[source === "blocked" ? "blocked" : "names"].add(name);
      gathered.clients.add(client);
    }
    // Each worker's entries are in order, but they come one worker after another.
    const newest = entries.toSorted((a, b) => a.time - b.time).slice(-TAIL_LENGTH);
    const numbered = newest.map((entry) => ({ id: this.#nextId++, ...entry }));
    gathered.queries = [...numbered.reverse(), ...gathered.queries].slice(0, TAIL_LENGTH);
  }
}
