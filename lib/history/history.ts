// The control thread's side of the history: it passes answered queries to the store, and reads them back with names.
import { type Clock, systemClock } from "../base/clock.ts";
import { reasonOf } from "../base/fault.ts";
import type { Settings } from "../config/settings.ts";
import type { CounterTotals } from "../observe/counters.ts";
import { log } from "../observe/log.ts";
import type { AnsweredQuery } from "../observe/query_buffer.ts";
import { type LoggedQuery, loggedQuery } from "../observe/query_log.ts";
import { DeviceNames, type Explain } from "./device_names.ts";
import type { HistoryOverview } from "./overview.ts";
import { removeHistory } from "./storage/file.ts";
import { StoreHandle } from "./storage/handle.ts";
import type { Filter } from "./storage/search.ts";
import { EVERYBODY, type Range } from "./summary.ts";

const MAINTAIN_MS = 1000;
/** Queries and calls that may wait for a slow disk. Past that, queries are only counted. */
const MOST_WAITING = 20_000;

/** What the history needs from a running server. */
export interface HistoryHost {
  readonly settings: Pick<Settings, "history" | "historySize" | "maskClients">;
  readonly totals: CounterTotals;
  explain: Explain;
  watchQueries(visit: (entries: AnsweredQuery[], isSample: boolean) => void): () => void;
  /** Passes on at once what the workers have noted. */
  drainQueries(): void;
}

export interface HistoryPage {
  queries: (LoggedQuery & { clientName?: string })[];
  next?: string;
}

export class History {
  readonly names: DeviceNames;
  readonly #host: HistoryHost;
  readonly #clock: Clock;
  readonly #store: StoreHandle;
  readonly #unwatch: () => void;
  /** The counters by source, as far as the store has been told of them. */
  #counted: number[];
  #hasSkipped = false;
  #waiting = 0;
  #isMasked = false;
  #cancelTimer = () => {};
  #isClosed = false;

  /** Without a `path`, everything is in memory. Never throws: a file that cannot be used is reported as a fault. */
  constructor(host: HistoryHost, { path, clock = systemClock }: { path?: string; clock?: Clock } = {}) {
    const { history, historySize } = host.settings;
    if (path && history === 0) removeHistory(path);
    this.#host = host;
    this.#clock = clock;
    this.#store = new StoreHandle({
      path: history > 0 ? path : undefined,
      keepMs: history * 1000,
      mostBytes: historySize,
    });
    this.names = new DeviceNames((question) => host.explain(question), clock);
    this.#counted = host.totals.bySource();
    this.#unwatch = host.watchQueries((entries, isSample) => this.#take(entries, isSample));
    this.#maintain();
  }

  async page(filter: Filter): Promise<HistoryPage> {
    this.#catchUp();
    const { queries, next } = await this.#store.call("page", filter, this.#clock.date());
    const names = await this.#namesOf(queries.map(({ client }) => client));
    return {
      queries: queries.map((query) => ({ ...loggedQuery(query), clientName: names.get(query.client) })),
      next: next?.toString(),
    };
  }

  async overview(range: Range, client: string = EVERYBODY): Promise<HistoryOverview> {
    this.#catchUp();
    const overview = await this.#store.call("overview", { range, client }, this.#clock.date());
    const names = await this.#namesOf(client === EVERYBODY ? overview.clients.map(({ key }) => key) : [client]);
    const clients = overview.clients.map((each) => ({ ...each, clientName: names.get(each.key) }));
    return { ...overview, clients, clientName: names.get(client) };
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#cancelTimer();
    this.#catchUp();
    this.#unwatch();
    this.#add([], false);
    await this.#store.close(this.#clock.date());
  }

  /** A masked address is a network's, which has no name. */
  async #namesOf(addresses: string[]): Promise<Map<string, string | undefined>> {
    return await this.names.of(this.#isMasked ? [] : addresses);
  }

  #catchUp(): void {
    this.#host.drainQueries();
    const { maskClients } = this.#host.settings;
    if (maskClients && !this.#isMasked) this.#store.call("maskClients").catch(report);
    this.#isMasked = maskClients;
  }

  #take(entries: AnsweredQuery[], isSample: boolean): void {
    if (this.#waiting < MOST_WAITING) this.#add(entries, isSample);
    else this.#hasSkipped = true;
  }

  #add(entries: AnsweredQuery[], isSample: boolean): void {
    const counted = this.#host.totals.bySource();
    const totals = counted.map((count, source) => count - this.#counted[source]);
    const batch = { entries, totals, isSample: isSample || this.#hasSkipped };
    this.#counted = counted;
    this.#hasSkipped = false;
    this.#waiting += entries.length + 1;
    this.#store.call("add", batch, this.#clock.date()).catch(report).finally(() => {
      this.#waiting -= entries.length + 1;
      if (this.#hasSkipped && this.#waiting === 0 && !this.#isClosed) this.#add([], true);
    });
  }

  async #maintain(): Promise<void> {
    this.#catchUp();
    await this.#store.call("maintain", this.#clock.date()).catch(report);
    if (!this.#isClosed) this.#cancelTimer = this.#clock.after(MAINTAIN_MS, () => this.#maintain());
  }
}

function report(error: unknown): void {
  log.error("the history failed", { reason: reasonOf(error) });
}
