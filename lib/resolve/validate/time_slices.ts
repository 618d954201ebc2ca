// Signatures are checked on the thread that answers every client, so they get it in slices, and take turns in those.

import { type Clock, exactTime } from "../../base/clock.ts";
import { eventLoop } from "../../base/event_loop.ts";
import type { Eventually } from "../stage.ts";

const SLICE_MS = 2;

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
      if (!this.#isRenewing && this.#usedMs >= SLICE_MS) {
        this.#isRenewing = eventLoop.isWanted = true;
        setImmediate(() => this.#renew());
      }
    }
  }

  #renew(): void {
    this.#isRenewing = false;
    this.#usedMs = 0;
    let done = 0;
    while (done < this.#waiting.length && this.#usedMs < SLICE_MS) this.#waiting[done++]();
    this.#waiting = this.#waiting.slice(done);
  }
}
