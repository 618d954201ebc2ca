// A link over connections, which are opened as needed, shared by many queries, and replaced when they end.
import { reasonOf } from "../../base/fault.ts";
import { eventLoop } from "../../base/event_loop.ts";
import type { Clock } from "../../base/clock.ts";
import type { Connect, Connection } from "./connection.ts";
import { Line, type Parcel, STALLED_MS } from "./pooled_connection.ts";
import { type Errand, failSoon, type Link, type Pool, type Ticket } from "./transport.ts";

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

export class PooledLink implements Link {
  readonly #connect: Connect;
  readonly #pool: Pool;
  readonly #clock: Clock;
  readonly #lines = new Set<Line>();
  /** Parcels for which no connection has room yet, oldest first. */
  readonly #queue = new Set<Parcel>();
  /** Connections are opened one at a time. */
  #opening: AbortController | undefined;
  #mayGrowAt = -Infinity;
  #isOpen = true;

  constructor(connect: Connect, { pool, clock }: { pool: Pool; clock: Clock }) {
    this.#connect = connect;
    this.#pool = pool;
    this.#clock = clock;
  }

  send(errand: Errand): Ticket {
    if (!this.#isOpen) return failSoon(errand, SHUT);
    if (this.#queue.size >= MAX_QUEUED_QUERIES) return failSoon(errand, "too many queries are waiting for it");
    const parcel: Parcel = { errand, fruitlessMoves: 0, cancel() {} };
    this.#enqueue(parcel);
    this.#dispatch();
    return parcel;
  }

  close(): void {
    this.#isOpen = false;
    this.#opening?.abort(new Error(SHUT));
    for (const line of this.#lines) line.close(SHUT);
    this.#failQueue(SHUT);
  }

  #enqueue(parcel: Parcel): void {
    this.#queue.add(parcel);
    parcel.cancel = () => this.#queue.delete(parcel);
  }

  #failQueue(reason: string): void {
    for (const parcel of [...this.#queue]) if (this.#queue.delete(parcel)) parcel.errand.failed(reason);
  }

  #dispatch(): void {
    eventLoop.isWanted = true;
    if (!this.#isOpen) return;
    for (const parcel of this.#queue) {
      const line = this.#choose();
      if (!line) return;
      this.#queue.delete(parcel);
      line.send(parcel);
    }
  }

  /** The connection for the next query, or nothing if it must wait. Opens another where that would help. */
  #choose(): Line | undefined {
    let best: Line | undefined;
    let stalled: Line | undefined;
    let count = 0;
    for (const line of this.#lines) {
      if (line.isRetired) continue;
      const silence = line.silence;
      if (silence > DEAD_MS && this.#lines.size >= this.#pool.size) {
        line.retire();
        queueMicrotask(() => line.close("the connection has gone silent"));
        continue;
      }
      count++;
      if (!line.hasRoom) continue;
      if (silence > STALLED_MS) stalled = line;
      else if (!best || line.load < best.load) best = line;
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
      if (this.#lines.values().every((line) => line.isRetired)) this.#failQueue(outcome);
    } else if (this.#isOpen) this.#adopt(outcome);
    else outcome.close();
    this.#dispatch();
  }

  #adopt(connection: Connection): void {
    const line: Line = new Line(connection, this.#clock, {
      // Put off, so that a run of cancelled queries sends none that is about to be cancelled too.
      freed: () => this.#queue.size > 0 && queueMicrotask(() => this.#dispatch()),
      lost: (parcel, reason) => {
        if (this.#isOpen && parcel.fruitlessMoves <= MAX_FRUITLESS_MOVES) this.#enqueue(parcel);
        else parcel.errand.failed(reason);
      },
      closed: () => {
        this.#lines.delete(line);
        this.#pool.countSockets(-1);
        this.#dispatch();
      },
    });
    this.#lines.add(line);
    this.#pool.countSockets(1);
    // Dialling again at once would never end, if the server keeps closing before the first query.
    if (line.isRetired) this.#failQueue("the connection was closed at once");
  }
}
