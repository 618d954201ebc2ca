// Takes answered queries from the workers' queryBuffers to the query log and the dashboard.
import { reasonOf } from "../../base/fault.ts";
import type { Settings } from "../../config/settings.ts";
import { Count, type Counters } from "../../observe/counters.ts";
import { type AnsweredQuery, QueryBuffer } from "../../observe/query_buffer.ts";
import { log } from "../../observe/log.ts";
import { maskClient, QueryLog } from "../../observe/query_log.ts";
import type { WorkerPool } from "./worker_pool.ts";
import type { Revision } from "../plan.ts";

/** The query log is to be whole, and a dashboard can do with a sample. */
const DRAIN_MS = { all: 50, sample: 250 };

export class QueryFeed {
  readonly #queryBuffers: QueryBuffer[];
  readonly #pool: WorkerPool;
  readonly #counters: Counters;
  readonly #watchers = new Set<(entries: AnsweredQuery[]) => void>();
  #log: QueryLog | undefined;
  #path: string | undefined;
  #isMasked = false;
  #wanted: Revision["buffered"] = "none";
  #timer: ReturnType<typeof setInterval> | undefined;

  constructor(queryBuffers: SharedArrayBuffer[], pool: WorkerPool, counters: Counters) {
    this.#queryBuffers = queryBuffers.map((memory) => new QueryBuffer(memory));
    this.#pool = pool;
    this.#counters = counters;
  }

  /** Opens the log anew, for whoever has rotated it. Throws a `UserError` if a new path cannot be written. */
  async configure({ queryLog, maskClients }: Settings): Promise<void> {
    this.#drain();
    this.#isMasked = maskClients;
    const old = this.#log;
    if (queryLog === this.#path) return old?.reopen();
    const onDropped = (lines: number) => this.#counters.add(Count.droppedQueryLogLines, lines);
    this.#log = queryLog ? new QueryLog(queryLog, onDropped) : undefined;
    this.#path = queryLog;
    await Promise.all([this.#update(), old?.close()]);
  }

  watch(visit: (entries: AnsweredQuery[]) => void): () => void {
    const update = () =>
      this.#update().catch((error) => log.error("cannot reach a worker", { reason: reasonOf(error) }));
    this.#watchers.add(visit);
    update();
    return () => this.#watchers.delete(visit) && update();
  }

  async close(): Promise<void> {
    clearInterval(this.#timer);
    this.#drain();
    await this.#log?.close();
  }

  async #update(): Promise<void> {
    const wanted = this.#log ? "all" : this.#watchers.size > 0 ? "sample" : "none";
    if (wanted === this.#wanted) return;
    this.#wanted = wanted;
    clearInterval(this.#timer);
    if (wanted !== "none") this.#timer = setInterval(() => this.#drain(), DRAIN_MS[wanted]);
    await this.#pool.bufferQueries(wanted);
    if (wanted === "none") this.#drain();
  }

  #drain(): void {
    const entries = this.#queryBuffers.flatMap((queryBuffer) => queryBuffer.read());
    if (entries.length === 0) return;
    if (this.#isMasked) { for (const entry of entries) entry.client = maskClient(entry.client); }
    this.#log?.write(entries);
    for (const visit of this.#watchers) visit(entries);
  }
}
