// One shard of the cache: its index, its lock, and eviction by S3-FIFO (Yang and others, SOSP 2023).
//
// Once the main ring is full, a new entry starts in the small one. When it reaches the end, it moves to the main ring
// only if it was hit, so a flood of one-off names passes through without pushing popular ones out. Otherwise its tag
// stays behind as a ghost, and a name that comes back goes straight to the main ring. There, each hit buys a lap.
//
// Readers take no lock. A bucket's version is odd while it changes, and an entry's words are reused only after it
// has left its bucket. So a reader that sees the same even version before and after has read a whole entry.
import type { Key } from "./key.ts";
import { BUCKET_WORDS, DOUBLINGS, ENTRIES, EVICTIONS, type Geometry, HASH, HITS, KEY, LENGTHS } from "./layout.ts";
import { LOCK, MAIN_RING, OFFSETS, SIZE, SLOTS, SMALL_RING, TAGS, VERSION } from "./layout.ts";
import { Ring } from "./ring.ts";

const MAX_HITS = 3;
/** Bounds the work of one insertion when every entry is popular. */
const MAX_SECOND_CHANCES = 1024;
/** The index is walked in stretches, so that the lock is held briefly however large the cache is. */
const STRETCH_BUCKETS = 128;
const LOCK_SPINS = 200;
const LOCK_WAIT_MS = 0.05;

const victims = new Int32Array(8);

export class Shard {
  readonly #words: Int32Array;
  readonly #halves: Uint16Array;
  readonly #bytes: Uint8Array;
  readonly #start: number;
  readonly #index: number;
  readonly #firstBuckets: number;
  readonly #maxBuckets: number;
  readonly #small: Ring;
  readonly #main: Ring;

  constructor(words: Int32Array, start: number, geometry: Geometry) {
    const { indexAt, smallAt, mainAt, shardWords } = geometry;
    this.#words = words;
    this.#halves = new Uint16Array(words.buffer);
    this.#bytes = new Uint8Array(words.buffer);
    this.#start = start;
    this.#index = start + indexAt;
    this.#firstBuckets = geometry.firstBuckets;
    this.#maxBuckets = geometry.maxBuckets;
    this.#small = new Ring(words, start + SMALL_RING, [start + smallAt, start + mainAt]);
    this.#main = new Ring(words, start + MAIN_RING, [start + mainAt, start + shardWords]);
  }

