import { scratchCopy } from "../wire/bytes.ts";
import { foldByte, foldWord, MAX_NAME_LENGTH } from "../wire/name.ts";

/** Beside the question and the view, what else an answer depends on. */
export const Variant = {
  DNSSEC_OK: 1,
  CHECKING_DISABLED: 2,
  RECURSION_DESIRED: 4,
  TRUSTED_CLIENT: 8,
  /** For the aliases of an allowed name. */
  ALLOWED: 16,
  /** With `--rebind-protection`, for the later names of a chain, which its first name answers for. */
  ALIAS_TARGET: 32,
  /** Not an answer, but what a parent said of a zone's servers. */
  REFERRAL: 64,
  /** For the DS and DNSKEY sets that validation itself asks for, which no list or chain applies to. */
  FOR_VALIDATION: 128,
} as const;

// A key is whole words: the type and class, the view, then bytes for the variant and the name, padded with zeros.
const VARIANT_WORD = 2;
const NAME_AT = 9;
const MAX_KEY_WORDS = Math.ceil((NAME_AT + MAX_NAME_LENGTH) / 4);

/** A reusable key of the cache. Equal questions give equal words, on every server. */
export class Key {
  readonly words = new Int32Array(MAX_KEY_WORDS);
  readonly #bytes = new Uint8Array(this.words.buffer);
  /** The words in use. */
  size = 0;
  nameLength = 0;
  /** The cache notes its hash here, so that it is worked out once. */
  hash = 0;
  isHashed = false;

  /** Takes the uncompressed name that lies from `start` to `end`, in any letter case. */
  setName(bytes: Uint8Array, start: number, end: number): this {
    const key = this.#bytes;
    this.nameLength = end - start;
    this.size = NAME_AT + this.nameLength + 3 >> 2;
    this.words[this.size - 1] = 0;
    for (let from = start, to = NAME_AT; from < end;) key[to++] = foldByte(bytes[from++]);
    return this;
  }

  /** As `setName`, four bytes at a time, from a view that has a byte before the name and three after it. */
  readName(view: DataView, start: number, end: number): this {
    const words = this.words;
    const length = NAME_AT + end - start;
    const size = this.size = length + 3 >> 2;
    this.nameLength = end - start;
    for (let word = VARIANT_WORD; word < size; word++) {
      words[word] = foldWord(view.getInt32(start - NAME_AT + word * 4, true));
    }
    words[size - 1] &= -1 >>> (size * 4 - length) * 8;
    return this;
  }

  /** Follows `setName`. `view` is a number that stands for the view's name. */
  setRest(type: number, recordClass: number, view: number, variant: number): this {
    this.words[0] = type << 16 | recordClass;
    this.words[1] = view;
    this.words[VARIANT_WORD] = this.words[VARIANT_WORD] & ~0xff | variant;
    this.isHashed = false;
    return this;
  }

  /** Takes the words of a key that was made before. */
  load(words: Int32Array): this {
    this.words.set(words);
    this.size = words.length;
    this.isHashed = false;
    this.nameLength = this.#bytes.subarray(NAME_AT, this.size * 4).length;
    for (let at = 0; at < this.nameLength; at += this.#bytes[NAME_AT + at] + 1) {
      if (this.#bytes[NAME_AT + at] === 0) this.nameLength = at + 1;
    }
    return this;
  }

  /** Where the cache has hashed an equal key before. */
  withHash(hash: number): this {
    this.hash = hash;
    this.isHashed = true;
    return this;
  }

  copyFrom(other: Key): void {
    for (let word = 0; word < other.size; word++) this.words[word] = other.words[word];
    this.size = other.size;
    this.nameLength = other.nameLength;
    this.hash = other.hash;
    this.isHashed = other.isHashed;
  }

  /** A copy of the name that outlasts the key. */
  copyName(): Uint8Array {
    return scratchCopy(this.#bytes, NAME_AT, NAME_AT + this.nameLength);
  }

  /** Views, valid until the key changes. */
  get bytes(): Uint8Array {
    return this.#bytes.subarray(0, this.size * 4);
  }
  get name(): Uint8Array {
    return this.#bytes.subarray(NAME_AT, NAME_AT + this.nameLength);
  }

  get type(): number {
    return this.words[0] >>> 16;
  }
  get class(): number {
    return this.words[0] & 0xffff;
  }
  get view(): number {
    return this.words[1];
  }
  get variant(): number {
    return this.#bytes[NAME_AT - 1];
  }
}
