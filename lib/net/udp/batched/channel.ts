// A connected socket to an upstream, whose queries leave in batches.
import type { Channel, ChannelReceiver } from "../engine.ts";
import { type Batch, BATCH_SIZE } from "./batch.ts";
import { EAGAIN, EINTR, type Libc, SOURCE_GONE } from "./libc.ts";
import type { Poller } from "./poller.ts";
import type { QueryBatch } from "./query_batch.ts";
import type { Route } from "./route.ts";

export interface ChannelParts {
  readonly libc: Libc;
  readonly poller: Poller;
  readonly inbox: Batch;
  readonly queries: QueryBatch;
  /** How many channels are open. */
  channels: number;
}

export class BatchedChannel implements Channel {
  readonly #parts: ChannelParts;
  readonly #route: Route;
  readonly #routeVersion: number;
  readonly #receiver: ChannelReceiver;
  #socket: number;
  #queue: Uint8Array[] = [];
  #isOpen = true;

  constructor(parts: ChannelParts, route: Route, receiver: ChannelReceiver) {
    this.#parts = parts;
    this.#route = route;
    this.#routeVersion = route.version;
    this.#receiver = receiver;
    this.#socket = parts.poller.adopt(route.connect(), this);
    parts.channels++;
  }

  get isBatching(): boolean {
    return this.#queue.length > 0;
  }

  get isStale(): boolean {
    return this.#route.version !== this.#routeVersion;
  }

  send(datagram: Uint8Array): void {
    if (this.#queue.push(datagram) === 1) this.#parts.poller.flushSoon(this);
  }

  onReadable(): void {
    const { inbox, libc } = this.#parts;
    const received = inbox.receive(this.#socket);
    // An ICMP error, such as "port unreachable", shows as the failure of the next call on a connected socket.
    if (received < 0 && libc.errno !== EAGAIN && libc.errno !== EINTR) this.#receiver.failed(libc.reason);
    for (let slot = 0; slot < received && this.#isOpen; slot++) this.#receiver.received(inbox.packets[slot]);
  }

  flush(): void {
    const { queries, libc } = this.#parts;
    const queue = this.#queue;
    this.#queue = [];
    for (let start = 0; start < queue.length && this.#isOpen; start += BATCH_SIZE) {
      const batch = queue.length <= BATCH_SIZE ? queue : queue.slice(start, start + BATCH_SIZE);
      if (queries.send(this.#socket, batch)) continue;
      const { errno, reason } = libc;
      const isMended = SOURCE_GONE.has(errno) && this.#reconnect() && queries.send(this.#socket, batch);
      if (!isMended) return this.#receiver.failed(reason);
    }
  }

  close(): void {
    if (!this.#isOpen) return;
    this.#isOpen = false;
    this.#parts.poller.closeSocket(this.#socket);
    this.#parts.channels--;
  }

  /** Returns false if there is no route from any other address either. */
  #reconnect(): boolean {
    const { poller } = this.#parts;
    const old = this.#socket;
    try {
      this.#socket = poller.adopt(this.#route.connect(), this);
    } catch {
      return false;
    }
    poller.closeSocket(old);
    return true;
  }
}
