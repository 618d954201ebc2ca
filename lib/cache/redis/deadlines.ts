import { clearImmediate, setImmediate } from "node:timers";
import type { Clock } from "../../base/clock.ts";

/** An event loop that never idles looks at its sockets only once in 61 turns. An idle one runs them at once. */
const TURNS_PER_POLL = 64;

/**
 * Time limits of one length for replies, on one timer. They count only the time in which a reply could have been
 * noticed: however long the thread is busy between two ticks, that counts as two steps at most, and no reply is
 * late before the sockets have had a last look.
 */
export class Deadlines {
  readonly #clock: Clock;
  readonly #limitMs: number;
  readonly #stepMs: number;
  /** In the order in which they fall due. */
  readonly #waiting = new Set<{ dueAt: number; onLate(): void }>();
  #listenedMs = 0;
  #cancelTick: (() => void) | undefined;

  constructor(clock: Clock, { limitMs, stepMs }: { limitMs: number; stepMs: number }) {
    this.#clock = clock;
    this.#limitMs = limitMs;
    this.#stepMs = stepMs;
  }

  /** Returns the way to end the wait, which tells whether that was in time. */
  start(onLate: () => void): () => boolean {
    const wait = { dueAt: this.#listenedMs + this.#limitMs, onLate };
    this.#waiting.add(wait);
    if (!this.#cancelTick) this.#tickLater();
    return () => {
      const isInTime = this.#waiting.delete(wait);
      if (this.#waiting.size === 0) {
        this.#cancelTick?.();
        this.#cancelTick = undefined;
      }
      return isInTime;
    };
  }

  #tickLater(): void {
    const since = this.#clock.now();
    this.#cancelTick = this.#clock.after(this.#stepMs, () => {
      this.#listenedMs += Math.min(this.#clock.now() - since, 2 * this.#stepMs);
      const [first] = this.#waiting;
      if (first.dueAt > this.#listenedMs) this.#tickLater();
      else this.#expireAfter(TURNS_PER_POLL);
    });
  }

  #expireAfter(turns: number): void {
    const immediate = setImmediate(() => turns > 1 ? this.#expireAfter(turns - 1) : this.#expire());
    this.#cancelTick = () => clearImmediate(immediate);
  }

  #expire(): void {
    for (const wait of this.#waiting) {
      if (wait.dueAt > this.#listenedMs) return this.#tickLater();
      this.#waiting.delete(wait);
      wait.onLate();
    }
    this.#cancelTick = undefined;
  }
}
