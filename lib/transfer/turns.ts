/** Lets a few exchanges with each server run at once, so that one that is down holds up no other's. */
export class Turns {
  readonly #limit: number;
  readonly #servers = new Map<string, { running: number; waiting: Set<() => void> }>();

  constructor(limit: number) {
    this.#limit = limit;
  }

  /** `signal` ends the wait for a turn. */
  async run<Value>(server: string, work: () => Promise<Value>, signal?: AbortSignal): Promise<Value> {
    signal?.throwIfAborted();
    const queue = this.#servers.getOrInsert(server, { running: 0, waiting: new Set() });
    if (queue.running < this.#limit) queue.running++;
    else {
      const { promise, resolve, reject } = Promise.withResolvers<void>();
      const leave = () => queue.waiting.delete(resolve) && reject(signal?.reason);
      queue.waiting.add(resolve);
      signal?.addEventListener("abort", leave);
      await promise.finally(() => signal?.removeEventListener("abort", leave));
    }
    try {
      return await work();
    } finally {
      const [next] = queue.waiting;
      if (queue.waiting.delete(next)) next();
      else if (--queue.running === 0) this.#servers.delete(server);
    }
  }
}
