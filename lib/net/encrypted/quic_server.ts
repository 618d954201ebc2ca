// Accepts QUIC connections on a UDP port, and gives each a session.
import type { Endpoint } from "../../config/values/endpoints.ts";
import { Count } from "../../observe/counters.ts";
import { reasonOf } from "../../base/fault.ts";
import { collectGarbage } from "../../base/garbage.ts";
import { log } from "../../observe/log.ts";
import { type Identity, isSameIdentity } from "./certificates.ts";
import { eventLoop } from "../../base/event_loop.ts";
import { QuicSession } from "./quic_session.ts";
import { awaitHandshake, noteFailedHandshake, pause, Sessions } from "../streams/sessions.ts";
import type { ListenerParts, StreamListener } from "../streams/listener.ts";

/** Until its handshake ends a client's address may be forged, so these have a cap of their own and displace no one. */
const MAX_HANDSHAKES = 1024;

/** Deno frees a connection's own memory only when V8 collects its object, and V8 does not know how much that is. */
const ENDED_A_COLLECTION = 256;

const TRANSPORT = {
  alpnProtocols: ["doq"],
  maxConcurrentBidirectionalStreams: 100,
  maxConcurrentUnidirectionalStreams: 0,
  // Out of the way of our own idle limit, which a reload can change, and which spares a client that awaits an answer.
  maxIdleTimeout: 3_600_000,
};

export class QuicServer implements StreamListener {
  readonly port: number;
  readonly #endpoint: Deno.QuicEndpoint;
  readonly #parts: ListenerParts;
  readonly #sessions: Sessions;
  /** One for each certificate so far. All are kept, since Deno stops the endpoint when any of them is collected. */
  readonly #listeners: Deno.QuicListener[] = [];
  #identity: Identity;
  #handshakes = 0;
  #ended = 0;
  #isStopped = false;

  constructor({ host, port }: Endpoint, parts: ListenerParts & { identity: Identity }) {
    this.#parts = parts;
    this.#sessions = new Sessions(parts.connections);
    this.#endpoint = new Deno.QuicEndpoint({ hostname: host, port });
    this.port = this.#endpoint.addr.port;
    this.#identity = parts.identity;
    this.#acceptAll(this.#listen(parts.identity));
  }

  renew(identity: Identity): void {
    if (this.#isStopped || isSameIdentity(identity, this.#identity)) return;
    try {
      this.#listen(identity);
      this.#identity = identity;
    } catch (error) {
      log.error("cannot renew a listener's certificate", { port: this.port, reason: reasonOf(error) });
    }
  }

  stop(): void {
    this.#isStopped = true;
    this.#sessions.stop();
  }

  async close(): Promise<void> {
    await this.#sessions.close();
    this.#endpoint.close();
  }

  /** Sets the endpoint's certificate. Any of its listeners then accepts with that one. */
  #listen({ cert, key }: Identity): Deno.QuicListener {
    const listener = this.#endpoint.listen({ ...TRANSPORT, cert, key });
    this.#listeners.push(listener);
    return listener;
  }

  async #acceptAll(listener: Deno.QuicListener): Promise<void> {
    const { counters } = this.#parts;
    for await (const incoming of listener) {
      eventLoop.isWanted = true;
      if (this.#isStopped || this.#handshakes >= MAX_HANDSHAKES) {
        counters.add(Count.refusedConnections);
        incoming.refuse();
      } else this.#accept(incoming).catch((error) => noteFailedHandshake(error, counters));
    }
  }

  async #accept(incoming: Deno.QuicIncoming): Promise<void> {
    const { counters, handler } = this.#parts;
    // Only this form gives a connection that can be closed during its handshake. No query is read before that ends,
    // so early data cannot be replayed (RFC 9250 §4.5).
    const connection = incoming.accept({ zeroRtt: true });
    this.#handshakes++;
    const isOpen = await awaitHandshake({ done: handshakeOf(connection), abandon: () => connection.close() }, counters);
    this.#handshakes--;
    if (isOpen) await this.#sessions.serve(new QuicSession(connection, handler));
    if (++this.#ended % ENDED_A_COLLECTION === 0) collectGarbage();
  }
}

/** Deno resolves `handshake` when it fails too. In that case `closed` settles in the same turn of the event loop. */
function handshakeOf(connection: Deno.QuicConn): Promise<void> {
  const closed = connection.closed.then(() => Promise.reject(new Error("the connection was closed")));
  return Promise.race([closed, connection.handshake.then(() => pause(0))]);
}
