// Answered queries, on their way from one worker to the query log and the dashboard. It is a ring of fixed slots
// in shared memory, so writing allocates nothing, and a reader that falls behind costs entries and nothing else.
import { type Address, printAddress } from "../wire/address.ts";
import { copyBytes } from "../wire/bytes.ts";
import { nameOfCode, Rcode } from "../wire/codes.ts";
import { HEADER_SIZE } from "../wire/header.ts";
import { printType } from "../wire/records/types.ts";
import { printName } from "../wire/text/names.ts";
import { Security, SECURITY_NAMES, type Source, SOURCE_NAMES, type Transport, TRANSPORT_NAMES } from "./labels.ts";

const SLOTS = 8192;
// Offsets in words: of the ring's two counts, a cache line apart, and of the fields within a slot.
const [WRITTEN, READ, FIRST_SLOT] = [0, 16, 32];
const [SECONDS, MILLISECONDS, DURATION_US, TYPE, RCODE, SOURCE, TRANSPORT, SECURITY, CLIENT] = Array(9).keys();
const NAME = CLIENT + 4;
const SLOT_WORDS = NAME + 64;

/** What the query buffer keeps of a query. Its name follows the header in `bytes`, up to `nameEnd`. */
export interface BufferedQuery {
  readonly bytes: Uint8Array;
  readonly nameEnd: number;
  readonly type: number;
  readonly transport: Transport;
  readonly address: Address;
  readonly security: Security;
}

export interface AnsweredQuery {
  /** Milliseconds since 1970. */
  time: number;
  durationMs: number;
  client: string;
  transport: string;
  /** In lower case, with escapes and its final dot. */
  name: string;
  type: string;
  rcode: string;
  source: string;
  /** The verdict, where the answer was validated. */
  dnssec?: string;
}

export class QueryBuffer {
  readonly #words: Int32Array;
  readonly #bytes: Uint8Array;

  static allocate(): SharedArrayBuffer {
    return new SharedArrayBuffer((FIRST_SLOT + SLOTS * SLOT_WORDS) * Int32Array.BYTES_PER_ELEMENT);
  }

  constructor(memory: SharedArrayBuffer) {
    this.#words = new Int32Array(memory);
    this.#bytes = new Uint8Array(memory);
  }

  get isFull(): boolean {
    return (this.#words[WRITTEN] - Atomics.load(this.#words, READ) | 0) >= SLOTS;
  }

  /** For the one reader. */
  get unread(): number {
    return Atomics.load(this.#words, WRITTEN) - this.#words[READ] | 0;
  }

  /** For the one worker that owns this buffer, when it is not full. */
  write(query: BufferedQuery, rcode: number, source: Source, date: number, durationMs: number): void {
    const words = this.#words;
    const at = slotAt(words[WRITTEN]);
    words[at + SECONDS] = date / 1000;
    words[at + MILLISECONDS] = date % 1000;
    words[at + DURATION_US] = durationMs * 1000;
    words[at + TYPE] = query.type;
    words[at + RCODE] = rcode;
    words[at + SOURCE] = source;
    words[at + TRANSPORT] = query.transport;
    words[at + SECURITY] = query.security;
    for (let index = 0; index < 4; index++) words[at + CLIENT + index] = query.address[index];
    this.#bytes[(at + NAME) * 4] = 0;
    copyBytes(query.bytes, HEADER_SIZE, query.nameEnd, this.#bytes, (at + NAME) * 4);
    Atomics.add(words, WRITTEN, 1);
  }

  /** For the one reader: takes `count` entries, oldest first, and gives that `share` of them, evenly spread. */
  read(count: number = this.unread, share = 1): AnsweredQuery[] {
    const words = this.#words;
    const entries = Array.from({ length: Math.ceil(count * share) }, (_, index): AnsweredQuery => {
      const at = slotAt(words[READ] + Math.min(Math.floor(index / share), count - 1));
      return {
        time: (words[at + SECONDS] >>> 0) * 1000 + words[at + MILLISECONDS],
        durationMs: words[at + DURATION_US] / 1000,
        client: printAddress(words.subarray(at + CLIENT, at + CLIENT + 4)),
        transport: TRANSPORT_NAMES[words[at + TRANSPORT]],
        name: printName(this.#bytes, (at + NAME) * 4).toLowerCase(),
        type: printType(words[at + TYPE]),
        rcode: nameOfCode(Rcode, words[at + RCODE], "RCODE"),
        source: SOURCE_NAMES[words[at + SOURCE]],
        ...words[at + SECURITY] !== Security.unchecked && { dnssec: SECURITY_NAMES[words[at + SECURITY]] },
      };
    });
    Atomics.add(words, READ, count);
    return entries;
  }
}

function slotAt(count: number): number {
  return FIRST_SLOT + (count & SLOTS - 1) * SLOT_WORDS;
}
