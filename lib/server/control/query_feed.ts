// Takes answered queries from the workers' buffers to the query log and the history.
import { reasonOf } from "../../base/fault.ts";
import type { Settings } from "../../config/settings.ts";
import { Count, type Counters } from "../../observe/counters.ts";
import { type AnsweredQuery, QueryBuffer } from "../../observe/query_buffer.ts";
import { log } from "../../observe/log.ts";
import { maskClient, QueryLog } from "../../observe/query_log.ts";
import type { WorkerPool } from "./worker_pool.ts";
import type { Revision } from "../plan.ts";

/** The query log is to be whole, and the history can do with a sample. */
const DRAIN_MS = { all: 50, sample: 250 };
/** Keeping a query costs ten times what answering it does, so beyond this, watchers get a sample. */
const WATCHED = { perSecond: 1000, burst: 20_000 };
/** A flood that fills a buffer leaves no time to spare, and what is kept of it is a thin sample anyway. */
const IN_A_FLOOD = { perDrain: 50, lastsMs: 10_000 };

type Visit = (entries: AnsweredQuery[], isSample: boolean) => void;

export class QueryFeed {
  readonly #queryBuffers: QueryBuffer[];
  readonly #pool: WorkerPool;
  readonly #counters: Counters;
  readonly #watchers = new Set<Visit>();
  readonly #settings: () => Settings;
  #log: QueryLog | undefined;
  #path: string | undefined;
  #allowance = WATCHED.burst;
  #floodEndsAt = 0;
  #spentAt = performance.now();
  #wanted: Revision["buffered"] = "none";
  #timer: ReturnType<typeof setInterval> | undefined;

  constructor(queryBuffers: SharedArrayBuffer[], pool: WorkerPool, counters: Counters, settings: () => Settings) {
    this.#settings = settings;
    this.#queryBuffers = queryBuffers.map((memory) => new QueryBuffer(memory));
    this.#pool = pool;
    this.#counters = counters;
  }

  /** Opens the log anew, for whoever has rotated it. Throws a `UserError` if a new path cannot be written. */
  async configure({ queryLog }: Settings): Promise<void> {
    this.drain();
    const old = this.#log;
    if (queryLog === this.#path) return old?.reopen();
    const onDropped = (lines: number) => this.#counters.add(Count.droppedQueryLogLines, lines);
    this.#log = queryLog ? new QueryLog(queryLog, onDropped) : undefined;
    this.#path = queryLog;
    await Promise.all([this.#update(), old?.close()]);
  }

  watch(visit: Visit): () => void {
    const update = () =>
      this.#update().catch((error) => log.error("cannot reach a worker", { reason: reasonOf(error) }));
    this.#watchers.add(visit);
    update();
    return () => this.#watchers.delete(visit) && update();
  }

  async close(): Promise<void> {
    clearInterval(this.#timer);
    this.drain();
    await this.#log?.close();
  }

  async #update(): Promise<void> {
    const wanted = this.#log ? "all" : this.#watchers.size > 0 ? "sample" : "none";
    if (wanted === this.#wanted) return;
    this.#wanted = wanted;
    clearInterval(this.#timer);
    if (wanted !== "none") this.#timer = setInterval(() => this.drain(), DRAIN_MS[wanted]);
    await this.#pool.bufferQueries(wanted);
    if (wanted === "none") this.drain();
  }

  /** Passes on what the workers have noted so far. */
  drain(): void {
    const mayHaveOverflowed = this.#queryBuffers.some((queryBuffer) => queryBuffer.isFull);
    const counts = this.#queryBuffers.map((queryBuffer) => queryBuffer.unread);
    const total = counts.reduce((sum, count) => sum + count, 0);
    if (total === 0) return;
    if (mayHaveOverflowed) this.#floodEndsAt = performance.now() + IN_A_FLOOD.lastsMs;
    const wanted = performance.now() < this.#floodEndsAt ? Math.min(total, IN_A_FLOOD.perDrain) : total;
    const share = this.#spendAllowance(wanted) / total;
    const entries = this.#queryBuffers.flatMap((each, worker) => each.read(counts[worker], this.#log ? 1 : share));
    if (this.#settings().maskClients) { for (const entry of entries) entry.client = maskClient(entry.client); }
    this.#log?.write(entries);
    const isTaken = (_: unknown, index: number) => Math.ceil((index + 1) * share) > Math.ceil(index * share);
    const sample = this.#log && share < 1 ? entries.filter(isTaken) : entries;
    for (const visit of this.#watchers) visit(sample, mayHaveOverflowed || share < 1);
  }

  /** How many of these queries the watchers get. */
  #spendAllowance(queries: number): number {
    const now = performance.now();
    this.#allowance = Math.min(this.#allowance + (now - this.#spentAt) / 1000 * WATCHED.perSecond, WATCHED.burst);
    this.#spentAt = now;
    const spent = Math.min(queries, Math.max(Math.floor(this.#allowance), 1));
    this.#allowance -= spent;
    return spent;
  }
}
