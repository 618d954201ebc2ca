// Recent queries and the busiest names and clients since the start.
import type { AnsweredQuery } from "../observe/query_buffer.ts";
import type { AdminBackend } from "./backend.ts";
import { TopTable } from "../history/mod.ts";

const TAIL_LENGTH = 100;
const TABLE_CAPACITY = 2000;
const TOP_LENGTH = 10;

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

type Backend = Pick<AdminBackend, "settings" | "watchQueries" | "drainQueries">;

export class Activity {
  readonly close: () => void;
  readonly #backend: Backend;
  #gathered: Gathered;
  #nextId = 1;

  constructor(backend: Backend) {
    this.#backend = backend;
    this.#gathered = new Gathered(backend.settings.maskClients);
    this.close = backend.watchQueries((entries) => this.#take(entries));
  }

  report(): ActivityReport {
    this.#backend.drainQueries();
    const { since, queries, names, blocked, clients } = this.#current();
    return {
      since,
      queries,
      names: names.top(TOP_LENGTH),
      blocked: blocked.top(TOP_LENGTH),
      clients: clients.top(TOP_LENGTH),
    };
  }

  /** Once a reload turns masking on, whole addresses must not linger. */
  #current(): Gathered {
    const { maskClients } = this.#backend.settings;
    if (this.#gathered.isMasked !== maskClients) this.#gathered = new Gathered(maskClients);
    return this.#gathered;
  }

  #take(entries: AnsweredQuery[]): void {
    const gathered = this.#current();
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
