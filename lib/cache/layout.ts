// How the cache lies in its one block of shared memory. Every offset and size here is in 32-bit words.
//
//   block   secret, flushes | shard | shard | …
//   shard   lock and totals | the index's doublings | index of buckets | small ring | main ring
//   bucket  version | 8 hit counts | 8 tags | 8 entry offsets              (one cache line)
//   entry   fixed fields | key | flags and counts | the records after the question

const LINE = 16;
export const SECRET_WORDS = 2;
export const FLUSHES = 2;
export const FIRST_SHARD = LINE;

// Within a shard's first line. Each ring has three words there: see ring.ts.
export const [LOCK, ENTRIES, EVICTIONS, SMALL_RING, MAIN_RING] = [0, 1, 2, 4, 8];
/** Every reader looks at it, so it has a line that writers seldom touch. */
export const DOUBLINGS = LINE;
const INDEX_AT = 2 * LINE;

export const BUCKET_WORDS = LINE;
export const SLOTS = 8;
export const [VERSION, HITS, TAGS, OFFSETS] = [0, 2, 4, 8];

export const [SIZE, HASH, GENERATION, ROUTE, STORED_AT, LIFETIME, RETRY_AT, SOURCE_AND_ERROR, LENGTHS, KEY] = [
  ...Array(10).keys(),
];
/** The flags and three counts of the message's header. */
export const MESSAGE_HEADER_WORDS = 2;

/** Writers lock a shard, so there are enough for workers to meet seldom, each with room for the largest answer. */
const MAX_SHARDS = 64;
const MIN_SHARD_BYTES = 1024 * 1024;
/** Leaves the index half empty when answers are small, so that a bucket seldom overflows. */
const INDEX_SHARE = 1 / 8;
/** The index starts with about so many buckets, so that a cache with few entries takes little memory. */
const FIRST_BUCKETS = 32;
/** New entries are on probation in this share of the rest, as in S3-FIFO. */
const SMALL_SHARE = 1 / 10;

export interface Geometry {
  shards: number;
  shardWords: number;
  firstBuckets: number;
  /** `firstBuckets` times a power of two. */
  maxBuckets: number;
  /** Offsets within a shard. */
  indexAt: number;
  smallAt: number;
  mainAt: number;
}

export function geometryOf(bytes: number): Geometry {
  const shards = 2 ** Math.floor(Math.log2(Math.min(Math.max(bytes / MIN_SHARD_BYTES, 1), MAX_SHARDS)));
  const shardWords = Math.floor((bytes / 4 - FIRST_SHARD) / shards / LINE) * LINE;
  const room = shardWords * INDEX_SHARE / BUCKET_WORDS;
  const growth = 2 ** Math.floor(Math.log2(Math.max(room / FIRST_BUCKETS, 1)));
  const firstBuckets = Math.floor(room / growth);
  const maxBuckets = firstBuckets * growth;
  const smallAt = INDEX_AT + maxBuckets * BUCKET_WORDS;
  const mainAt = smallAt + Math.floor((shardWords - smallAt) * SMALL_SHARE);
  return { shards, shardWords, firstBuckets, maxBuckets, indexAt: INDEX_AT, smallAt, mainAt };
}
