// The second level of the cache: upstreams' answers, shared between servers through Redis or Valkey.
import { UserError } from "../../base/fault.ts";
import { Count } from "../../observe/counters.ts";
import type { Answer } from "../answer.ts";
import type { Stamp } from "../cache.ts";
import type { Key } from "../key.ts";
import { safeReason } from "./connection.ts";
import { flushEverywhere, FlushFollower } from "./flushes.ts";
import { decodeEnvelope, encodeEnvelope, type FlushScope, MAX_VALUE_SIZE, redisKeyOf } from "./format.ts";
import { type RedisOptions, RedisSession } from "./session.ts";

/** Two servers' readings of Redis's clock may differ by this much. */
const CLOCK_SLACK_MS = 1000;
/** One byte more than any value of ours, which bounds the reply and still shows that a value is too long. */
const LAST_BYTE_READ = String(MAX_VALUE_SIZE);

export interface SharedCacheOptions extends RedisOptions {
  /** Called for each flush on any server, this one included. */
  onFlush?(only?: FlushScope): void;
  /** Milliseconds since 1970 from which on flushes are caught up with: when the cache file was saved, or else now. */
  flushesSince?: number;
}

export interface SharedAnswer {
  /** Not yet validated. Its TTLs are those of `storedAt`. */
  wire: Uint8Array;
  /** Seconds since 1970 on this server's clock. */
  storedAt: number;
  lifetime: number;
}

/** One thread's access to Redis. */
export class SharedCache {
  readonly #session: RedisSession;
  readonly #options: SharedCacheOptions;
  readonly #follower: FlushFollower | undefined;

  /** Fails only for a malformed URL. A Redis that is away is joined when it comes. */
  static async open(url: string, options: SharedCacheOptions): Promise<SharedCache> {
    const shared = new SharedCache(url, options);
    await shared.#session.start(shared.#follower);
    return shared;
  }

  private constructor(url: string, options: SharedCacheOptions) {
    const { clock, onFlush, flushesSince: since = clock.date() } = options;
    this.#session = new RedisSession(url, options);
    this.#options = options;
    this.#follower = onFlush && new FlushFollower(this.#session, { clock, since, onFlush });
  }

  /** Whether `get` would ask Redis. `set` needs no such check, and goes on through a short stall. */
  get isUsable(): boolean {
    return this.#session.isQuick;
  }

  /** An answer that is still fresh. Never rejects, and has done with `key` when it returns. */
  async get(key: Key, route: number): Promise<SharedAnswer | undefined> {
    if (!this.isUsable) return undefined;
    try {
      const answer = this.#toAnswer(
        await this.#session.lookUp(["GETRANGE", redisKeyOf(key, route), "0", LAST_BYTE_READ]),
      );
      this.#options.counters.add(answer ? Count.redisHits : Count.redisMisses);
      return answer;
    } catch (error) {
      this.#session.noteFailure(error);
      return undefined;
    }
  }

  /** Offers an answer to the other servers. Our own answers and failures are passed over. */
  set(key: Key, answer: Answer, { route, storedAt }: Stamp): void {
    const { wire, lifetime } = answer;
    const session = this.#session;
    const leftMs = Math.floor(Math.min(storedAt * 1000 - this.#options.clock.date(), 0) + lifetime * 1000);
    if (!session.isWell || !answer.isShareable || leftMs <= 0) return;
    if (!session.hasRoom) return this.#options.counters.add(Count.redisErrors);
    // The moment of expiry travels in the value, so a write that is held up on its way cannot make an answer younger.
    const value = encodeEnvelope({ wire, lifetime, expiresAt: session.time + leftMs });
    session.send(["SET", redisKeyOf(key, route), value, "PX", String(leftMs)]).catch((error) =>
      session.noteFailure(error)
    );
  }

  /** Deletes answers from Redis and tells every server. Our own `onFlush` has run when it resolves. */
  async flush(only?: FlushScope): Promise<void> {
    const session = this.#session;
    try {
      if (!session.isJoined) throw new Error(session.reason);
      if (!session.hasRoom) throw new Error("too many commands are waiting");
      await flushEverywhere(session, only);
      await this.#follower?.catchUp();
    } catch (error) {
      session.noteFailure(error);
      const reason = session.isJoined ? safeReason(error, session.address) : session.reason;
      throw new UserError(
        `cannot flush the other servers through ${session.address.label}: ${reason}. Flush again later`,
      );
    }
  }

  close(): Promise<void> {
    return this.#session.stop();
  }

  #toAnswer(reply: unknown): SharedAnswer | undefined {
    if (reply instanceof Uint8Array && reply.length === 0) return undefined;
    const envelope = decodeEnvelope(reply);
    if (!envelope) throw new Error("the reply is late or is not ours");
    const { wire, expiresAt, lifetime } = envelope;
    const ageMs = lifetime * 1000 - (expiresAt - this.#session.time);
    if (ageMs < -CLOCK_SLACK_MS) throw new Error("the answer is from the future");
    const now = this.#options.clock.date();
    // Rounding down may cost a second of life, and never adds one.
    const storedAt = Math.floor((now - Math.max(ageMs, 0)) / 1000);
    return (storedAt + lifetime) * 1000 > now ? { wire, storedAt, lifetime } : undefined;
  }
}
