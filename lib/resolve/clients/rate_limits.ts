// Token buckets in shared memory: one for all clients, and a table of fixed size for single ones.
import { keyedHash, newSecret } from "../../cache/hash.ts";
import type { Client } from "../../net/handler.ts";
import { Transport } from "../../observe/labels.ts";
import { isIpv4 } from "../../wire/address.ts";

/** Clients whose addresses hash alike share a bucket. The hash is keyed, so nobody can choose to. */
const CLIENT_BUCKETS = 1 << 18;
// In words. A bucket is its tokens and the time of its last refill, and the global one has a cache line to itself.
const [TOKENS, REFILLED_AT, BUCKET_WORDS] = [0, 1, 2];
const [SECRET, GLOBAL_BUCKET, FIRST_CLIENT_BUCKET] = [0, 16, 32];
/** Tokens are kept in thousandths, so that each millisecond adds a whole number. */
const TOKEN = 1000;
const DEPTH_MS = 1000;

export class RateLimits {
  /** Queries a second, or 0 for no limit. */
  globalRate = 0;
  clientRate = 0;
  readonly #words: Int32Array;
  readonly #secret: Int32Array;
  readonly #identity = new Int32Array(2);

  static allocate(): SharedArrayBuffer {
    const memory = new SharedArrayBuffer((FIRST_CLIENT_BUCKET + CLIENT_BUCKETS * BUCKET_WORDS) * 4);
    new Int32Array(memory).set(newSecret(), SECRET);
    return memory;
  }

  constructor(memory: SharedArrayBuffer) {
    this.#words = new Int32Array(memory);
    this.#secret = this.#words.slice(SECRET, SECRET + 2);
  }

  /** `now` is the low 32 bits of the date in milliseconds. A client over its own limit costs the others nothing. */
  allow(client: Client, now: number): boolean {
    if (this.clientRate > 0 && !this.#take(this.#bucketOf(client), this.clientRate, now)) return false;
    return this.globalRate === 0 || this.#take(GLOBAL_BUCKET + lane(client) * BUCKET_WORDS, this.globalRate, now);
  }

  /** An IPv6 client can use any address of its /64. */
  #bucketOf(client: Client): number {
    const { address } = client;
    const identity = this.#identity;
    const ipv4 = isIpv4(address);
    identity[0] = address[ipv4 ? 2 : 0];
    identity[1] = address[ipv4 ? 3 : 1];
    const bucket = keyedHash(identity, 2, this.#secret) << 1 & CLIENT_BUCKETS - 1 | lane(client);
    return FIRST_CLIENT_BUCKET + bucket * BUCKET_WORDS;
  }

  #take(bucket: number, rate: number, now: number): boolean {
    const words = this.#words;
    const last = words[bucket + REFILLED_AT];
    const elapsed = now - last | 0;
    // Another worker's reading of the clock can be a little later than ours.
    const isDue = elapsed > 0 || elapsed < -DEPTH_MS;
    if (isDue && Atomics.compareExchange(words, bucket + REFILLED_AT, last, now) === last) {
      const earned = (elapsed > 0 && elapsed < DEPTH_MS ? elapsed : DEPTH_MS) * rate;
      Atomics.add(words, bucket + TOKENS, Math.min(earned, DEPTH_MS * rate - words[bucket + TOKENS]));
    }
    if (words[bucket + TOKENS] < TOKEN) return false;
    Atomics.sub(words, bucket + TOKENS, TOKEN);
    return true;
  }
}

/** Connections have buckets of their own, since anybody can empty those for UDP by forging addresses. */
function lane(client: Client): number {
  return client.transport === Transport.udp ? 0 : 1;
}
