// Traces on their way to a collector. They wait here as they came, so one that is dropped never costs a span.
import { log } from "../log.ts";
import type { QueryTrace } from "../trace.ts";
import { waitAtMost } from "../../base/wait.ts";

export const MOST_WAITING_TRACES = 4096;
/** With a few spans to a trace, a request stays far below the sizes that collectors refuse. */
const BATCH_TRACES = 256;
const BATCH_DELAY_MS = 1000;
const CLOSE_LIMIT_MS = 1000;

export interface TraceSender {
  send(traces: QueryTrace[]): Promise<void>;
  close(): Promise<void>;
}

export class TraceQueue {
  readonly #sender: TraceSender;
  readonly #onDropped: () => void;
  /** A trace stays here until the collector has answered for it. */
  #waiting: QueryTrace[] = [];
  #timer: ReturnType<typeof setTimeout> | undefined;
  #sending: Promise<void> | undefined;
  #isClosed = false;
  #isFailing = false;

  constructor(sender: TraceSender, onDropped: () => void) {
    this.#sender = sender;
    this.#onDropped = onDropped;
  }

  export(trace: QueryTrace): void {
    if (this.#isClosed || this.#waiting.length >= MOST_WAITING_TRACES) return this.#onDropped();
    this.#waiting.push(trace);
    this.#schedule();
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    clearTimeout(this.#timer);
    await waitAtMost(CLOSE_LIMIT_MS, this.#finish());
    this.#waiting.splice(0).forEach(() => this.#onDropped());
  }

  async #finish(): Promise<void> {
    while (this.#waiting.length > 0) await this.#flush();
    await this.#sender.close();
  }

  #schedule(): void {
    if (this.#sending || this.#isClosed || this.#waiting.length === 0) return;
    // A collector that has just failed gets a pause, however many traces are waiting.
    if (this.#waiting.length >= BATCH_TRACES && !this.#isFailing) this.#flush();
    else this.#timer ??= setTimeout(() => this.#flush(), BATCH_DELAY_MS);
  }

  #flush(): Promise<void> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    return this.#sending ??= this.#sendBatch().then(() => {
      this.#sending = undefined;
      this.#schedule();
    });
  }

  async #sendBatch(): Promise<void> {
    const batch = this.#waiting.slice(0, BATCH_TRACES);
    try {
      await this.#sender.send(batch);
      if (this.#isFailing) log.info("traces reach the collector again");
      this.#isFailing = false;
    } catch (error) {
      if (!this.#isFailing) log.warning("traces do not reach the collector", { reason: String(error) });
      this.#isFailing = true;
    }
    const done = this.#waiting.splice(0, batch.length);
    if (this.#isFailing) done.forEach(() => this.#onDropped());
  }
}
