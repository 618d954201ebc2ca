// Accepts TLS connections, and gives each a session.
//
// This is Node's API because `Deno.listenTls` cannot let go of a client that stalls its handshake or stops reading,
// cannot turn off Nagle's algorithm, and takes a new certificate only with a new socket.
import { once } from "node:events";
import { type AddressInfo, createServer, type Server, type Socket } from "node:net";
import { createSecureContext, type SecureContext, TLSSocket } from "node:tls";
import { type Endpoint, printEndpoint } from "../../config/values/endpoints.ts";
import { reasonOf } from "../../base/fault.ts";
import type { Transport } from "../../observe/labels.ts";
import { log } from "../../observe/log.ts";
import { parseAddress } from "../../wire/address.ts";
import { noteFailedAccept } from "../streams/accept.ts";
import { type Identity, isSameIdentity } from "./certificates.ts";
import { awaitHandshake, type Session, type SessionOptions, Sessions } from "../streams/sessions.ts";
import type { ListenerParts, StreamListener } from "../streams/listener.ts";

/** What is spoken inside TLS. */
export interface TlsProtocol {
  transport: Transport;
  alpnProtocols: string[];
  startSession(socket: TLSSocket, options: SessionOptions): Session;
}

/** How long a closed connection's last words may take to leave. */
const FAREWELL_MS = 100;

const BIND_ERRORS: Record<string, [new (message: string) => Error, string]> = {
  EADDRINUSE: [Deno.errors.AddrInUse, "Address already in use"],
  EADDRNOTAVAIL: [Deno.errors.AddrNotAvailable, "Cannot assign requested address"],
  EACCES: [Deno.errors.PermissionDenied, "Permission denied"],
};

export class TlsServer implements StreamListener {
  port = 0;
  readonly #protocol: TlsProtocol;
  readonly #parts: ListenerParts;
  readonly #sessions: Sessions;
  readonly #server: Server;
  #identity: Identity;
  #context: SecureContext;

  constructor(protocol: TlsProtocol, parts: ListenerParts & { identity: Identity }) {
    this.#protocol = protocol;
    this.#parts = parts;
    this.#sessions = new Sessions(parts.connections);
    this.#identity = parts.identity;
    this.#context = createSecureContext(parts.identity);
    this.#server = createServer({ noDelay: true, allowHalfOpen: true }, (socket) => this.#accept(socket));
  }

  /** Fails with the same errors as Deno's own listeners. */
  async listen({ host, port }: Endpoint): Promise<this> {
    // Node's API throws a missing permission where it cannot be caught, so Deno's is made to throw it first.
    const { state } = Deno.permissions.querySync({ name: "net", host: printEndpoint({ host, port }) });
    if (state !== "granted") Deno.listen({ hostname: host, port }).close();
    try {
      await once(this.#server.listen({ host, port, reusePort: this.#parts.reusePort }), "listening");
    } catch (error) {
      const known = BIND_ERRORS[(error as { code?: string }).code ?? ""];
      throw known ? new known[0](known[1]) : error;
    }
    this.#server.on("error", (error) => noteFailedAccept(error, this.#parts.connections.budget));
    this.port = (this.#server.address() as AddressInfo).port;
    return this;
  }

  renew(identity: Identity): void {
    if (isSameIdentity(identity, this.#identity)) return;
    try {
      this.#context = createSecureContext(identity);
      this.#identity = identity;
    } catch (error) {
      log.error("cannot renew a listener's certificate", { port: this.port, reason: reasonOf(error) });
    }
  }

  stop(): void {
    this.#server.close();
    this.#sessions.stop();
  }

  close(): Promise<void> {
    return this.#sessions.close();
  }

  #accept(plain: Socket): void {
    const { transport, alpnProtocols: ALPNProtocols, startSession } = this.#protocol;
    const { handler, counters } = this.#parts;
    const broke = (error: unknown) => {
      log.debug("a connection broke", { reason: reasonOf(error) });
      plain.destroy();
    };
    plain.on("error", broke);
    try {
      const client = { address: parseAddress(plain.remoteAddress ?? ""), transport };
      const socket = new TLSSocket(plain, { isServer: true, secureContext: this.#context, ALPNProtocols });
      socket.on("error", broke);
      const handshake = () => awaitHandshake({ done: handshakeOf(socket), abandon: () => socket.destroy() }, counters);
      this.#sessions.serve(startSession(socket, { client, handler, handshake }));
    } catch (error) {
      broke(error);
    }
  }
}

/** Closes with TLS's own alert, by which a client tells an orderly end from a cut (RFC 8446 §6.1). */
export function hangUp(socket: TLSSocket, farewell: () => void = () => socket.end()): void {
  if (socket.destroyed) return;
  const timer = setTimeout(() => socket.destroy(), FAREWELL_MS);
  socket.once("close", () => clearTimeout(timer));
  farewell();
}

function handshakeOf(socket: TLSSocket): Promise<void> {
  return new Promise((resolve, reject) => {
    const closed = () => reject(new Error("the connection was closed"));
    socket.once("secure", resolve).once("error", reject).once("_tlsError", reject);
    socket.once("end", closed).once("close", closed);
  });
}
