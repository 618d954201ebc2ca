// The memory that `recvmmsg` and `sendmmsg` work on: an array of `struct mmsghdr`, and all that those point to.
import { type Address, IPV4_MARK } from "../../../wire/address.ts";
import { Packet, PACKET_SLACK } from "../../packet.ts";
import { AF_INET, EMSGSIZE, type Libc } from "./libc.ts";
import { whileFragmenting } from "./sockets.ts";

export const BATCH_SIZE = 64;

// Offsets and sizes are in 32-bit words, for a 64-bit little-endian machine. First, within a `struct mmsghdr`:
const [NAME, NAME_LENGTH, IOV, IOV_COUNT, CONTROL, CONTROL_LENGTH, RECEIVED_LENGTH] = [0, 2, 4, 6, 8, 10, 14];
const HEADER_WORDS = 16;
// Then within a slot's details: a `struct iovec`, the peer's `sockaddr`, and one control message.
const [DATA, DATA_LENGTH, PEER, PKTINFO] = [0, 2, 4, 12];
const DETAIL_WORDS = 24;
const PEER_BYTES = 28;
const PKTINFO_BYTES = 40;
const IPV4_PKTINFO_BYTES = 32;
const [IPV4_INTERFACE, IPV6_SOURCE, IPV6_INTERFACE] = [PKTINFO + 4, PKTINFO + 4, PKTINFO + 8];
const [IPV4_PEER, IPV6_PEER] = [PEER + 1, PEER + 2];
// Parts of addresses, as little-endian words: fe80::/10, the third word of ::ffff:0:0/96, and 169.254.0.0/16.
const [IPV6_LINK_LOCAL, IPV6_LINK_LOCAL_MASK, MAPPED, IPV4_LINK_LOCAL] = [0x80fe, 0xc0ff, -0x10000, 0xfea9];
const DETAILS_AT = BATCH_SIZE * HEADER_WORDS;
const PACKETS_AT = DETAILS_AT + BATCH_SIZE * DETAIL_WORDS;
const CACHE_LINE = 64;

/** Where a reply goes, and from which address. It is laid out as one header and its details. */
export type ReturnPath = Int32Array;

export function newReturnPath(): ReturnPath {
  return new Int32Array(HEADER_WORDS + DETAIL_WORDS);
}

export class Batch {
  readonly packets: readonly Packet[];
  readonly #libc: Libc;
  readonly #words: Int32Array;
  readonly #view: DataView;
  /** To each header, made now since that needs the `ffi` permission. */
  readonly #pointers: readonly Deno.PointerValue[];
  /** The headers that the kernel has changed. */
  #dirty = BATCH_SIZE;

  /** Each packet holds `capacity` bytes. */
  constructor(libc: Libc, capacity: number) {
    const stride = Math.ceil((capacity + PACKET_SLACK) / CACHE_LINE) * CACHE_LINE;
    const memory = new ArrayBuffer(PACKETS_AT * 4 + BATCH_SIZE * stride);
    const base = Deno.UnsafePointer.value(Deno.UnsafePointer.of(memory));
    this.#libc = libc;
    this.#words = new Int32Array(memory);
    this.#view = new DataView(memory);
    const point = (from: number, toByte: number) => this.#view.setBigUint64(from * 4, base + BigInt(toByte), true);
    this.packets = Array.from({ length: BATCH_SIZE }, (_, slot) => {
      const [header, details, data] = [slot * HEADER_WORDS, detailsAt(slot), PACKETS_AT * 4 + slot * stride];
      point(header + NAME, (details + PEER) * 4);
      point(header + CONTROL, (details + PKTINFO) * 4);
      point(header + IOV, (details + DATA) * 4);
      this.#words[header + IOV_COUNT] = 1;
      point(details + DATA, data);
      this.#words[details + DATA_LENGTH] = capacity;
      return new Packet(capacity, memory, data);
    });
    this.#pointers = this.packets.map((_, slot) => Deno.UnsafePointer.create(base + BigInt(slot * HEADER_WORDS * 4)));
  }

