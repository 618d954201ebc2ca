/** Time, passed in so that tests of TTLs, retries and breakers never sleep. */
export interface Clock {
  /** Milliseconds that only ever rise, for durations within one thread. */
  now(): number;
  /** Milliseconds since 1970: the same in every thread, and still counting while a laptop sleeps. */
  date(): number;
  /** Calls back once after a delay. Returns the way to cancel that. */
  after(milliseconds: number, callback: () => void): () => void;
  /** What `now` would be if the clock were not held. */
  exactly?(): number;
}

/** How long the date is worked out from `now`, before the system is asked for it again. */
const DATE_TRUSTED_MS = 50;
/** A timer with a longer delay would fire at once. That and a negative one both make the runtime print a warning. */
const MAX_DELAY_MS = 2 ** 31 - 1;

/**
 * A reading costs as much as parsing a query, so it can be held while a batch is served. Readings are given from
 * fields, since V8 puts a number that may come from either of two places on the heap.
 */
class SystemClock implements Clock {
  #isHeld = false;
  #now = NaN;
  #date = NaN;
  #dateReadAt = -Infinity;
  #dateOffset = NaN;

  hold(): void {
    this.#now = performance.now();
    this.#isHeld = true;
    if (this.#now - this.#dateReadAt >= DATE_TRUSTED_MS) {
      this.#dateReadAt = this.#now;
      this.#dateOffset = Date.now() - this.#now;
    }
    this.#date = Math.floor(this.#now + this.#dateOffset);
  }

  release(): void {
    this.#isHeld = false;
  }

  now(): number {
    if (!this.#isHeld) this.#now = performance.now();
    return this.#now;
  }

  exactly(): number {
    return performance.now();
  }

  date(): number {
    if (!this.#isHeld) this.#date = Date.now();
    return this.#date;
  }

  after(milliseconds: number, callback: () => void): () => void {
    const timer = setTimeout(callback, Math.min(Math.max(milliseconds, 0), MAX_DELAY_MS));
    return () => clearTimeout(timer);
  }
}

export const systemClock: SystemClock = new SystemClock();

/** For timing what is shorter than a batch. */
export function exactTime(clock: Clock): number {
  return clock.exactly ? clock.exactly() : clock.now();
}

export function unixSeconds(clock: Clock): number {
  return Math.floor(clock.date() / 1000);
}
