// One open connection of a pool: the queries on it, and whether it is still alive and of use.
import { eventLoop } from "../../base/event_loop.ts";
import { Packet } from "../../net/packet.ts";
import type { Clock } from "../../base/clock.ts";
import { MAX_MESSAGE_SIZE } from "../../wire/header.ts";
import type { Connection } from "./connection.ts";
import { answersQuestion, type Canceller, type OutboundQuery } from "./transport.ts";

/** A connection that has owed replies for this long and given none is used only if there is no other. */
export const STALLED_MS = 2000;
const IDLE_TIMEOUT_MS = 30_000;

const reply = new Packet(MAX_MESSAGE_SIZE);

/** A query, which may move from one connection to another. */
export interface QueuedQuery extends Canceller {
  readonly outbound: OutboundQuery;
  fruitlessMoves: number;
}

export interface PoolEvents {
  freed(): void;
  lost(queued: QueuedQuery, reason: string): void;
  closed(): void;
}

export class PooledConnection {
  readonly #connection: Connection;
  readonly #clock: Clock;
  readonly #owner: PoolEvents;
  /** The way to lose each query. */
  readonly #carried = new Set<(reason: string) => void>();
  #isOpen = true;
  #isRetired = false;
  #hasAnswered = false;
  #stopTimer: () => void = () => {};
  /** When a query last came or went, and the silence until then. */
  #changedAt: number;
  #silence = 0;

  constructor(connection: Connection, clock: Clock, owner: PoolEvents) {
    this.#connection = connection;
    this.#clock = clock;
    this.#owner = owner;
    this.#changedAt = clock.now();
    this.#closeWhenIdle();
    connection.closed.then((reason) => this.close(reason));
  }

  get load(): number {
    return this.#carried.size;
  }

  get hasRoom(): boolean {
    return this.load < this.#connection.capacity;
  }

  /** It takes no more queries, and closes after the last. */
  get isRetired(): boolean {
    return this.#isRetired || this.#connection.capacity === 0;
  }

  /** For how many milliseconds replies have been owed since the last one came. */
  get silence(): number {
    return this.#silence + (this.load > 0 ? this.#clock.now() - this.#changedAt : 0);
  }

  send(queued: QueuedQuery): void {
    const { outbound } = queued;
    const end = (wasHeard: boolean, outcome: () => void) => {
      if (!this.#carried.has(lost)) return;
      this.#tally();
      this.#carried.delete(lost);
      if (wasHeard) {
        this.#silence = 0;
        this.#hasAnswered = true;
      }
      outcome();
      this.#settle();
    };
    const lost = (reason: string) =>
      end(false, () => {
        // A server may end a working connection at any moment, as often as it likes.
        if (!this.#hasAnswered || !this.isRetired) queued.fruitlessMoves++;
        this.#owner.lost(queued, reason);
      });
    this.#tally();
    this.#carried.add(lost);
    const withdraw = this.#connection.ask({
      query: outbound.query,
      replied: (bytes) => end(true, () => deliver(outbound, bytes)),
      failed: (reason) => end(true, () => outbound.failed(reason)),
      lost,
    });
    queued.cancel = () => end(false, withdraw);
  }

  retire(): void {
    this.#isRetired = true;
  }

  close(reason: string): void {
    if (!this.#isOpen) return;
    this.#isOpen = false;
    this.retire();
    this.#stopTimer();
    this.#connection.close();
    for (const lost of this.#carried) lost(reason);
    this.#owner.closed();
  }

  #tally(): void {
    this.#silence = this.silence;
    this.#changedAt = this.#clock.now();
  }

  #settle(): void {
    eventLoop.isWanted = true;
    if (this.load === 0 && (this.isRetired || this.#silence > STALLED_MS)) this.close("unused");
    else this.#owner.freed();
  }

  #closeWhenIdle(): void {
    const left = IDLE_TIMEOUT_MS - (this.load > 0 ? 0 : this.#clock.now() - this.#changedAt);
    if (left <= 0) this.close("idle");
    else this.#stopTimer = this.#clock.after(left, () => this.#closeWhenIdle());
  }
}

function deliver(outbound: OutboundQuery, message: Uint8Array): void {
  const { bytes, length } = reply.load(message);
  if (!answersQuestion(outbound.query, bytes, length)) outbound.failed("its reply is not to the question");
  else if (!outbound.replied(bytes, length)) outbound.failed("its reply is malformed");
}