  get totals(): { entries: number; bytes: number; evictions: number } {
    const [entries, evictions] = [this.#words[this.#start + ENTRIES], this.#words[this.#start + EVICTIONS] >>> 0];
    return { entries, bytes: (this.#small.used + this.#main.used) * 4, evictions };
  }

  get #buckets(): number {
    return this.#firstBuckets << this.#words[this.#start + DOUBLINGS];
  }

  /** Growing moves entries only to later stretches, so a walk that asks again after each one misses none. */
  get stretches(): number {
    return Math.ceil(this.#buckets / STRETCH_BUCKETS);
  }

  /** The lowest six bits of a hash chose the shard. */
  bucketOf(hash: number): number {
    return this.#index + (hash >>> 6) % this.#buckets * BUCKET_WORDS;
  }

  /** The slot that holds this key, or -1. */
  find(bucket: number, hash: number, key: Key): number {
    const words = this.#words;
    const tag = tagOf(hash);
    const halves = this.#halves;
    for (let slot = 0, tags = (bucket + TAGS) * 2; slot < SLOTS; slot++) {
      if (halves[tags + slot] !== tag) continue;
      const entry = words[bucket + OFFSETS + slot];
      if (entry === 0 || words[entry + LENGTHS] >>> 16 !== key.size) continue;
      let word = 0;
      while (word < key.size && words[entry + KEY + word] === key.words[word]) word++;
      if (word === key.size) return slot;
    }
    return -1;
  }

  /** Where the entry with this hash most likely is, or 0. */
  likelyEntry(bucket: number, hash: number): number {
    const slot = this.#slotWithTag(bucket, tagOf(hash));
    return slot < 0 ? 0 : this.#words[bucket + OFFSETS + slot];
  }

  /** Notes a hit, and returns the count. Threads may race here, which at worst miscounts. */
  touch(bucket: number, slot: number): number {
    const at = (bucket + HITS) * 4 + slot;
    return this.#bytes[at] < MAX_HITS ? ++this.#bytes[at] : MAX_HITS;
  }

  /** Tries for about `patienceMs`. Everything below needs the lock. */
  lock(owner: number, patienceMs: number): boolean {
    const at = this.#start + LOCK;
    for (let tries = 0; tries < LOCK_SPINS + patienceMs / LOCK_WAIT_MS; tries++) {
      const holder = Atomics.compareExchange(this.#words, at, 0, owner);
      if (holder === 0) return true;
      if (tries >= LOCK_SPINS) Atomics.wait(this.#words, at, holder, LOCK_WAIT_MS);
    }
    return false;
  }

  unlock(): void {
    Atomics.store(this.#words, this.#start + LOCK, 0);
  }

  isLockedBy(owner: number): boolean {
    return Atomics.load(this.#words, this.#start + LOCK) === owner;
  }

  /** Makes room for an entry, and returns its offset, or 0 if it is too large. The caller fills it and links it. */
  allocate(hash: number, size: number): number {
    if (size > this.#main.capacity / 2) return 0;
    const skipsProbation = this.#main.fits(size) || size > this.#small.capacity / 2 ||
      this.#slotWithTag(this.bucketOf(hash), tagOf(hash)) >= 0;
    if (skipsProbation) return this.#pushMain(size);
    while (!this.#small.fits(size)) this.#evictSeveral();
    return this.#small.push(size);
  }

  /** Puts an entry in its bucket: in place of an older one with its key, or else of the least valuable. */
  link(entry: number, hash: number, key: Key): void {
    let bucket = this.bucketOf(hash);
    for (; this.#buckets < this.#maxBuckets && this.#slotOfEntry(bucket, 0) < 0; bucket = this.bucketOf(hash)) {
      this.#growIndex();
    }
    const older = this.find(bucket, hash, key);
    const slot = older >= 0 ? older : this.#cheapestSlot(bucket, tagOf(hash));
    const hitsAt = (bucket + HITS) * 4 + slot;
    if (older < 0) this.#words[this.#start + (this.#words[bucket + OFFSETS + slot] === 0 ? ENTRIES : EVICTIONS)]++;
    Atomics.add(this.#words, bucket + VERSION, 1);
    this.#words[bucket + OFFSETS + slot] = entry;
    this.#halves[(bucket + TAGS) * 2 + slot] = tagOf(hash);
    this.#bytes[hitsAt] = older >= 0 ? Math.min(this.#bytes[hitsAt], 1) : 0;
    Atomics.add(this.#words, bucket + VERSION, 1);
  }

  /** Takes an entry out of its bucket, and leaves its tag as a ghost. Its words are reclaimed in their turn. */
  unlink(bucket: number, slot: number): void {
    Atomics.add(this.#words, bucket + VERSION, 1);
    this.#words[bucket + OFFSETS + slot] = 0;
    Atomics.add(this.#words, bucket + VERSION, 1);
    this.#words[this.#start + ENTRIES]--;
  }

  /** Visits the entries of one stretch of the index. */
  forEachEntry(stretch: number, visit: (entry: number, bucket: number, slot: number) => void): void {
    if (this.#words[this.#start + ENTRIES] === 0) return;
    const start = this.#index + stretch * STRETCH_BUCKETS * BUCKET_WORDS;
    const end = Math.min(start + STRETCH_BUCKETS * BUCKET_WORDS, this.#index + this.#buckets * BUCKET_WORDS);
    for (let bucket = start; bucket < end; bucket += BUCKET_WORDS) {
      for (let slot = 0; slot < SLOTS; slot++) {
        const entry = this.#words[bucket + OFFSETS + slot];
        if (entry !== 0) visit(entry, bucket, slot);
      }
    }
  }

  /** Empties the shard, whatever state a writer has left it in. */
  clear(): void {
    for (let bucket = this.#index; bucket < this.#index + this.#maxBuckets * BUCKET_WORDS; bucket += BUCKET_WORDS) {
      if (Atomics.load(this.#words, bucket + VERSION) === 0) continue;
      Atomics.or(this.#words, bucket + VERSION, 1);
      this.#words.fill(0, bucket + HITS, bucket + BUCKET_WORDS);
      Atomics.add(this.#words, bucket + VERSION, 1);
    }
    this.#small.clear();
    this.#main.clear();
    this.#words[this.#start + ENTRIES] = 0;
  }

  /** Splits each bucket in two. Both get all of its entries, and then each drops those that belong in the other. */
  #growIndex(): void {
    const words = this.#words;
    const size = this.#buckets * BUCKET_WORDS;
    words.copyWithin(this.#index + size, this.#index, this.#index + size);
    Atomics.add(words, this.#start + DOUBLINGS, 1);
    for (let bucket = this.#index; bucket < this.#index + 2 * size; bucket += BUCKET_WORDS) {
      Atomics.add(words, bucket + VERSION, 1);
      for (let slot = 0; slot < SLOTS; slot++) {
        const entry = words[bucket + OFFSETS + slot];
        if (entry === 0 || this.bucketOf(words[entry + HASH]) === bucket) continue;
        words[bucket + OFFSETS + slot] = this.#halves[(bucket + TAGS) * 2 + slot] = 0;
      }
      Atomics.add(words, bucket + VERSION, 1);
    }
  }

  /** Their buckets are loaded first, so that the waits for memory overlap. */
  #evictSeveral(): void {
    const words = this.#words;
    const count = this.#small.peek(victims);
    for (let at = 0; at < count; at++) victims[at] = words[this.bucketOf(words[victims[at] + HASH])];
    for (let left = Math.max(count, 1); left > 0; left--) this.#evictSmall();
  }

  #evictSmall(): void {
    const entry = this.#small.shift();
    const size = this.#words[entry + SIZE];
    const bucket = this.bucketOf(this.#words[entry + HASH]);
    const slot = this.#slotOfEntry(bucket, entry);
    if (slot < 0) return;
    const wasHit = this.#bytes[(bucket + HITS) * 4 + slot] > 0;
    if (!wasHit && !this.#main.fits(size)) return this.#evict(bucket, slot);
    const to = this.#pushMain(size);
    Atomics.add(this.#words, bucket + VERSION, 1);
    this.#finishMove(bucket, slot, to);
  }

  #pushMain(size: number): number {
    for (let chances = MAX_SECOND_CHANCES; !this.#main.fits(size);) {
      const entry = this.#main.shift();
      const bucket = this.bucketOf(this.#words[entry + HASH]);
      const slot = this.#slotOfEntry(bucket, entry);
      if (slot < 0) continue;
      const hitsAt = (bucket + HITS) * 4 + slot;
      if (this.#bytes[hitsAt] === 0 || chances-- <= 0) this.#evict(bucket, slot);
      else {
        this.#bytes[hitsAt]--;
        Atomics.add(this.#words, bucket + VERSION, 1);
        // It always fits, since its own room has just been released.
        this.#finishMove(bucket, slot, this.#main.push(this.#words[entry + SIZE]));
      }
    }
    return this.#main.push(size);
  }

  /** Ends a change that the caller began by making the bucket's version odd. */
  #finishMove(bucket: number, slot: number, to: number): void {
    const from = this.#words[bucket + OFFSETS + slot];
    this.#words.copyWithin(to, from, from + this.#words[from + SIZE]);
    this.#words[bucket + OFFSETS + slot] = to;
    Atomics.add(this.#words, bucket + VERSION, 1);
  }

  #evict(bucket: number, slot: number): void {
    this.unlink(bucket, slot);
    this.#words[this.#start + EVICTIONS]++;
  }

  #slotOfEntry(bucket: number, entry: number): number {
    for (let slot = 0; slot < SLOTS; slot++) if (this.#words[bucket + OFFSETS + slot] === entry) return slot;
    return -1;
  }

  #slotWithTag(bucket: number, tag: number): number {
    const halves = this.#halves;
    for (let slot = 0, tags = (bucket + TAGS) * 2; slot < SLOTS; slot++) if (halves[tags + slot] === tag) return slot;
    return -1;
  }

  /** The key's own ghost, else an empty slot, else another ghost, else the entry with the fewest hits. */
  #cheapestSlot(bucket: number, tag: number): number {
    let cheapest = 0;
    let lowest = Infinity;
    // Starting from the tag takes the victims in turn, so that two keys do not keep replacing each other.
    for (let step = 0; step < SLOTS; step++) {
      const slot = (tag + step) % SLOTS;
      const slotTag = this.#halves[(bucket + TAGS) * 2 + slot];
      const isLive = this.#words[bucket + OFFSETS + slot] !== 0;
      const value = isLive ? 3 + this.#bytes[(bucket + HITS) * 4 + slot] : slotTag === tag ? 0 : slotTag === 0 ? 1 : 2;
      if (value >= lowest) continue;
      cheapest = slot;
      lowest = value;
    }
    return cheapest;
  }
}

/** There are a power of two of them. */
export function shardOf(shards: readonly Shard[], hash: number): Shard {
  return shards[hash & shards.length - 1];
}

/** Never 0, which marks an empty slot. */
function tagOf(hash: number): number {
  return hash >>> 16 || 1;
}
