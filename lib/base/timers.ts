import type { Clock } from "./clock.ts";

/** Something that wants a call at a time of its choosing. */
export interface Timer {
  /** Both belong to `Timers`, and start as 0 and -1. */
  dueAt: number;
  heapIndex: number;
  onExpiry(now: number): void;
}

/** Thousands of deadlines on one timer, in a binary heap. Nearly all are cleared before they are due. */
export class Timers {
  readonly #clock: Clock;
  readonly #heap: Timer[] = [];
  #timerDueAt = Infinity;
  #cancelTimer: (() => void) | undefined;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** `dueAt` is by the clock's `now`. A timer that was set already is moved. */
  set(timer: Timer, dueAt: number): void {
    timer.dueAt = dueAt;
    this.#settle(timer, timer.heapIndex < 0 ? this.#heap.length : timer.heapIndex);
    if (dueAt < this.#timerDueAt) this.#arm(dueAt);
  }

  /** The timer is left running, since finding nothing due costs less than setting it anew. */
  clear(timer: Timer): void {
    if (timer.heapIndex < 0) return;
    const last = this.#heap.pop() as Timer;
    if (last !== timer) this.#settle(last, timer.heapIndex);
    timer.heapIndex = -1;
  }

  close(): void {
    for (const timer of this.#heap.splice(0)) timer.heapIndex = -1;
    this.#cancelTimer?.();
    this.#timerDueAt = -Infinity;
  }

  #arm(dueAt: number): void {
    this.#cancelTimer?.();
    this.#timerDueAt = dueAt;
    this.#cancelTimer = this.#clock.after(Math.ceil(dueAt - this.#clock.now()), () => this.#expireDue());
  }

  #expireDue(): void {
    const now = this.#clock.now();
    const heap = this.#heap;
    try {
      while (heap.length > 0 && heap[0].dueAt <= now) {
        const timer = heap[0];
        this.clear(timer);
        timer.onExpiry(now);
      }
    } finally {
      this.#timerDueAt = Infinity;
      if (heap.length > 0) this.#arm(heap[0].dueAt);
    }
  }

  /** Finds the timer's place, starting from a hole at `index`. */
  #settle(timer: Timer, index: number): void {
    const heap = this.#heap;
    while (index > 0 && heap[index - 1 >> 1].dueAt > timer.dueAt) index = this.#move(index - 1 >> 1, index);
    for (let child = index * 2 + 1; child < heap.length; child = index * 2 + 1) {
      if (child + 1 < heap.length && heap[child + 1].dueAt < heap[child].dueAt) child++;
      if (heap[child].dueAt >= timer.dueAt) break;
      index = this.#move(child, index);
    }
    heap[index] = timer;
    timer.heapIndex = index;
  }

  /** Returns where the hole is now. */
  #move(from: number, to: number): number {
    (this.#heap[to] = this.#heap[from]).heapIndex = to;
    return from;
  }
}

/** A timer that calls a function. */
export class CallbackTimer implements Timer {
  dueAt = 0;
  heapIndex = -1;
  readonly onExpiry: (now: number) => void;

  constructor(onExpiry: (now: number) => void) {
    this.onExpiry = onExpiry;
  }
}
