// What all workers together know of each upstream, in shared memory. Races here at worst blur an estimate.
import { UPSTREAM_SLOTS } from "../observe/counters.ts";

/** A `suspect` upstream is asked last while it is checked. `down` is an open circuit breaker. */
export const State = { up: 0, suspect: 1, down: 2 } as const;
export type State = typeof State[keyof typeof State];
export const STATE_NAMES = Object.keys(State) as readonly (keyof typeof State)[];

/** What is logged of an upstream once, however many workers find it. */
export const Condition = { stripsSignatures: 1, rootUnreachable: 2 } as const;

const [STATE, SMOOTHED_US, VARIATION_US, CHECKED_AT, SUSPECTED_AT, CONDITIONS] = [0, 1, 2, 3, 4, 5];
/** One cache line for each upstream. */
const SLOT_WORDS = 16;

/** Below this, an answer that is late says more about scheduling than about the upstream. */
const MIN_LATE_MS = 20;
const UNMEASURED_LATE_MS = 200;

export class Health {
  readonly #words: Int32Array;

  static allocate(): SharedArrayBuffer {
    return new SharedArrayBuffer(UPSTREAM_SLOTS * SLOT_WORDS * Int32Array.BYTES_PER_ELEMENT);
  }

  constructor(memory: SharedArrayBuffer, slot: number) {
    this.#words = new Int32Array(memory, slot * SLOT_WORDS * Int32Array.BYTES_PER_ELEMENT, SLOT_WORDS);
  }

  get state(): State {
    return this.#words[STATE] as State;
  }

  /** Smoothed, or 0 before the first answer. */
  get roundTripMs(): number {
    return this.#words[SMOOTHED_US] / 1000;
  }

  /** When an answer is later than is usual for this upstream. */
  get lateAfterMs(): number {
    const words = this.#words;
    if (words[SMOOTHED_US] === 0) return UNMEASURED_LATE_MS;
    return Math.max((words[SMOOTHED_US] + 4 * words[VARIATION_US]) / 1000, MIN_LATE_MS);
  }

  /** Returns true to the one worker that made the change, which is the one to log it. */
  change(from: State, to: State): boolean {
    return Atomics.compareExchange(this.#words, STATE, from, to) === from;
  }

  /** The date goes first, so that no worker sees the new state with the date of an earlier suspicion. */
  suspect(date: number): void {
    if (this.state !== State.up) return;
    this.#words[SUSPECTED_AT] = date;
    this.change(State.up, State.suspect);
  }

  suspectedForMs(date: number): number {
    return Math.abs(date - this.#words[SUSPECTED_AT] | 0);
  }

  /** Smooths as TCP does (RFC 6298 §2). */
  measure(milliseconds: number): void {
    const words = this.#words;
    const sample = Math.max(milliseconds * 1000, 1);
    const smoothed = words[SMOOTHED_US];
    words[VARIATION_US] = smoothed ? (3 * words[VARIATION_US] + Math.abs(smoothed - sample)) / 4 : sample / 2;
    words[SMOOTHED_US] = smoothed ? (7 * smoothed + sample) / 8 : sample;
  }

  /**
   * For an answer that had not come after so long. It counts as one sample, since it was most likely just lost, and an
   * upstream that drops out of first place is seldom measured again.
   */
  raiseTowards(milliseconds: number): void {
    const smoothed = this.#words[SMOOTHED_US];
    if (milliseconds * 1000 > smoothed) {
      this.#words[SMOOTHED_US] = smoothed ? (7 * smoothed + milliseconds * 1000) / 8 : milliseconds * 1000;
    }
  }

  /** Returns true to one worker in each interval, which is the one to send a check. */
  claimCheck(date: number, intervalMs: number): boolean {
    const last = this.#words[CHECKED_AT];
    return Math.abs(date - last | 0) >= intervalMs &&
      Atomics.compareExchange(this.#words, CHECKED_AT, last, date) === last;
  }

  /** Returns true to the one worker that made a change. */
  noteCondition(condition: number, holds: boolean): boolean {
    const before = holds
      ? Atomics.or(this.#words, CONDITIONS, condition)
      : Atomics.and(this.#words, CONDITIONS, ~condition);
    return ((before & condition) !== 0) !== holds;
  }

  /** For a slot that passes to another upstream. */
  reset(): void {
    this.#words.fill(0);
  }
}
