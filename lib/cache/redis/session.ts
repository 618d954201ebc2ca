// Keeps one connection to Redis, and judges whether it is worth asking.
//
// A late reply stops lookups at once, until it arrives. Three such stalls in a row mark Redis as slow, and two seconds
// of silence end the connection. A heartbeat finds out when things are well again, and reads Redis's clock.
import type { Clock } from "../../base/clock.ts";
import { Count, type Counters } from "../../observe/counters.ts";
import type { HostLookup } from "../../base/host_lookup.ts";
import { log } from "../../observe/log.ts";
import { Deadlines } from "./deadlines.ts";
import { loadRedisClient, parseRedisUrl, safeReason } from "./connection.ts";
import type { Connector, RedisAddress, RedisCommand, RedisConnection } from "./connection.ts";

const LOOKUP_DEADLINE = { limitMs: 8, stepMs: 1 };
const SILENCE_DEADLINE = { limitMs: 2000, stepMs: 100 };
const FIRST_WAIT_MS = 500;
const BEAT_MS = 1000;
const BYPASSED_BEAT_MS = 250;
const RECONNECT_MS = 500;
/** So many stalls in a row make Redis slow, and so many replies in time make it well. */
const STREAK = 3;
/** A reading of Redis's clock is off by half its round trip at most. */
const LONGEST_CLOCK_TRIP_MS = 100;
/** The client writes 64 KiB a turn. A lookup at the end of a longer line would be late through no fault of Redis. */
const LONGEST_LINE_FOR_LOOKUPS = 1024;
const MAX_WAITING_COMMANDS = 8192;
const MAX_WAITING_BYTES = 4 * 1024 * 1024;
const REFUSAL_LOG_INTERVAL_MS = 60_000;

const STATES = {
  well: "Redis is in use",
  slow: "Redis is slow, and is bypassed",
  away: "Redis is away, and is bypassed",
  mismatched: "Redis does not accept our settings, and is bypassed",
};

export interface RedisOptions {
  counters: Counters;
  clock: Clock;
  /** Certificates in PEM to trust beside the usual authorities. */
  roots: readonly string[];
  lookup?: HostLookup;
  /** Logs changes of state at the debug level, for threads beside one that already reports them. */
  isQuiet?: boolean;
  /** Called on each send and each reply. */
  onActivity?(): void;
}

/** Is called on each message on its channel, and on each heartbeat in case one was missed. */
export interface Subscriber {
  channel: string;
  wake(): void;
}

export class RedisSession {
  readonly address: RedisAddress;
  readonly #options: RedisOptions;
  readonly #lookups: Deadlines;
  readonly #silence: Deadlines;
  readonly #firstState = Promise.withResolvers<void>();
  #state: keyof typeof STATES | undefined;
  #reason = "no connection yet";
  #connection: RedisConnection | undefined;
  #running: Promise<void> | undefined;
  #isStopped = false;
  /** Aborted to end the present connection, or the pause before the next. */
  #attempt = new AbortController();
  /** Replies in time, or below zero stalls, in a row. */
  #streak = 0;
  #overdue = 0;
  #waiting = 0;
  #waitingBytes = 0;
  #clockOffset = 0;
  #refusalLoggedAt = -Infinity;

  constructor(url: string, options: RedisOptions) {
    this.address = parseRedisUrl(url);
    this.#options = options;
    this.#lookups = new Deadlines(options.clock, LOOKUP_DEADLINE);
    this.#silence = new Deadlines(options.clock, SILENCE_DEADLINE);
  }

  get isWell(): boolean {
    return this.#state === "well" && !this.#isStopped;
  }

  /** Whether it is connected and has read Redis's clock, however slowly. */
  get isJoined(): boolean {
    return this.isWell || this.#state === "slow";
  }

  /** Why it is not well. */
  get reason(): string {
    return this.#reason;
  }

  /** Whether a lookup can expect its reply in time. */
  get isQuick(): boolean {
    return this.isWell && this.#overdue === 0 && this.#waiting < LONGEST_LINE_FOR_LOOKUPS && this.hasRoom;
  }

  get hasRoom(): boolean {
    return this.#waiting < MAX_WAITING_COMMANDS && this.#waitingBytes < MAX_WAITING_BYTES;
  }

  /** Milliseconds since 1970 by Redis's clock, on which all servers agree whatever their own say. */
  get time(): number {
    return this.#options.clock.now() + this.#clockOffset;
  }

  /** Resolves when the first attempt has ended either way, or has taken too long to wait for. */
  async start(subscriber?: Subscriber): Promise<void> {
    this.#running = this.#keepConnected(await loadRedisClient(this.address, this.#options), subscriber);
    const cancel = this.#options.clock.after(FIRST_WAIT_MS, this.#firstState.resolve);
    await this.#firstState.promise;
    cancel();
  }

  async stop(): Promise<void> {
    // Replies come in order, so this one shows that the last answers have been written.
    if (this.isWell) await this.lookUp(["TIME"]).catch(() => {});
    this.#isStopped = true;
    this.#attempt.abort();
    await this.#running;
  }

