// What every listener asks of the DNS side. Listeners move bytes, and know no more of DNS than this.
import type { Transport } from "../observe/labels.ts";
import type { Address } from "../wire/address.ts";
import { eventLoop } from "../base/event_loop.ts";
import type { Packet } from "./packet.ts";

/** The longest query that is served, but for updates over TCP and TLS. Listeners pass on at least one byte more, so that a longer one shows. */
export const MAX_QUERY_SIZE = 4096;

export interface Client {
  readonly address: Address;
  readonly transport: Transport;
}

export interface Recipient {
  /** Called once. The packet is valid during the call. */
  take(reply: Packet): void;
  /**
   * Over TCP and TLS, takes messages of a zone transfer that come before its last. Resolves once they are written, to
   * false if they never can be.
   */
  takeEarlier?(messages: readonly Uint8Array[]): Promise<boolean>;
}

/** A reply that has to be waited for. Its recipient must be named before anything is awaited. */
export interface LateReply {
  sendTo(recipient: Recipient): void;
}

export interface Handler {
  /** Comes before each run of `handle` calls, which share one reading of the clock. Nothing is awaited in a run. */
  begin(): void;
  /** May follow `begin`, with the queries that are about to be handled, in their order. */
  readAhead?(queries: readonly Packet[], clients: readonly Client[], count: number): void;
  /**
   * Gives true with the reply in `reply`, false when no reply is due, or a late reply. It never throws, and keeps
   * none of its arguments. Over UDP `reply` holds 1,232 bytes, and otherwise 65,535.
   */
  handle(query: Packet, client: Client, reply: Packet): boolean | LateReply;
  /** Comes after the run, before its replies are sent. */
  end(): void;
}

/** For a listener that would rather await. */
export function bytesOf(late: LateReply, takeEarlier?: Recipient["takeEarlier"]): Promise<Uint8Array> {
  const { promise, resolve } = Promise.withResolvers<Uint8Array>();
  late.sendTo({
    takeEarlier,
    take(reply) {
      eventLoop.isWanted = true;
      resolve(reply.message.slice());
    },
  });
  return promise;
}

export interface Listener {
  /** Takes no more queries. Replies that are owed can still be sent. */
  stop(): void;
  /** After `stop`, once no query is waiting: sends what is left and lets go of everything. */
  close(): Promise<void>;
}
