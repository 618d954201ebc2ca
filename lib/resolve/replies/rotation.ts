// Most clients use the first address that they are given, so the addresses of a set take turns at being first.
import { recordEnd } from "../../cache/answer.ts";
import type { Cache } from "../../cache/cache.ts";
import type { Packet } from "../../net/packet.ts";
import { ANSWERS_AT, LENGTH_AFTER_NAME, RECORD_FIXED_SIZE } from "../../wire/header.ts";
import { nameEnd, POINTER } from "../../wire/name.ts";
import { Type } from "../../wire/records/types.ts";
import type { Request } from "../request.ts";

/** Questions whose hashes end alike share a count. */
const COUNTS = 4096;

export class Rotation {
  readonly #turns = new Uint16Array(COUNTS);
  readonly #cache: Cache;

  constructor(cache: Cache) {
    this.#cache = cache;
  }

  /** Takes a finished reply. It allocates nothing, and moves only data, to which no compression pointer leads. */
  rotate({ type, key, questionsEnd, questionCount }: Request, { bytes, view }: Packet): void {
    let left = view.getUint16(ANSWERS_AT);
    if (left < 2 || questionCount !== 1 || type !== Type.A && type !== Type.AAAA) return;
    let first = questionsEnd;
    for (; left > 0 && view.getUint16(nameEnd(bytes, first)) !== type; left--) first = recordEnd(bytes, first);
    // Every record of the set is a pointer to its owner, the fixed fields and an address.
    const size = type === Type.A ? 4 : 16;
    const stride = 2 + RECORD_FIXED_SIZE + size;
    let count = 0;
    for (let at = first; count < left && isOfSet(view, at, first, size); at += stride) count++;
    if (count < 2) return;
    const turn = this.#turns[this.#cache.hash(key) & COUNTS - 1]++ % count;
    // Three reversals rotate in place.
    for (let word = first + stride - size; word < first + stride; word += 4) {
      reverse(view, word, word + (turn - 1) * stride, stride);
      reverse(view, word + turn * stride, word + (count - 1) * stride, stride);
      reverse(view, word, word + (count - 1) * stride, stride);
    }
  }
}

/** Whether the record at `at` has the owner and the type of the one at `first`, and an address of this size. */
function isOfSet(view: DataView, at: number, first: number, size: number): boolean {
  return view.getUint8(at) >= POINTER && view.getInt32(at) === view.getInt32(first) &&
    view.getUint16(at + 2 + LENGTH_AFTER_NAME) === size;
}

function reverse(view: DataView, low: number, high: number, stride: number): void {
  for (; low < high; low += stride, high -= stride) {
    const word = view.getInt32(low);
    view.setInt32(low, view.getInt32(high));
    view.setInt32(high, word);
  }
}