  /** Ends, at the latest, with the connection. */
  send(command: RedisCommand): Promise<unknown> {
    if (!this.#connection) return Promise.reject(new Error(this.#reason));
    const size = command.reduce((sum, part) => sum + part.length, 0);
    this.#waiting++;
    this.#waitingBytes += size;
    this.#options.onActivity?.();
    return this.#connection.send(command).finally(() => {
      this.#waiting--;
      this.#waitingBytes -= size;
      this.#options.onActivity?.();
    });
  }

  /** For a command that a query waits on. Gives undefined if the reply is late. */
  lookUp(command: RedisCommand): Promise<unknown> {
    return new Promise((resolve, reject) => this.#timed(command, () => resolve(undefined)).then(resolve, reject));
  }

  /** Counts a command that failed. One that Redis refused, as when it is full or read-only, is logged now and then. */
  noteFailure(error: unknown): void {
    if (this.#isStopped) return;
    const { counters, clock } = this.#options;
    counters.add(Count.redisErrors);
    const reason = safeReason(error, this.address);
    // Redis starts its errors with a word in capitals. The loss of a connection has a line of its own.
    if (!/^[A-Z]+ /.test(reason) || clock.now() - this.#refusalLoggedAt < REFUSAL_LOG_INTERVAL_MS) return;
    this.#refusalLoggedAt = clock.now();
    log.warning("Redis refuses a command", { redis: this.address.label, reason });
  }

  #timed(command: RedisCommand, onLate: () => void): Promise<unknown> {
    const end = this.#lookups.start(() => {
      if (this.#overdue++ === 0) this.#streak = Math.min(this.#streak, 0) - 1;
      if (this.#streak <= -STREAK && this.#state === "well") {
        this.#change("slow", `replies take over ${LOOKUP_DEADLINE.limitMs} ms`);
      }
      onLate();
    });
    return this.send(command).finally(() => {
      if (end()) this.#streak = Math.max(this.#streak, 0) + 1;
      else this.#overdue--;
    });
  }

  async #keepConnected(create: Connector, subscriber?: Subscriber): Promise<void> {
    while (!this.#isStopped) {
      const attempt = this.#attempt = new AbortController();
      const connection = create((error) => attempt.abort(error));
      try {
        await this.#use(connection, subscriber);
      } catch (error) {
        if (this.#isStopped) return;
        const reason = safeReason(error, this.address);
        this.#options.counters.add(Count.redisErrors);
        this.#change(/^(WRONGPASS|NOAUTH|NOPERM) |certificate|DB index/i.test(reason) ? "mismatched" : "away", reason);
      } finally {
        this.#connection = undefined;
        connection.destroy();
      }
      this.#attempt = new AbortController();
      await this.#pause(RECONNECT_MS).catch(() => {});
    }
  }

  /** Beats until the connection is of no more use, and throws the reason. */
  async #use(connection: RedisConnection, subscriber?: Subscriber): Promise<never> {
    const { clock } = this.#options;
    await this.#unlessSilent(connection.connect());
    if (subscriber) await this.#unlessSilent(connection.subscribe(subscriber.channel, subscriber.wake));
    this.#connection = connection;
    this.#streak = 0;
    for (let isFirst = true;; isFirst = false) {
      const sentAt = clock.now();
      const time = decodeTime(await this.#unlessSilent(this.#timed(["TIME"], () => {})));
      const trip = clock.now() - sentAt;
      if (isFirst || trip <= LONGEST_CLOCK_TRIP_MS) this.#clockOffset = time - (sentAt + trip / 2);
      if (isFirst || this.#streak >= STREAK) this.#change("well");
      subscriber?.wake();
      await this.#pause(this.isWell ? BEAT_MS : BYPASSED_BEAT_MS);
    }
  }

  #unlessSilent(work: Promise<unknown>): Promise<unknown> {
    const end = this.#silence.start(() => this.#attempt.abort(new Error(`no reply in ${SILENCE_DEADLINE.limitMs} ms`)));
    return unlessAborted(work, this.#attempt.signal).finally(end);
  }

  #pause(milliseconds: number): Promise<void> {
    const { promise, resolve } = Promise.withResolvers<void>();
    return unlessAborted(promise, this.#attempt.signal).finally(this.#options.clock.after(milliseconds, resolve));
  }

  #change(state: keyof typeof STATES, reason?: string): void {
    this.#reason = reason ?? this.#reason;
    this.#firstState.resolve();
    if (state === this.#state) return;
    this.#state = state;
    const level = this.#options.isQuiet ? "debug" : state === "well" ? "info" : "warning";
    log.write({ level, message: STATES[state], fields: { redis: this.address.label, reason } });
  }
}

function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  const { promise, resolve, reject } = Promise.withResolvers<T>();
  const onAbort = () => reject(signal.reason);
  if (signal.aborted) onAbort();
  signal.addEventListener("abort", onAbort);
  work.then(resolve, reject);
  return promise.finally(() => signal.removeEventListener("abort", onAbort));
}

/** TIME gives seconds and microseconds. */
function decodeTime(reply: unknown): number {
  const [seconds, microseconds] = Array.isArray(reply) ? reply.map((part) => Number(String(part))) : [];
  const time = seconds * 1000 + microseconds / 1000;
  if (!Number.isFinite(time)) throw new Error("the reply to TIME is not a time");
  return time;
}
