// Queries over UDP. A forger has to guess both a random ID and one of many random ports, none of which lasts long.
import type { Endpoint } from "../../config/values/endpoints.ts";
import { reasonOf } from "../../base/fault.ts";
import { isOutOfDescriptors } from "../../net/descriptor_budget.ts";
import type { Packet } from "../../net/packet.ts";
import type { Channel, ChannelReceiver, UdpEngine } from "../../net/udp/engine.ts";
import type { Clock } from "../../base/clock.ts";
import { getU16, setU16 } from "../../wire/bytes.ts";
import { Flag } from "../../wire/codes.ts";
import { FLAGS_AT, ID_AT } from "../../wire/header.ts";
import {
  answersQuestion,
  type Canceller,
  failSoon,
  type OutboundQuery,
  type Pool,
  type UpstreamTransport,
} from "./transport.ts";
import { NumberTable } from "../../base/number_table.ts";
import { randomU16, unusedId } from "../../base/random.ts";

/** A port is replaced after so many queries, whose replies all fit in a socket's default buffer, or so much time. */
const MAX_PORT_USES = 128;
const MAX_PORT_AGE_MS = 10_000;
/** Replaced ports stay open for their last replies. While there are this many, ports are not replaced. */
const MAX_RETIRED_PORTS = 512;
const MAX_RETIRED_WHEN_SHORT = 2;
/** Where no descriptor is free, idle connections are closed. A query waits so long, so many times, for one of theirs. */
const DESCRIPTOR_WAIT_MS = 25;
const DESCRIPTOR_WAITS = 20;
const MAX_WAITING_ON_PORT = 16_384;
const CLOSED = "the upstream was closed";

export interface UdpTransportParts {
  engine: UdpEngine;
  pool: Pool;
  clock: Clock;
}

export class UdpTransport implements UpstreamTransport {
  readonly #peer: Endpoint;
  readonly #parts: UdpTransportParts;
  readonly #ports: (Port | undefined)[] = [];
  readonly #retired = new Set<Port>();
  #latest: Port | undefined;
  #isClosed = false;

  constructor(peer: Endpoint, parts: UdpTransportParts) {
    this.#peer = peer;
    this.#parts = parts;
  }

  send(outbound: OutboundQuery): Canceller {
    return this.#send(outbound, DESCRIPTOR_WAITS);
  }

  close(): void {
    this.#isClosed = true;
    this.#ports.splice(0).forEach((port) => this.#retire(port));
    for (const port of this.#retired) port.failed(CLOSED);
  }

  #send(outbound: OutboundQuery, waits: number): Canceller {
    try {
      // The queries of one batch share a port, and so a system call.
      const latest = this.#latest;
      this.#latest = latest?.channel.isBatching && latest.uses < MAX_PORT_USES ? latest : this.#randomPort();
    } catch (error) {
      return waits > 0 && isOutOfDescriptors(error)
        ? this.#sendLater(outbound, waits - 1)
        : failSoon(outbound, reasonOf(error));
    }
    return this.#latest.send(outbound);
  }

  #sendLater(outbound: OutboundQuery, waits: number): Canceller {
    let canceller: Canceller = {
      cancel: this.#parts.clock.after(DESCRIPTOR_WAIT_MS, () => {
        if (this.#isClosed) outbound.failed(CLOSED);
        else canceller = this.#send(outbound, waits);
      }),
    };
    return { cancel: () => canceller.cancel(outbound) };
  }

  #randomPort(): Port {
    const { engine, pool, clock } = this.#parts;
    while (this.#ports.length > pool.size) this.#retire(this.#ports.pop());
    const isShort = engine.isShortOfPorts;
    const index = isShort ? this.#slotWithoutGrowing() : randomU16() % pool.size;
    const now = clock.now();
    const old = this.#ports[index];
    const isSound = old !== undefined && !old.hasFailed && !old.channel.isStale;
    if (isSound) {
      const isWorn = old.uses >= MAX_PORT_USES || now - old.openedAt >= MAX_PORT_AGE_MS;
      if (!isWorn || this.#retired.size >= (isShort ? MAX_RETIRED_WHEN_SHORT : MAX_RETIRED_PORTS)) return old;
    }
    try {
      this.#ports[index] = new Port(engine, this.#peer, now);
    } catch (error) {
      if (isSound && isOutOfDescriptors(error)) return old;
      throw error;
    }
    pool.countSockets(1);
    this.#retire(old);
    return this.#ports[index];
  }

  /** Gives up one port, unless it is the only one, and chooses among the others. */
  #slotWithoutGrowing(): number {
    const ports = this.#ports.splice(0).filter(Boolean);
    if (ports.length > 1) this.#retire(ports.pop());
    this.#ports.push(...ports);
    return randomU16() % Math.max(ports.length, 1);
  }

  #retire(port: Port | undefined): void {
    if (!port) return;
    if (port === this.#latest) this.#latest = undefined;
    this.#retired.add(port);
    port.whenUnused(() => {
      port.channel.close();
      this.#retired.delete(port);
      this.#parts.pool.countSockets(-1);
    });
  }
}

class Port implements ChannelReceiver, Canceller {
  readonly channel: Channel;
  readonly openedAt: number;
  uses = 0;
  hasFailed = false;
  readonly #waiting = new NumberTable<OutboundQuery>();
  #onUnused: (() => void) | undefined;

  constructor(engine: UdpEngine, peer: Endpoint, now: number) {
    this.channel = engine.connect(peer, this);
    this.openedAt = now;
  }

  send(outbound: OutboundQuery): Canceller {
    if (this.#waiting.size >= MAX_WAITING_ON_PORT) return failSoon(outbound, "too many queries are waiting for it");
    const id = unusedId(this.#waiting);
    setU16(outbound.query, ID_AT, id);
    this.#waiting.set(id, outbound);
    this.uses++;
    this.channel.send(outbound.query);
    return this;
  }

  cancel(outbound: OutboundQuery): void {
    this.#forget(getU16(outbound.query, ID_AT), outbound);
  }

  received({ bytes, length, capacity }: Packet): void {
    const id = getU16(bytes, ID_AT);
    const outbound = this.#waiting.get(id);
    if (!outbound || !answersQuestion(outbound.query, bytes, length)) return;
    // A reply far larger than we offered to take has been cut by the socket, which is truncation like any other.
    if (length === capacity) setU16(bytes, FLAGS_AT, getU16(bytes, FLAGS_AT) | Flag.TC);
    if (outbound.replied(bytes, length)) this.#forget(id, outbound);
  }

  failed(reason: string): void {
    this.hasFailed = true;
    for (const [id, outbound] of this.#waiting.entries()) if (this.#forget(id, outbound)) outbound.failed(reason);
  }

  whenUnused(callback: () => void): void {
    if (this.#waiting.size === 0) callback();
    else this.#onUnused = callback;
  }

  #forget(id: number, outbound: OutboundQuery): boolean {
    if (!this.#waiting.delete(id, outbound)) return false;
    if (this.#waiting.size === 0) this.#onUnused?.();
    return true;
  }
}
