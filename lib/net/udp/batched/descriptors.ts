import { MAX_DESCRIPTORS } from "../../descriptor_limit.ts";
import type { Libc } from "./libc.ts";

/** Which worker owns each descriptor from libc. Deno knows nothing of those, so it cannot close a dead worker's. */
export class Descriptors {
  readonly #owners: Uint8Array;
  readonly #owner: number;

  static allocate(): SharedArrayBuffer {
    return new SharedArrayBuffer(MAX_DESCRIPTORS);
  }

  constructor(memory: SharedArrayBuffer = Descriptors.allocate(), worker = 0) {
    this.#owners = new Uint8Array(memory);
    this.#owner = worker + 1;
  }

  adopt(descriptor: number): number {
    this.#owners[descriptor] = this.#owner;
    return descriptor;
  }

  close(libc: Libc, descriptor: number): void {
    // In this order, since another thread may be given the number as soon as it is free.
    this.#owners[descriptor] = 0;
    libc.call.close(descriptor);
  }

  closeAll(libc: Libc): void {
    for (let at = 0; (at = this.#owners.indexOf(this.#owner, at)) >= 0;) this.close(libc, at);
  }
}
