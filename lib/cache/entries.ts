// An answer into the words of an entry, and out again. Finding the entry and guarding it are the cache's work.

import type { Source } from "../observe/labels.ts";
import { copyBytes } from "../wire/bytes.ts";
import {
  ANSWERS_AT,
  AUTHORITIES_AT,
  FLAGS_AT,
  HEADER_SIZE,
  QUESTION_FIXED_SIZE,
  QUESTIONS_AT,
} from "../wire/header.ts";
import type { Answer } from "./answer.ts";
import type { Found, Stamp } from "./found.ts";
import type { Key } from "./key.ts";
import {
  GENERATION,
  HASH,
  KEY,
  LENGTHS,
  LIFETIME,
  MESSAGE_HEADER_WORDS,
  RETRY_AT,
  ROUTE,
  SIZE,
  SOURCE_AND_ERROR,
  STORED_AT,
} from "./layout.ts";

const LONGEST_LOOP_COPY = 128;

/** A buffer with a few bytes to spare after its capacity. */
export interface Target {
  readonly view: DataView;
  readonly capacity: number;
}

/** In words. */
export function entrySize(key: Key, { wire }: Answer): number {
  return KEY + key.size + MESSAGE_HEADER_WORDS + (wire.length - recordsAfter(key) + 3 >> 2);
}

function recordsAfter(key: Key): number {
  return HEADER_SIZE + key.nameLength + QUESTION_FIXED_SIZE;
}

export class Entries {
  readonly #words: Int32Array;
  readonly #bytes: Uint8Array;
  readonly #found: Found;

  /** Each `read` fills in `found`. */
  constructor(words: Int32Array, found: Found) {
    this.#words = words;
    this.#bytes = new Uint8Array(words.buffer);
    this.#found = found;
  }

  /** Takes a key that has been hashed. */
  write(entry: number, key: Key, answer: Answer, { generation, route, storedAt }: Stamp): void {
    const { wire } = answer;
    const recordsAt = recordsAfter(key);
    const words = this.#words;
    words[entry + SIZE] = entrySize(key, answer);
    words[entry + HASH] = key.hash;
    words[entry + GENERATION] = generation;
    words[entry + ROUTE] = route;
    words[entry + STORED_AT] = storedAt;
    words[entry + LIFETIME] = answer.lifetime;
    words[entry + RETRY_AT] = 0;
    words[entry + SOURCE_AND_ERROR] = answer.errorCode << 8 | answer.source;
    words[entry + LENGTHS] = key.size << 16 | wire.length - recordsAt;
    const { words: keyWords, size } = key;
    for (let word = 0, to = entry + KEY; word < size; word++) words[to + word] = keyWords[word];
    this.#copyIn(wire, recordsAt, (entry + KEY + key.size) * 4);
  }

  /** The entry may be changing under us, so nothing read here is trusted beyond staying within the target. */
  read(entry: number, key: Key, { view, capacity }: Target): number {
    const words = this.#words;
    const recordsAt = recordsAfter(key);
    const length = recordsAt + (words[entry + LENGTHS] & 0xffff);
    if (length > capacity) return 0;
    const found = this.#found;
    found.generation = words[entry + GENERATION];
    found.route = words[entry + ROUTE];
    found.storedAt = words[entry + STORED_AT] >>> 0;
    found.lifetime = words[entry + LIFETIME];
    found.retryAt = words[entry + RETRY_AT] >>> 0;
    found.source = (words[entry + SOURCE_AND_ERROR] & 0xff) as Source;
    found.errorCode = words[entry + SOURCE_AND_ERROR] >> 8;
    let from = entry + KEY + key.size;
    view.setInt16(FLAGS_AT, words[from], true);
    view.setInt16(ANSWERS_AT, words[from++] >> 16, true);
    view.setInt32(AUTHORITIES_AT, words[from++], true);
    for (let to = recordsAt; to < length; to += 4) view.setInt32(to, words[from++], true);
    return length;
  }

  #copyIn(wire: Uint8Array, recordsAt: number, to: number): void {
    copyBytes(wire, FLAGS_AT, QUESTIONS_AT, this.#bytes, to);
    copyBytes(wire, ANSWERS_AT, HEADER_SIZE, this.#bytes, to + 2);
    to += MESSAGE_HEADER_WORDS * 4;
    if (wire.length - recordsAt <= LONGEST_LOOP_COPY) copyBytes(wire, recordsAt, wire.length, this.#bytes, to);
    else this.#bytes.set(wire.subarray(recordsAt), to);
  }
}
