import type { Answer } from "../cache/answer.ts";
import { eventLoop } from "../base/event_loop.ts";

export interface Waiter {
  /** Belongs to the `PendingAnswer` that it waits for. */
  nextWaiter: Waiter | undefined;
  /** Never throws. The answer is every waiter's, and must not be changed. */
  take(answer: Answer): void;
}

/** An answer that is on its way. Unlike a promise it calls back at once, so a reply leaves with the batch at hand. */
export class PendingAnswer {
  #first: Waiter | undefined;
  #last: Waiter | undefined;

  wait(waiter: Waiter): void {
    if (this.#last) this.#last.nextWaiter = waiter;
    else this.#first = waiter;
    this.#last = waiter;
  }

  /** Takes away those that have waited so far, to be served apart from later ones. */
  split(): PendingAnswer {
    const earlier = new PendingAnswer();
    [earlier.#first, earlier.#last] = [this.#first, this.#last];
    this.#first = this.#last = undefined;
    return earlier;
  }

  deliver(answer: Answer): void {
    let waiter = this.#first;
    this.#first = this.#last = undefined;
    while (waiter) {
      const next = waiter.nextWaiter;
      waiter.take(answer);
      waiter = next;
    }
  }

  toPromise(): Promise<Answer> {
    const { promise, resolve } = Promise.withResolvers<Answer>();
    const take = (answer: Answer) => {
      eventLoop.isWanted = true;
      resolve(answer);
    };
    this.wait({ nextWaiter: undefined, take });
    return promise;
  }
}
