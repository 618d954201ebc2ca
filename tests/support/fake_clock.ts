/** Lets every promise that can settle do so. */
export async function settle() {
  for (let turn = 0; turn < 64; turn++) await undefined;
}

/** A `Clock` that moves only when it is told to. Its date starts on a whole second. */
export class FakeClock {
  time = 0;
  dateOffset = Date.UTC(2030, 0, 1);
  timers = new Set();

  now = () => this.time;
  date = () => this.dateOffset + this.time;

  after(milliseconds, callback) {
    const timer = { dueAt: this.time + Math.max(milliseconds, 0), callback };
    this.timers.add(timer);
    return () => void this.timers.delete(timer);
  }

  async advance(milliseconds) {
    const end = this.time + milliseconds;
    for (;;) {
      let next;
      for (const timer of this.timers) if (timer.dueAt <= end && !(next?.dueAt <= timer.dueAt)) next = timer;
      if (!next) break;
      this.timers.delete(next);
      this.time = next.dueAt;
      next.callback();
      await settle();
    }
    this.time = end;
  }
}
