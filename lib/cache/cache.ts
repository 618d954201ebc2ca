// The answer cache: finished wire bytes in one block of shared memory, for all workers. It costs the garbage
// collector nothing, and can never outgrow its block. What is fresh enough to serve is its callers' business.
import { scratchCopy, setU16 } from "../wire/bytes.ts";
import { CLASS_AFTER_NAME, HEADER_SIZE, MAX_MESSAGE_SIZE, QUESTIONS_AT } from "../wire/header.ts";
import { isWithin, sameName, type WireName } from "../wire/name.ts";
import { Answer } from "./answer.ts";
import { Entries, entrySize, type Target } from "./entries.ts";
import { Found, type Stamp } from "./found.ts";
import { keyedHash, newSecret } from "./hash.ts";
import { Key } from "./key.ts";
import {
  FIRST_SHARD,
  FLUSHES,
  GENERATION,
  geometryOf,
  KEY,
  LENGTHS,
  OFFSETS,
  RETRY_AT,
  ROUTE,
  SECRET_WORDS,
  SOURCE_AND_ERROR,
  STORED_AT,
  VERSION,
} from "./layout.ts";
import { Prefetcher } from "./prefetcher.ts";
import { Shard, shardOf } from "./shard.ts";

export type { Found, Stamp };

const MAX_READ_TRIES = 1000;
/** A worker would rather not store an answer than wait long. Flushing and saving must get their turn. */
const WORKER_PATIENCE_MS = 2;
const CONTROL_PATIENCE_MS = 5000;

/** x86 never reorders one load with another. Elsewhere a reader needs a fence, and a store of its own makes one. */
const fence = Deno.build.arch === "x86_64" ? undefined : new Int32Array(new SharedArrayBuffer(4));

/** What tells an entry from one that has replaced it. */
export interface EntryIdentity extends Pick<Found, "storedAt" | "route" | "source"> {
  /** Tells apart two entries of the same second, where that matters. */
  isSame?: (stored: Answer) => boolean;
}

export interface CacheTotals {
  entries: number;
  bytes: number;
  evictions: number;
}

/** One thread's access to the cache. */
export class Cache {
  readonly found = new Found();
  readonly prefetcher: Prefetcher;
  readonly #words: Int32Array;
  readonly #entries: Entries;
  readonly #secret: Int32Array;
  readonly #shards: Shard[];
  readonly #owner: number;
  readonly #scratchBytes = new Uint8Array(MAX_MESSAGE_SIZE + 4);
  readonly #scratch: Target = { view: new DataView(this.#scratchBytes.buffer), capacity: MAX_MESSAGE_SIZE };

  static allocate(bytes: number): SharedArrayBuffer {
    const memory = new SharedArrayBuffer(bytes - bytes % 4);
    new Int32Array(memory).set(newSecret());
    return memory;
  }

