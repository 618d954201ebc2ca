// A transport over connections, which are opened as needed, shared by many queries, and replaced when they end.
import { reasonOf } from "../../base/fault.ts";
import { eventLoop } from "../../base/event_loop.ts";
import type { Clock } from "../../base/clock.ts";
import type { Connect, Connection } from "./connection.ts";
import { PooledConnection, type QueuedQuery, STALLED_MS } from "./pooled_connection.ts";
import { type Canceller, failSoon, type OutboundQuery, type Pool, type UpstreamTransport } from "./transport.ts";

/** Another connection is opened once each has this many queries on it. */
const BUSY_QUERIES = 32;
const MAX_QUEUED_QUERIES = 16_384;
const CONNECT_TIMEOUT_MS = 5000;
/** A server that has turned down a further connection is not asked for one again until this has passed. */
const GROWTH_PAUSE_MS = 1000;
/** A connection that has been silent for this long gives up its place in a full pool, and its queries move. */
const DEAD_MS = 5000;
/** How often a query moves on from connections that never worked, or that turned it away. */
const MAX_FRUITLESS_MOVES = 2;
const SHUT = "the upstream was closed";

export class ConnectionPool implements UpstreamTransport {
  readonly #connect: Connect;
  readonly #pool: Pool;
  readonly #clock: Clock;
  readonly #connections = new Set<PooledConnection>();
  /** Queries for which no connection has room yet, oldest first. */
  readonly #queue = new Set<QueuedQuery>();
  /** Connections are opened one at a time. */
  #opening: AbortController | undefined;
  #mayGrowAt = -Infinity;
  #isOpen = true;

  constructor(connect: Connect, { pool, clock }: { pool: Pool; clock: Clock }) {
    this.#connect = connect;
    this.#pool = pool;
    this.#clock = clock;
  }

  send(outbound: OutboundQuery): Canceller {
    if (!this.#isOpen) return failSoon(outbound, SHUT);
    if (this.#queue.size >= MAX_QUEUED_QUERIES) return failSoon(outbound, "too many queries are waiting for it");
    const queued: QueuedQuery = { outbound, fruitlessMoves: 0, cancel() {} };
    this.#enqueue(queued);
    this.#dispatch();
    return queued;
  }

  close(): void {
    this.#isOpen = false;
    this.#opening?.abort(new Error(SHUT));
    for (const pooled of this.#connections) pooled.close(SHUT);
    this.#failQueue(SHUT);
  }

  #enqueue(queued: QueuedQuery): void {
    this.#queue.add(queued);
    queued.cancel = () => this.#queue.delete(queued);
  }

  #failQueue(reason: string): void {
    for (const queued of [...this.#queue]) if (this.#queue.delete(queued)) queued.outbound.failed(reason);
  }

  #dispatch(): void {
    eventLoop.isWanted = true;
    if (!this.#isOpen) return;
    for (const queued of this.#queue) {
      const pooled = this.#choose();
      if (!pooled) return;
      this.#queue.delete(queued);
      pooled.send(queued);
    }
  }

  /** The connection for the next query, or nothing if it must wait. Opens another where that would help. */
  #choose(): PooledConnection | undefined {
    let best: PooledConnection | undefined;
    let stalled: PooledConnection | undefined;
    let count = 0;
    for (const pooled of this.#connections) {
      if (pooled.isRetired) continue;
      const silence = pooled.silence;
      if (silence > DEAD_MS && this.#connections.size >= this.#pool.size) {
        pooled.retire();
        queueMicrotask(() => pooled.close("the connection has gone silent"));
        continue;
      }
      count++;
      if (!pooled.hasRoom) continue;
      if (silence > STALLED_MS) stalled = pooled;
      else if (!best || pooled.load < best.load) best = pooled;
    }
    const mayGrow = count === 0 || count < this.#pool.size && this.#clock.now() >= this.#mayGrowAt;
    if (mayGrow && !this.#opening && (!best || best.load >= BUSY_QUERIES)) this.#open();
    return best ?? (this.#opening ? undefined : stalled);
  }

  async #open(): Promise<void> {
    const opening = this.#opening = new AbortController();
    const stopTimer = this.#clock.after(CONNECT_TIMEOUT_MS, () => opening.abort(new Error("the connection timed out")));
    const outcome = await this.#connect(opening.signal).catch(reasonOf);
    stopTimer();
    this.#opening = undefined;
    if (typeof outcome === "string") {
      this.#mayGrowAt = this.#clock.now() + GROWTH_PAUSE_MS;
      if (this.#connections.values().every((pooled) => pooled.isRetired)) this.#failQueue(outcome);
    } else if (this.#isOpen) this.#adopt(outcome);
    else outcome.close();
    this.#dispatch();
  }

  #adopt(connection: Connection): void {
    const pooled: PooledConnection = new PooledConnection(connection, this.#clock, {
      // Put off, so that a run of cancelled queries sends none that is about to be cancelled too.
      freed: () => this.#queue.size > 0 && queueMicrotask(() => this.#dispatch()),
      lost: (queued, reason) => {
        if (this.#isOpen && queued.fruitlessMoves <= MAX_FRUITLESS_MOVES) this.#enqueue(queued);
        else queued.outbound.failed(reason);
      },
      closed: () => {
        this.#connections.delete(pooled);
        this.#pool.countSockets(-1);
        this.#dispatch();
      },
    });
    this.#connections.add(pooled);
    this.#pool.countSockets(1);
    // Dialling again at once would never end, if the server keeps closing before the first query.
    if (pooled.isRetired) this.#failQueue("the connection was closed at once");
  }
}
