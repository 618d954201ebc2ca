import type { Endpoint } from "../../config/values/endpoints.ts";
import type { Handler, Listener } from "../handler.ts";
import type { Packet } from "../packet.ts";

/** An address on which to serve UDP. For the batched engine, the control thread has bound it and owns the socket. */
export interface UdpBinding extends Endpoint {
  descriptor?: number;
}

export interface ChannelReceiver {
  /** A datagram from the channel's peer, valid during the call. One that fills the packet may have been cut. */
  received(packet: Packet): void;
  /** The peer cannot be reached. Never called from within `send`. */
  failed(reason: string): void;
}

/** A socket with a random port of its own, that talks to one peer. */
export interface Channel {
  /** Whether datagrams are waiting to go out together, so that one more costs no system call. */
  readonly isBatching: boolean;
  /** Whether a new channel would send from another address, so that replies to this one may never come. */
  readonly isStale: boolean;
  /** The bytes must not change afterwards. */
  send(datagram: Uint8Array): void;
  close(): void;
}

/** UDP for clients and upstreams alike. */
export interface UdpEngine {
  /** Whether the channels have used up their share of descriptors, so that only a needed one should be opened. */
  readonly isShortOfPorts: boolean;
  serve(binding: UdpBinding, handler: Handler): Listener;
  /** Throws if no socket can be had. */
  connect(peer: Endpoint, receiver: ChannelReceiver): Channel;
  close(): Promise<void>;
}
