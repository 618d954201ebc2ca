// A connected socket keeps the source address that it began with. When that address goes, or the route to the peer
// moves, the kernel may go on sending from it without a word, so the route is looked up again now and then.
import type { Endpoint } from "../../../config/values/endpoints.ts";
import { systemClock } from "../../../base/clock.ts";
import type { Libc } from "./libc.ts";
import { connectSocket, socketAddress, sourceOf } from "./sockets.ts";

const TRUSTED_MS = 100;

/** The way to one peer. */
export class Route {
  readonly #libc: Libc;
  readonly #peer: Endpoint;
  #address: Uint8Array<ArrayBuffer>;
  #source = "";
  #version = 0;
  #checkedAt = -Infinity;

  constructor(libc: Libc, peer: Endpoint) {
    this.#libc = libc;
    this.#peer = peer;
    this.#address = socketAddress(libc, peer);
  }

  /** Rises whenever a new socket would send from another address than before. */
  get version(): number {
    if (systemClock.now() - this.#checkedAt >= TRUSTED_MS) this.#check();
    return this.#version;
  }

  connect(): number {
    return connectSocket(this.#libc, this.#address);
  }

  #check(): void {
    this.#checkedAt = systemClock.now();
    // An interface that is made anew, such as a tunnel, has a new number under its old name.
    if (this.#peer.host.includes("%")) this.#address = socketAddress(this.#libc, this.#peer);
    let socket: number;
    try {
      socket = this.connect();
    } catch {
      return; // No better socket can be had than those that there are.
    }
    const source = sourceOf(this.#libc, socket);
    this.#libc.call.close(socket);
    if (source !== this.#source) this.#version++;
    this.#source = source;
  }
}
