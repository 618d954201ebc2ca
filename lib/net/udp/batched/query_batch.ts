// Queries on their way to one upstream. Under load, those of equal length pass the kernel as one packet, which it cuts
// apart at the last moment (UDP_SEGMENT). That costs about half as much for each.
import { SAFE_UDP_SIZE } from "../../../wire/edns.ts";
import { BATCH_SIZE } from "./batch.ts";
import { type Libc, SEGMENTS_REFUSED } from "./libc.ts";
import { canSegment, UDP_SEGMENT } from "./sockets.ts";

/** Fewer go one by one. They would save little, and some network drivers lose such packets. */
const MIN_TO_SEGMENT = 8;

// In 32-bit words: a `struct mmsghdr`, and for each its `struct iovec` and one control message.
const [IOV, IOV_COUNT, CONTROL, CONTROL_LENGTH, HEADER_WORDS] = [4, 6, 8, 10, 16];
const [DATA, DATA_LENGTH, MESSAGE_LENGTH, MESSAGE_LEVEL, SEGMENT_SIZE, DETAIL_WORDS] = [0, 2, 4, 6, 8, 10];
const [MESSAGE_BYTES, CONTROL_BYTES] = [18, 24];
const DETAILS_AT = BATCH_SIZE * HEADER_WORDS;
const DATA_AT = (DETAILS_AT + BATCH_SIZE * DETAIL_WORDS) * 4;

export class QueryBatch {
  readonly #libc: Libc;
  readonly #bytes = new Uint8Array(new ArrayBuffer(DATA_AT + BATCH_SIZE * SAFE_UDP_SIZE));
  readonly #words = new Int32Array(this.#bytes.buffer);
  readonly #address = Number(Deno.UnsafePointer.value(Deno.UnsafePointer.of(this.#bytes)));
  readonly #pointers: readonly Deno.PointerValue[];
  /** The queries' numbers, longest first. */
  readonly #order = new Uint8Array(BATCH_SIZE);
  readonly #lengths = new Uint16Array(BATCH_SIZE);
  #segments: boolean | undefined;

  constructor(libc: Libc) {
    this.#libc = libc;
    this.#pointers = Array.from({ length: BATCH_SIZE }, (_, slot) => {
      const [header, details] = [slot * HEADER_WORDS, DETAILS_AT + slot * DETAIL_WORDS];
      this.#point(header + IOV, (details + DATA) * 4);
      this.#point(header + CONTROL, (details + MESSAGE_LENGTH) * 4);
      this.#words[header + IOV_COUNT] = 1;
      this.#words[details + MESSAGE_LENGTH] = MESSAGE_BYTES;
      this.#words.set(UDP_SEGMENT, details + MESSAGE_LEVEL);
      return Deno.UnsafePointer.create(BigInt(this.#address + header * 4));
    });
  }

  /** Sends at most `BATCH_SIZE` queries on a connected socket. Returns false at the first that fails. */
  send(socket: number, queries: readonly Uint8Array[]): boolean {
    const libc = this.#libc;
    const segments = queries.length >= MIN_TO_SEGMENT && (this.#segments ??= canSegment(libc, socket));
    const count = this.#pack(queries, segments);
    for (let slot = 0; slot < count;) {
      const sent = libc.call.sendmmsg(socket, this.#pointers[slot], count - slot, 0);
      slot += sent;
      if (sent > 0) continue;
      if (!segments || !SEGMENTS_REFUSED.has(libc.errno)) return false;
      // A query that is sent twice is answered once.
      this.#segments = false;
      return this.send(socket, queries);
    }
    return true;
  }

  /** Returns the number of packets. In one, the last query may be shorter than the others. */
  #pack(queries: readonly Uint8Array[], segments: boolean): number {
    const [words, lengths] = [this.#words, this.#lengths];
    this.#sort(queries);
    let packets = 0;
    for (let next = 0, at = DATA_AT; next < queries.length; packets++) {
      const [start, size] = [at, lengths[next]];
      do {
        this.#bytes.set(queries[this.#order[next]], at);
        at += lengths[next];
      } while (lengths[next++] === size && segments && next < queries.length);
      const details = DETAILS_AT + packets * DETAIL_WORDS;
      this.#point(details + DATA, start);
      words[details + DATA_LENGTH] = at - start;
      words[details + SEGMENT_SIZE] = size;
      words[packets * HEADER_WORDS + CONTROL_LENGTH] = at - start > size ? CONTROL_BYTES : 0;
    }
    return packets;
  }

  #sort(queries: readonly Uint8Array[]): void {
    const [order, lengths] = [this.#order, this.#lengths];
    for (let number = 0; number < queries.length; number++) {
      const { length } = queries[number];
      let place = number;
      for (; place > 0 && lengths[place - 1] < length; place--) {
        lengths[place] = lengths[place - 1];
        order[place] = order[place - 1];
      }
      lengths[place] = length;
      order[place] = number;
    }
  }

  #point(word: number, toByte: number): void {
    const address = this.#address + toByte;
    this.#words[word] = address;
    this.#words[word + 1] = address / 2 ** 32;
  }
}
