import type { Clock } from "./clock.ts";

/** Something that wants a call at a time of its choosing. */
export interface Alarm {
  /** Both belong to `Alarms`, and start as 0 and -1. */
  dueAt: number;
  heapIndex: number;
  ring(now: number): void;
}

/** Thousands of deadlines on one timer, in a binary heap. Nearly all are cleared before they are due. */
export class Alarms {
  readonly #clock: Clock;
  readonly #heap: Alarm[] = [];
  #timerDueAt = Infinity;
  #cancelTimer: (() => void) | undefined;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** `dueAt` is by the clock's `now`. An alarm that was set already is moved. */
  set(alarm: Alarm, dueAt: number): void {
    alarm.dueAt = dueAt;
    this.#settle(alarm, alarm.heapIndex < 0 ? this.#heap.length : alarm.heapIndex);
    if (dueAt < this.#timerDueAt) this.#arm(dueAt);
  }

  /** The timer is left running, since finding nothing due costs less than setting it anew. */
  clear(alarm: Alarm): void {
    if (alarm.heapIndex < 0) return;
    const last = this.#heap.pop() as Alarm;
    if (last !== alarm) this.#settle(last, alarm.heapIndex);
    alarm.heapIndex = -1;
  }

  close(): void {
    for (const alarm of this.#heap.splice(0)) alarm.heapIndex = -1;
    this.#cancelTimer?.();
    this.#timerDueAt = -Infinity;
  }

  #arm(dueAt: number): void {
    this.#cancelTimer?.();
    this.#timerDueAt = dueAt;
    this.#cancelTimer = this.#clock.after(Math.ceil(dueAt - this.#clock.now()), () => this.#ringDue());
  }

  #ringDue(): void {
    const now = this.#clock.now();
    const heap = this.#heap;
    try {
      while (heap.length > 0 && heap[0].dueAt <= now) {
        const alarm = heap[0];
        this.clear(alarm);
        alarm.ring(now);
      }
    } finally {
      this.#timerDueAt = Infinity;
      if (heap.length > 0) this.#arm(heap[0].dueAt);
    }
  }

  /** Finds the alarm's place, starting from a hole at `index`. */
  #settle(alarm: Alarm, index: number): void {
    const heap = this.#heap;
    while (index > 0 && heap[index - 1 >> 1].dueAt > alarm.dueAt) index = this.#move(index - 1 >> 1, index);
    for (let child = index * 2 + 1; child < heap.length; child = index * 2 + 1) {
      if (child + 1 < heap.length && heap[child + 1].dueAt < heap[child].dueAt) child++;
      if (heap[child].dueAt >= alarm.dueAt) break;
      index = this.#move(child, index);
    }
    heap[index] = alarm;
    alarm.heapIndex = index;
  }

  /** Returns where the hole is now. */
  #move(from: number, to: number): number {
    (this.#heap[to] = this.#heap[from]).heapIndex = to;
    return from;
  }
}

/** An alarm that calls a function. */
export class Reminder implements Alarm {
  dueAt = 0;
  heapIndex = -1;
  readonly ring: (now: number) => void;

  constructor(ring: (now: number) => void) {
    this.ring = ring;
  }
}
