// When each list is downloaded: once it is missing or old, again after a failure, and when the user asks.
import type { Clock } from "../../base/clock.ts";

/** Bounds the memory that downloads hold, and leaves room for others beside a slow host. */
const MAX_AT_ONCE = 4;
const FIRST_RETRY_MS = 2000;
const LONGEST_RETRY_MS = 3_600_000;
/** Timers stand still while a machine sleeps, and a board without a clock learns the date late. */
const LOOK_AGAIN_MS = 60_000;

export interface Scheduled {
  readonly isComplete: boolean;
  readonly checkedAt: number | undefined;
}

export interface Failure {
  reason: string;
  /** The least that the host wants us to wait. */
  retryAfterMs?: number;
}

export interface Progress {
  isDownloading: boolean;
  nextAt: number | null;
  failures: number;
  /** Of the last download, if it failed. */
  fault: string | null;
}

interface Entry {
  failures: number;
  setback?: Failure & { at: number; inARow: number };
  running?: AbortController;
  /** Those who wait for a download that starts after they asked. */
  askedFor?: PromiseWithResolvers<void>;
}

export class Schedule<List extends Scheduled> {
  readonly #clock: Clock;
  readonly #update: (list: List, signal: AbortSignal) => Promise<Failure | undefined>;
  readonly #entries = new Map<List, Entry>();
  readonly #running = new Set<Promise<void>>();
  #intervalMs = Infinity;
  #cancelTimer = () => {};

  /** `update` never rejects. */
  constructor(clock: Clock, update: (list: List, signal: AbortSignal) => Promise<Failure | undefined>) {
    this.#clock = clock;
    this.#update = update;
  }

  follow(lists: readonly List[], intervalMs: number): void {
    this.#intervalMs = intervalMs;
    for (const [list, { running, askedFor }] of this.#entries) {
      if (lists.includes(list)) continue;
      this.#entries.delete(list);
      running?.abort();
      askedFor?.resolve();
    }
    for (const list of lists) this.#entries.getOrInsert(list, { failures: 0 });
    this.#startWhatIsDue();
  }

  /** Resolves once each has been downloaded, or has failed. */
  async updateAll(): Promise<void> {
    const done = [...this.#entries.values()].map((entry) => (entry.askedFor ??= Promise.withResolvers()).promise);
    this.#startWhatIsDue();
    await Promise.all(done);
  }

  progressOf(list: List): Progress | undefined {
    const entry = this.#entries.get(list);
    if (!entry) return undefined;
    const { running, failures, setback } = entry;
    const nextAt = running ? null : Math.max(this.#dueAt(list, entry), this.#clock.date());
    return { isDownloading: running !== undefined, nextAt, failures, fault: setback?.reason ?? null };
  }

  async close(): Promise<void> {
    this.follow([], Infinity);
    await Promise.all(this.#running);
  }

  #dueAt({ isComplete, checkedAt }: List, { setback, askedFor }: Entry): number {
    const since = setback?.at ?? checkedAt;
    // A time in the future means that the clock has been set back.
    if (askedFor || since === undefined || since > this.#clock.date()) return 0;
    if (!setback) return isComplete ? since + this.#intervalMs : 0;
    const backoff = Math.min(FIRST_RETRY_MS * 2 ** (setback.inARow - 1), LONGEST_RETRY_MS);
    return since + Math.min(Math.max(backoff, setback.retryAfterMs ?? 0), this.#intervalMs);
  }

  #startWhatIsDue(): void {
    this.#cancelTimer();
    const now = this.#clock.date();
    const waiting = [...this.#entries].filter(([, { running }]) => !running)
      .map(([list, entry]) => ({ list, entry, dueAt: this.#dueAt(list, entry) }))
      .sort((a, b) => a.dueAt - b.dueAt);
    for (const { list, entry, dueAt } of waiting) {
      if (this.#running.size >= MAX_AT_ONCE) return;
      if (dueAt > now) {
        this.#cancelTimer = this.#clock.after(Math.min(dueAt - now, LOOK_AGAIN_MS), () => this.#startWhatIsDue());
        return;
      }
      const run = this.#run(list, entry).finally(() => {
        this.#running.delete(run);
        this.#startWhatIsDue();
      });
      this.#running.add(run);
    }
  }

  async #run(list: List, entry: Entry): Promise<void> {
    const { askedFor, setback } = entry;
    entry.askedFor = undefined;
    entry.running = new AbortController();
    const failure = await this.#update(list, entry.running.signal);
    entry.running = undefined;
    entry.setback = failure && { ...failure, at: this.#clock.date(), inARow: (setback?.inARow ?? 0) + 1 };
    if (failure) entry.failures++;
    askedFor?.resolve();
  }
}
