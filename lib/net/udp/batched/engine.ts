// UDP through `recvmmsg` and `sendmmsg`, which move up to 64 datagrams a system call. Linux only.
import type { Endpoint } from "../../../config/values/endpoints.ts";
import { Count, type Counters } from "../../../observe/counters.ts";
import { Transport } from "../../../observe/labels.ts";
import { log } from "../../../observe/log.ts";
import { SAFE_UDP_SIZE } from "../../../wire/edns.ts";
import type { DescriptorBudget } from "../../descriptor_budget.ts";
import { type Client, type Handler, type Listener, MAX_QUERY_SIZE } from "../../handler.ts";
import type { Channel, ChannelReceiver, UdpBinding, UdpEngine } from "../engine.ts";
import { Batch, BATCH_SIZE } from "./batch.ts";
import { BatchedChannel, type ChannelParts } from "./channel.ts";
import type { Descriptors } from "./descriptors.ts";
import { LateReplies } from "./late_replies.ts";
import { Libc } from "./libc.ts";
import { Poller } from "./poller.ts";
import { QueryBatch } from "./query_batch.ts";
import { Route } from "./route.ts";

/** What all of one thread's sockets share. They take turns with the batches. */
interface Parts extends ChannelParts {
  readonly counters: Counters;
  /** The sender of each packet in the inbox. */
  readonly clients: readonly Client[];
  readonly replies: Batch;
  readonly late: LateReplies;
}

export class BatchedEngine implements UdpEngine {
  readonly #parts: Parts;
  readonly #budget: DescriptorBudget;
  readonly #routes = new WeakMap<Endpoint, Route>();

  /** Needs the `ffi` permission now, and never again. */
  constructor(
    counters: Counters,
    descriptors: Descriptors,
    options: { ownsThread: boolean; budget: DescriptorBudget },
  ) {
    const libc = new Libc();
    descriptors.closeAll(libc); // Those of the worker that this one replaces.
    const poller = new Poller(libc, descriptors, options);
    this.#budget = options.budget;
    this.#parts = {
      libc,
      poller,
      counters,
      inbox: new Batch(libc, MAX_QUERY_SIZE + 1),
      clients: Array.from({ length: BATCH_SIZE }, () => ({ address: new Int32Array(4), transport: Transport.udp })),
      replies: new Batch(libc, SAFE_UDP_SIZE),
      late: new LateReplies(libc, poller),
      queries: new QueryBatch(libc),
      channels: 0,
    };
  }

  get isShortOfPorts(): boolean {
    return this.#parts.channels >= this.#budget.ports;
  }

  serve({ descriptor }: UdpBinding, handler: Handler): Listener {
    if (descriptor === undefined) throw new TypeError("the batched engine serves only sockets that are already bound");
    return new BatchedListener(this.#parts, descriptor, handler);
  }

  connect(peer: Endpoint, receiver: ChannelReceiver): Channel {
    const route = this.#routes.get(peer) ?? new Route(this.#parts.libc, peer);
    this.#routes.set(peer, route);
    try {
      return new BatchedChannel(this.#parts, route, receiver);
    } catch (error) {
      this.#budget.noteFailure(error);
      throw error;
    }
  }

  async close(): Promise<void> {
    await this.#parts.poller.close();
    this.#parts.libc.close();
  }
}

class BatchedListener implements Listener {
  readonly #parts: Parts;
  readonly #socket: number;
  readonly #handler: Handler;
  #isOpen = true;

  constructor(parts: Parts, socket: number, handler: Handler) {
    this.#parts = parts;
    this.#socket = socket;
    this.#handler = handler;
    parts.poller.add(socket, this);
  }

  onReadable(): void {
    const { inbox, clients, replies, late } = this.#parts;
    const handler = this.#handler;
    const received = inbox.receive(this.#socket);
    for (let slot = 0; slot < received; slot++) inbox.readPeer(slot, clients[slot].address);
    let answered = 0;
    handler.begin();
    handler.readAhead?.(inbox.packets, clients, received);
    for (let slot = 0; slot < received; slot++) {
      const outcome = handler.handle(inbox.packets[slot], clients[slot], replies.packets[answered]);
      if (outcome === true) replies.addressTo(answered++, inbox, slot);
      else if (outcome !== false) outcome.sendTo(late.recipientFor(inbox, slot, this));
    }
    handler.end();
    this.send(replies, answered);
  }

  send(batch: Batch, count: number): void {
    const reason = this.#isOpen ? batch.send(this.#socket, count) : undefined;
    if (reason === undefined) return;
    this.#parts.counters.add(Count.sendErrors);
    log.warning("cannot send a reply", { reason });
  }

  stop(): void {
    this.#parts.poller.remove(this.#socket);
  }

  close(): Promise<void> {
    this.#parts.late.flush();
    this.#isOpen = false;
    return Promise.resolve();
  }
}
