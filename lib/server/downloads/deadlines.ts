import type { Clock } from "../../base/clock.ts";

/** Ends a download that has stalled, has lasted too long, or is no longer wanted. */
export class Deadlines implements Disposable {
  readonly signal: AbortSignal;
  readonly #late = new AbortController();
  readonly #clock: Clock;
  readonly #silenceMs: number;
  readonly #cancelTotal: () => void;
  #cancelSilence = () => {};
  #isOver = false;

  constructor(clock: Clock, { silenceMs, totalMs }: { silenceMs: number; totalMs: number }, unwanted: AbortSignal) {
    this.signal = AbortSignal.any([this.#late.signal, unwanted]);
    this.#clock = clock;
    this.#silenceMs = silenceMs;
    this.#cancelTotal = this.#abortAfter(totalMs, "it took more than");
    this.heard();
  }

  /** Something has come from the host. */
  heard(): void {
    this.#cancelSilence();
    if (!this.#isOver) this.#cancelSilence = this.#abortAfter(this.#silenceMs, "nothing came from the host for");
  }

  [Symbol.dispose](): void {
    this.#isOver = true;
    this.#cancelTotal();
    this.#cancelSilence();
  }

  #abortAfter(milliseconds: number, what: string): () => void {
    return this.#clock.after(milliseconds, () => this.#late.abort(new Error(`${what} ${milliseconds / 1000} s`)));
  }
}
