import type { UpstreamSpec } from "../config/values/endpoints.ts";
import type { Alarms } from "../base/timers.ts";
import { type Counters, UpstreamCount } from "../observe/counters.ts";
import { Breaker } from "./breaker.ts";
import { Health } from "./health.ts";
import type { Link } from "./transports/transport.ts";
import type { LinkParts, OpenLink } from "./transports/open.ts";
import { ModeMemory } from "./query_mode.ts";

export interface UpstreamParts extends Omit<LinkParts, "pool"> {
  alarms: Alarms;
  counters: Counters;
  healthMemory: SharedArrayBuffer;
  openLink: OpenLink;
  poolSize(): number;
}

/** One worker's dealings with one upstream. */
export class Upstream {
  readonly spec: UpstreamSpec;
  readonly link: Link;
  readonly health: Health;
  readonly breaker: Breaker;
  readonly modes = new ModeMemory();
  /** This worker's queries that it has yet to answer. */
  waiting = 0;
  readonly #slot: number;
  readonly #counters: Counters;
  readonly #open: (spec: UpstreamSpec) => Link;
  #tcpLink: Link | undefined;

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
    this.#open = (each) => parts.openLink(each, { ...parts, pool });
    this.link = this.#open(spec);
    this.health = new Health(parts.healthMemory, slot);
    this.breaker = new Breaker({ ...parts, label: spec.label, health: this.health, link: this.link });
  }

  /** For answers that do not fit in a datagram. */
  get tcpLink(): Link {
    return this.#tcpLink ??= this.#open({ ...this.spec, protocol: "tcp" });
  }

  count(count: number, amount = 1): void {
    this.#counters.addForUpstream(this.#slot, count, amount);
  }

  addWaiting(change: number): void {
    this.waiting += change;
    this.count(UpstreamCount.waiting, change);
  }

  close(): void {
    this.link.close();
    this.#tcpLink?.close();
    this.breaker.stopChecking();
  }
}
