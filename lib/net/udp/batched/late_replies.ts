// Replies that had to be waited for. They gather in a batch of their own, which all of a thread's listeners share.
import { SAFE_UDP_SIZE } from "../../../wire/edns.ts";
import type { Recipient } from "../../handler.ts";
import type { Packet } from "../../packet.ts";
import { Batch, BATCH_SIZE, newReturnPath } from "./batch.ts";
import type { Libc } from "./libc.ts";
import type { Poller } from "./poller.ts";

/** Return paths are slow to make, so this many are kept from one burst to the next. */
const MAX_SPARE_PATHS = 1024;

export interface Sender {
  send(batch: Batch, count: number): void;
}

/** A client that waits, and the way back to it. */
class Addressee implements Recipient {
  readonly path = newReturnPath();
  sender!: Sender;
  readonly #replies: LateReplies;

  constructor(replies: LateReplies) {
    this.#replies = replies;
  }

  take(reply: Packet): void {
    this.#replies.add(this, reply);
  }
}

export class LateReplies {
  readonly #batch: Batch;
  readonly #poller: Poller;
  readonly #spare: Addressee[] = [];
  #sender: Sender | undefined;
  #count = 0;

  constructor(libc: Libc, poller: Poller) {
    this.#batch = new Batch(libc, SAFE_UDP_SIZE);
    this.#poller = poller;
  }

  /** For the reply to the datagram in this slot. */
  recipientFor(inbox: Batch, slot: number, sender: Sender): Recipient {
    const addressee = this.#spare.pop() ?? new Addressee(this);
    addressee.sender = sender;
    inbox.saveReturnPath(slot, addressee.path);
    return addressee;
  }

  add(addressee: Addressee, reply: Packet): void {
    if (addressee.sender !== this.#sender || this.#count === BATCH_SIZE) this.flush();
    this.#sender = addressee.sender;
    this.#batch.packets[this.#count].copyFrom(reply, reply.length);
    this.#batch.loadReturnPath(this.#count, addressee.path);
    if (++this.#count === 1) this.#poller.flushSoon(this);
    if (this.#spare.length < MAX_SPARE_PATHS) this.#spare.push(addressee);
  }

  flush(): void {
    this.#sender?.send(this.#batch, this.#count);
    this.#count = 0;
  }
}
