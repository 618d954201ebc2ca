// The sockets to name servers. One is open only while its server owes a reply, so a lone query has a port of its own.

import type { OpenTransport, TransportParts } from "../upstream/transports/open.ts";
import { failSoon, type OutboundQuery, type UpstreamTransport } from "../upstream/transports/transport.ts";

const DNS_PORT = 53;
/** Of one worker. Fewer UDP sockets are opened where descriptors are short. */
const [MAX_UDP_SOCKETS, MAX_TCP_SOCKETS] = [1024, 32];
const MAX_QUEUED = 16_384;
/** When others wait for a socket, one that has heard nothing for so long is taken from its queries. */
const IDLE_MS = 400;
const RETRY_MS = 20;

interface Socket {
  readonly transport: UpstreamTransport;
  queries: number;
  heardAt: number;
}

export interface SocketParts extends TransportParts {
  openTransport: OpenTransport;
}

/** A query's hold on a socket, which it must give up once, whatever came of it. */
export type Release = () => void;

/** The sockets of one protocol. */
export class Sockets {
  readonly #protocol: "udp" | "tcp";
  readonly #parts: SocketParts;
  /** By address, oldest first. */
  readonly #open = new Map<string, Socket>();
  /** Oldest first. Each tries to send, and returns whether it has. */
  readonly #queue = new Set<() => boolean>();
  #stopRetrying: (() => void) | undefined;
  #isClosed = false;

  constructor(protocol: "udp" | "tcp", parts: SocketParts) {
    this.#protocol = protocol;
    this.#parts = { ...parts, pool: { size: 1, countSockets: parts.pool.countSockets } };
  }

  /** Never calls back before it returns. */
  send(address: string, outbound: OutboundQuery): Release {
    if (this.#isClosed || this.#queue.size >= MAX_QUEUED) {
      const canceller = failSoon(outbound, "no socket is free");
      return () => canceller.cancel(outbound);
    }
    let release = this.#queue.size > 0 && !this.#open.has(address) ? undefined : this.#sendNow(address, outbound);
    if (release) return release;
    const retry = () => (release = this.#sendNow(address, outbound)) !== undefined;
    this.#queue.add(retry);
    this.#retrySoon();
    return () => release ? release() : this.#queue.delete(retry);
  }

  close(): void {
    this.#isClosed = true;
    this.#stopRetrying?.();
    this.#queue.clear();
    for (const [address, socket] of this.#open) this.#shut(address, socket);
  }

  #sendNow(address: string, outbound: OutboundQuery): Release | undefined {
    const socket = this.#open.get(address) ?? this.#connect(address);
    if (!socket) return undefined;
    const canceller = socket.transport.send(outbound);
    socket.queries++;
    return () => {
      canceller.cancel(outbound);
      socket.heardAt = this.#parts.clock.now();
      // Put off, since the socket may be in the middle of reading, and the next query may be for the same server.
      if (--socket.queries === 0) this.#shutSoon(address, socket);
    };
  }

  #connect(address: string): Socket | undefined {
    const { clock, engine, openTransport } = this.#parts;
    const isUdp = this.#protocol === "udp";
    const isFull = this.#open.size >= (isUdp ? MAX_UDP_SOCKETS : MAX_TCP_SOCKETS) || isUdp && engine.isShortOfPorts;
    if (isFull && this.#open.size > 0) {
      const idle = this.#open.entries().find(([, { heardAt }]) => clock.now() - heardAt >= IDLE_MS);
      if (!idle) return undefined;
      this.#shut(...idle);
    }
    const spec = { protocol: this.#protocol, host: address, port: DNS_PORT, serverName: "", url: "", label: address };
    const socket = { transport: openTransport(spec, this.#parts), queries: 0, heardAt: clock.now() };
    this.#open.set(address, socket);
    return socket;
  }

  #shutSoon(address: string, socket: Socket): void {
    queueMicrotask(() => {
      if (socket.queries > 0) return;
      this.#shut(address, socket);
      this.#sendQueued();
    });
  }

  #shut(address: string, socket: Socket): void {
    if (this.#open.get(address) !== socket) return;
    this.#open.delete(address);
    socket.transport.close();
  }

  #sendQueued(): void {
    for (const retry of this.#queue) {
      if (!retry()) return this.#retrySoon();
      this.#queue.delete(retry);
    }
  }

  #retrySoon(): void {
    this.#stopRetrying ??= this.#parts.clock.after(RETRY_MS, () => {
      this.#stopRetrying = undefined;
      this.#sendQueued();
    });
  }
}
