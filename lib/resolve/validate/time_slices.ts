// Signatures are checked on the thread that answers every client, so they get it in slices, and take turns in those.

import { type Clock, exactTime } from "../../base/clock.ts";
import { eventLoop } from "../../base/event_loop.ts";
import type { Eventually } from "../stage.ts";

const SLICE_MS = 2;
/** Timers are rounded up, so this one takes about as long as a slice. */
const TIMER_MS = 1;

export class TimeSlices {
  readonly #clock: Clock;
  /** At most one for each lookup that is under way. */
  #waiting: (() => void)[] = [];
  #usedMs = 0;
  #isRenewing = false;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Runs the work at once if this slice has time left, and otherwise after the sockets have had their turn. */
  run<Value>(work: () => Value): Eventually<Value> {
    if (this.#usedMs < SLICE_MS) return this.#timed(work);
    return new Promise((resolve) => this.#waiting.push(() => resolve(Promise.try(() => this.#timed(work)))));
  }

  #timed<Value>(work: () => Value): Value {
    const start = exactTime(this.#clock);
    try {
      return work();
    } finally {
      this.#usedMs += exactTime(this.#clock) - start;
      if (!this.#isRenewing && this.#usedMs >= SLICE_MS) this.#renewWhileWanted();
    }
  }

  /**
   * An event loop that never idles looks at its sockets only once in 61 turns, so each slice also waits for a timer.
   * That is set a turn before the slice starts, and so runs down meanwhile and leaves no time idle.
   */
  async #renewWhileWanted(): Promise<void> {
    this.#isRenewing = true;
    await nextTurn();
    while (this.#waiting.length > 0) {
      const timer = new Promise<void>((resolve) => this.#clock.after(TIMER_MS, resolve));
      await nextTurn();
      this.#runSlice();
      await timer;
      await nextTurn();
    }
    this.#usedMs = 0;
    this.#isRenewing = false;
  }

  #runSlice(): void {
    this.#usedMs = 0;
    let done = 0;
    while (done < this.#waiting.length && this.#usedMs < SLICE_MS) this.#waiting[done++]();
    this.#waiting = this.#waiting.slice(done);
  }
}

function nextTurn(): Promise<void> {
  eventLoop.isWanted = true;
  return new Promise((resolve) => setImmediate(resolve));
}