  /** Fills the packets with what is waiting. Returns how many, or -1. */
  receive(socket: number): number {
    const words = this.#words;
    for (let slot = 0; slot < this.#dirty; slot++) {
      words[slot * HEADER_WORDS + NAME_LENGTH] = PEER_BYTES;
      words[slot * HEADER_WORDS + CONTROL_LENGTH] = PKTINFO_BYTES;
    }
    const count = this.#dirty = this.#libc.call.recvmmsg(socket, this.#pointers[0], BATCH_SIZE, 0, null);
    for (let slot = 0; slot < count; slot++) this.packets[slot].length = words[slot * HEADER_WORDS + RECEIVED_LENGTH];
    return count;
  }

  /** Sends the first `count` packets. Returns why one could not be sent, if any; the others still go. */
  send(socket: number, count: number): string | undefined {
    for (let slot = 0; slot < count; slot++) this.#words[detailsAt(slot) + DATA_LENGTH] = this.packets[slot].length;
    let failure: string | undefined;
    for (let slot = 0; slot < count;) {
      let sent = this.#libc.call.sendmmsg(socket, this.#pointers[slot], count - slot, 0);
      if (sent < 0 && this.#libc.errno === EMSGSIZE) sent = this.#sendInFragments(socket, slot);
      if (sent < 0) failure = this.#libc.reason;
      slot += Math.max(sent, 1);
    }
    return failure;
  }

  /** For an interface whose MTU is below the size that EDNS counts as safe, such as a tunnel's. */
  #sendInFragments(socket: number, slot: number): number {
    return whileFragmenting(this.#libc, socket, () => this.#libc.call.sendmmsg(socket, this.#pointers[slot], 1, 0));
  }

  readPeer(slot: number, address: Address): void {
    const peer = (detailsAt(slot) + PEER) * 4;
    const view = this.#view;
    if (view.getUint16(peer, true) === AF_INET) {
      address[0] = address[1] = 0;
      address[2] = IPV4_MARK;
      address[3] = view.getInt32(peer + 4);
    } else {
      for (let word = 0; word < 4; word++) address[word] = view.getInt32(peer + 8 + word * 4);
    }
  }

  /** Addresses the packet in `slot` to the sender of a received one. */
  addressTo(slot: number, inbox: Batch, from: number): void {
    copyReturnPath(
      inbox.#words,
      from * HEADER_WORDS,
      detailsAt(from),
      this.#words,
      slot * HEADER_WORDS,
      detailsAt(slot),
    );
  }

  saveReturnPath(slot: number, path: ReturnPath): void {
    copyReturnPath(this.#words, slot * HEADER_WORDS, detailsAt(slot), path, 0, HEADER_WORDS);
  }

  loadReturnPath(slot: number, path: ReturnPath): void {
    copyReturnPath(path, 0, HEADER_WORDS, this.#words, slot * HEADER_WORDS, detailsAt(slot));
  }
}

/** Each side is its words, and where in them its header and its details lie. */
function copyReturnPath(
  from: Int32Array,
  header: number,
  details: number,
  to: Int32Array,
  toHeader: number,
  toDetails: number,
): void {
  const peerBytes = to[toHeader + NAME_LENGTH] = from[header + NAME_LENGTH];
  const controlBytes = to[toHeader + CONTROL_LENGTH] = from[header + CONTROL_LENGTH];
  for (let word = PEER; word < PEER + (peerBytes >> 2); word++) to[toDetails + word] = from[details + word];
  for (let word = PKTINFO; word < PKTINFO + (controlBytes >> 2); word++) to[toDetails + word] = from[details + word];
  if (controlBytes !== 0) unpinInterface(to, toDetails, controlBytes);
}

/**
 * Only the source address is fixed: the route back may leave by another interface than the query came in on. But a
 * link-local address means nothing without its interface. An IPv6 peer's is part of its `sockaddr`.
 */
function unpinInterface(words: Int32Array, details: number, controlBytes: number): void {
  if (controlBytes === IPV4_PKTINFO_BYTES) {
    if ((words[details + IPV4_PEER] & 0xffff) !== IPV4_LINK_LOCAL) words[details + IPV4_INTERFACE] = 0;
    return;
  }
  const isLinkLocal = (words[details + IPV6_SOURCE] & IPV6_LINK_LOCAL_MASK) === IPV6_LINK_LOCAL ||
    words[details + IPV6_PEER + 2] === MAPPED && (words[details + IPV6_PEER + 3] & 0xffff) === IPV4_LINK_LOCAL;
  if (!isLinkLocal) words[details + IPV6_INTERFACE] = 0;
}

function detailsAt(slot: number): number {
  return DETAILS_AT + slot * DETAIL_WORDS;
}
