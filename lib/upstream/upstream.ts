import type { Timers } from "../base/timers.ts";
import type { UpstreamSpec } from "../config/values/endpoints.ts";
import { type Counters, UpstreamCount } from "../observe/counters.ts";
import { Breaker } from "./breaker.ts";
import { Health } from "./health.ts";
import { ModeMemory } from "./query_mode.ts";
import type { OpenTransport, TransportParts } from "./transports/open.ts";
import type { Pool, UpstreamTransport } from "./transports/transport.ts";

export interface UpstreamParts extends Omit<TransportParts, "pool"> {
  timers: Timers;
  counters: Counters;
  healthMemory: SharedArrayBuffer;
  openTransport: OpenTransport;
  poolSize(): number;
  /** There once the settings name `root`, whose code is not loaded before. */
  openRoot?(parts: Omit<UpstreamParts, "openRoot"> & { pool: Pool; health: Health }): UpstreamTransport;
}

/** One worker's dealings with one upstream. */
export class Upstream {
  readonly spec: UpstreamSpec;
  readonly transport: UpstreamTransport;
  readonly health: Health;
  readonly breaker: Breaker;
  readonly modes = new ModeMemory();
  /** This worker's queries that it has yet to answer. */
  waiting = 0;
  readonly #slot: number;
  readonly #counters: Counters;
  readonly #open: (spec: UpstreamSpec) => UpstreamTransport;
  #tcpTransport: UpstreamTransport | undefined;

  /** `slot` is its place in the shared counters and health table. */
  constructor(spec: UpstreamSpec, slot: number, parts: UpstreamParts) {
    const pool = {
      get size() {
        return parts.poolSize();
      },
      countSockets: (change: number) => this.count(UpstreamCount.sockets, change),
    };
    this.spec = spec;
    this.#slot = slot;
    this.#counters = parts.counters;
    this.#open = (each) => parts.openTransport(each, { ...parts, pool });
    const health = this.health = new Health(parts.healthMemory, slot);
    this.transport = spec.protocol === "root" && parts.openRoot?.({ ...parts, pool, health }) || this.#open(spec);
    this.breaker = new Breaker({ ...parts, label: spec.label, health: this.health, transport: this.transport });
  }

  /** For answers that do not fit in a datagram. */
  get tcpTransport(): UpstreamTransport {
    return this.#tcpTransport ??= this.#open({ ...this.spec, protocol: "tcp" });
  }

  count(count: number, amount = 1): void {
    this.#counters.addForUpstream(this.#slot, count, amount);
  }

  addWaiting(change: number): void {
    this.waiting += change;
    this.count(UpstreamCount.waiting, change);
  }

  close(): void {
    this.transport.close();
    this.#tcpTransport?.close();
    this.breaker.stopChecking();
  }
}