  /** Each thread has a number of its own, with which it signs the locks that it holds. */
  constructor(memory: SharedArrayBuffer, thread = 0) {
    const geometry = geometryOf(memory.byteLength);
    this.#words = new Int32Array(memory);
    this.#entries = new Entries(this.#words, this.found);
    this.#secret = this.#words.slice(0, SECRET_WORDS);
    this.#owner = thread + 1;
    this.#shards = Array.from(
      { length: geometry.shards },
      (_, index) => new Shard(this.#words, FIRST_SHARD + index * geometry.shardWords, geometry),
    );
    this.prefetcher = new Prefetcher(this.#words, this.#shards);
  }

  get totals(): CacheTotals {
    const sum = (name: keyof CacheTotals) => this.#shards.reduce((total, shard) => total + shard.totals[name], 0);
    return { entries: sum("entries"), bytes: sum("bytes"), evictions: sum("evictions") };
  }

  /** How many there have been. */
  get flushes(): number {
    return this.#words[FLUSHES];
  }

  hash(key: Key): number {
    if (!key.isHashed) key.hash = keyedHash(key.words, key.size, this.#secret);
    key.isHashed = true;
    return key.hash;
  }

  /**
   * Copies an entry's flags, counts and records to their places in a message, around the ID and the question, and
   * fills in `found`. Returns the message's length, or 0 if there is no entry or it does not fit. Allocates nothing.
   */
  read(key: Key, target: Target): number {
    const words = this.#words;
    const hash = this.hash(key);
    const shard = shardOf(this.#shards, hash);
    for (let tries = 0; tries < MAX_READ_TRIES; tries++) {
      const bucket = shard.bucketOf(hash);
      const version = Atomics.load(words, bucket + VERSION);
      if (version & 1) continue;
      const slot = shard.find(bucket, hash, key);
      const length = slot < 0 ? 0 : this.#entries.read(words[bucket + OFFSETS + slot], key, target);
      if (fence) Atomics.store(fence, 0, 0);
      if (Atomics.load(words, bucket + VERSION) !== version) continue;
      // The index may have grown meanwhile.
      if (slot < 0 && shard.bucketOf(hash) !== bucket) continue;
      if (length > 0) this.found.hits = shard.touch(bucket, slot);
      return length;
    }
    return 0;
  }

  /** Whether there seems to be an entry, fresh or not. */
  has(key: Key): boolean {
    const hash = this.hash(key);
    const shard = shardOf(this.#shards, hash);
    return shard.find(shard.bucketOf(hash), hash, key) >= 0;
  }

  /** The whole answer as it was stored, with the rest in `found`. */
  get(key: Key): Answer | undefined {
    return this.#toAnswer(key, this.read(key, this.#scratch));
  }

  /** Keeps an answer for its lifetime, and past it until its room is needed. */
  set(key: Key, answer: Answer, stamp: Stamp): void {
    const hash = this.hash(key);
    const shard = shardOf(this.#shards, hash);
    if (!shard.lock(this.#owner, WORKER_PATIENCE_MS)) return;
    const entry = shard.allocate(hash, entrySize(key, answer));
    if (entry !== 0) {
      this.#entries.write(entry, key, answer, stamp);
      shard.link(entry, hash, key);
    }
    shard.unlock();
    // An answer that is too large to keep still outdates the one before it.
    if (entry === 0) this.delete(key);
  }

  /** Changes the entry that `known` describes, unless another has replaced it since. */
  amend(key: Key, changes: { generation?: number; retryAt?: number }, known: EntryIdentity = this.found): void {
    const { storedAt, route, source, isSame } = known;
    this.#withEntry(key, (entry) => {
      const words = this.#words;
      if (words[entry + STORED_AT] >>> 0 !== storedAt || words[entry + ROUTE] !== route) return;
      if ((words[entry + SOURCE_AND_ERROR] & 0xff) !== source) return;
      const stored = isSame && this.#toAnswer(key, this.#entries.read(entry, key, this.#scratch));
      if (stored && !isSame(stored)) return;
      words[entry + GENERATION] = Math.max(changes.generation ?? 0, words[entry + GENERATION]);
      words[entry + RETRY_AT] = changes.retryAt ?? words[entry + RETRY_AT];
    });
  }

  delete(key: Key): void {
    this.#withEntry(key, (_, shard, bucket, slot) => shard.unlink(bucket, slot));
  }

  /** Removes everything, or the entries for one name or for all at and below it. Returns how many. */
  flush(only?: { name: WireName; subtree: boolean }): number {
    Atomics.add(this.#words, FLUSHES, 1);
    let removed = 0;
    if (!only) {
      for (const shard of this.#shards) {
        this.#whileLocked(shard, () => {
          removed += shard.totals.entries;
          shard.clear();
        });
      }
      return removed;
    }
    const key = new Key();
    const matches = only.subtree ? isWithin : sameName;
    for (const [shard, stretch] of this.#stretches()) {
      this.#whileLocked(shard, () =>
        shard.forEachEntry(stretch, (entry, bucket, slot) => {
          if (!matches(key.load(this.#keyWords(entry)).name, only.name)) return;
          shard.unlink(bucket, slot);
          removed++;
        }));
    }
    return removed;
  }

  /** Every entry, with `found` describing each in its turn. The key is reused. No lock is held between them. */
  *entries(): Generator<{ key: Key; answer: Answer }> {
    const key = new Key();
    for (const [shard, stretch] of this.#stretches()) {
      const keys: Int32Array[] = [];
      this.#whileLocked(shard, () => shard.forEachEntry(stretch, (entry) => keys.push(this.#keyWords(entry).slice())));
      for (const words of keys) {
        let answer: Answer | undefined;
        // Not through `get`, which would count as a hit.
        this.#withEntry(
          key.load(words),
          (at) => answer = this.#toAnswer(key, this.#entries.read(at, key, this.#scratch)),
        );
        if (answer) yield { key, answer };
      }
    }
  }

  /** For a thread that replaces a dead one: a shard that it died in may be half-written, so that one is emptied. */
  recover(): void {
    for (const shard of this.#shards.filter((each) => each.isLockedBy(this.#owner))) {
      shard.clear();
      shard.unlock();
    }
  }

  /** Completes the message that was copied to the scratch buffer. */
  #toAnswer(key: Key, length: number): Answer | undefined {
    if (length === 0) return undefined;
    const wire = scratchCopy(this.#scratchBytes, 0, length);
    setU16(wire, QUESTIONS_AT, 1);
    wire.set(key.name, HEADER_SIZE);
    setU16(wire, HEADER_SIZE + key.nameLength, key.type);
    setU16(wire, HEADER_SIZE + key.nameLength + CLASS_AFTER_NAME, key.class);
    return new Answer(wire, this.found.source, this.found.lifetime).withError(this.found.errorCode);
  }

  #keyWords(entry: number): Int32Array {
    return this.#words.subarray(entry + KEY, entry + KEY + (this.#words[entry + LENGTHS] >>> 16));
  }

  *#stretches(): Generator<[Shard, number]> {
    for (const shard of this.#shards) {
      for (let stretch = 0; stretch < shard.stretches; stretch++) yield [shard, stretch];
    }
  }

  #withEntry(key: Key, visit: (entry: number, shard: Shard, bucket: number, slot: number) => void): void {
    const hash = this.hash(key);
    const shard = shardOf(this.#shards, hash);
    if (!shard.lock(this.#owner, WORKER_PATIENCE_MS)) return;
    const bucket = shard.bucketOf(hash);
    const slot = shard.find(bucket, hash, key);
    if (slot >= 0) visit(this.#words[bucket + OFFSETS + slot], shard, bucket, slot);
    shard.unlock();
  }

  #whileLocked(shard: Shard, work: () => void): void {
    if (!shard.lock(this.#owner, CONTROL_PATIENCE_MS)) throw new Error("a worker is holding on to the cache");
    try {
      work();
    } finally {
      shard.unlock();
    }
  }
}
