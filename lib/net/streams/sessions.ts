// What the connections of every transport share: admission, the count of queries that wait, and an orderly end.
import { reasonOf } from "../../base/fault.ts";
import { Count, type Counters } from "../../observe/counters.ts";
import { log } from "../../observe/log.ts";
import type { Connection, Connections } from "./connections.ts";
import type { Client, Handler } from "../handler.ts";
import { eventLoop } from "../../base/event_loop.ts";

/** The queries of one connection that may be resolving at once. */
export const MAX_WAITING_QUERIES = 256;
const HANDSHAKE_MS = 5000;
/** How long a closing server waits for clients to take their last replies. */
const LAST_WRITE_MS = 1000;

export interface SessionOptions {
  client: Client;
  handler: Handler;
  /** For TLS: resolves to whether the handshake succeeded. */
  handshake?: () => Promise<boolean>;
}

/** The serving of one client's connection. */
export abstract class Session implements Connection {
  activeAt = performance.now();
  protected readonly client: Client;
  protected readonly handler: Handler;
  protected waiting = 0;
  protected isStopped = false;
  #nextAnswer: PromiseWithResolvers<void> | undefined;

  constructor(client: Client, handler: Handler) {
    this.client = client;
    this.handler = handler;
  }

  get isWaiting(): boolean {
    return this.waiting > 0;
  }

  /** Serves until the client has no more to ask. Rejects if the connection breaks. */
  abstract run(): Promise<void>;

  /** Resolves when the replies that are owed have gone out, or never can. */
  abstract drain(): Promise<void>;

  /** May be called again. */
  abstract close(): void;

  stop(): void {
    this.isStopped = true;
  }

  protected noteActivity(): void {
    eventLoop.isWanted = true;
    this.activeAt = performance.now();
  }

  protected noteAnswer(): void {
    this.waiting--;
    this.noteActivity();
    this.#nextAnswer?.resolve();
    this.#nextAnswer = undefined;
  }

  protected async untilWaiting(most: number): Promise<void> {
    while (this.waiting > most) await (this.#nextAnswer ??= Promise.withResolvers()).promise;
  }
}

/** The sessions of one listener. */
export class Sessions {
  readonly #connections: Connections;
  readonly #open = new Set<Session>();
  #isStopped = false;

  constructor(connections: Connections) {
    this.#connections = connections;
  }

  /** Never rejects: no connection's trouble reaches the listener. */
  async serve(session: Session): Promise<void> {
    eventLoop.isWanted = true;
    if (this.#isStopped || !this.#connections.admit(session)) return session.close();
    this.#open.add(session);
    try {
      await session.run();
    } catch (error) {
      log.debug("a connection broke", { reason: reasonOf(error) });
    }
    session.close();
    this.#open.delete(session);
    this.#connections.release(session);
  }

  stop(): void {
    this.#isStopped = true;
    for (const session of this.#open) session.stop();
  }

  async close(): Promise<void> {
    const overdue = Promise.withResolvers<void>();
    const timer = setTimeout(overdue.resolve, LAST_WRITE_MS);
    await Promise.all([...this.#open].map(async (session) => {
      await Promise.race([session.drain(), overdue.promise]);
      session.close();
      this.#connections.release(session);
    }));
    clearTimeout(timer);
  }
}

export interface Handshake {
  /** Rejects if the handshake fails, or once `abandon` is called. */
  done: Promise<unknown>;
  abandon(): void;
}

/** Gives a handshake its time, and tells whether it succeeded. A failure is counted. */
export async function awaitHandshake({ done, abandon }: Handshake, counters: Counters): Promise<boolean> {
  const timer = setTimeout(abandon, HANDSHAKE_MS);
  try {
    await done;
    return true;
  } catch (error) {
    noteFailedHandshake(error, counters);
    return false;
  } finally {
    clearTimeout(timer);
    eventLoop.isWanted = true;
  }
}

export function noteFailedHandshake(error: unknown, counters: Counters): void {
  counters.add(Count.handshakeErrors);
  log.debug("a handshake failed", { reason: reasonOf(error) });
}

export function pause(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}
