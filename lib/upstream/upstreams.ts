// One worker's upstreams. Those that a reload leaves in place keep their sockets.
import { identityOf, type UpstreamSpec } from "../config/values/endpoints.ts";
import type { UpstreamChoice } from "../config/values/kinds.ts";
import type { Settings } from "../config/settings.ts";
import { CallbackTimer } from "../base/timers.ts";
import { Bootstrap, type BootstrapParts } from "./transports/bootstrap.ts";
import { Routes } from "./routes.ts";
import { Upstream, type UpstreamParts } from "./upstream.ts";

/** What the control thread has worked out from the settings. */
export interface UpstreamPlan {
  /** Every upstream in use, by its identity, with its place in shared memory. */
  slots: ReadonlyMap<string, number>;
  /** What `system` stands for. */
  system: readonly UpstreamSpec[];
  /** Who is asked for the address of an upstream that is given by name. */
  bootstrap: readonly UpstreamSpec[];
  /** The addresses of those names that our own data or the system's hosts file holds. */
  addresses: ReadonlyMap<string, string[]>;
  roots: readonly string[];
}

/** The upstreams that one choice in the settings stands for. */
export function specsOf(choice: UpstreamChoice, system: readonly UpstreamSpec[]): readonly UpstreamSpec[] {
  return choice === "none" ? [] : choice === "system" ? system : [choice];
}

type Parts = Omit<UpstreamParts, "roots" | "poolSize" | "addressesOf">;

export class Upstreams {
  readonly #parts: Parts;
  readonly #bootstrapParts: BootstrapParts;
  readonly #bootstrap: Bootstrap;
  readonly #retired = new Set<Upstream>();
  #current = new Map<string, Upstream>();
  #roots = "";
  #poolSize = 1;
  /** The longest that any query has been allowed to wait. */
  #longestTimeoutMs = 0;

  constructor(parts: Parts) {
    this.#parts = parts;
    this.#bootstrapParts = { engine: parts.engine, clock: parts.clock, roots: [], servers: [], ownAddresses: () => [] };
    this.#bootstrap = new Bootstrap(this.#bootstrapParts);
  }

  /** Returns the routes of each view. */
  apply(settings: Settings, { slots, system, roots, bootstrap, addresses }: UpstreamPlan): Routes[] {
    const ownAddresses = (host: string) => addresses.get(host) ?? [];
    Object.assign(this.#bootstrapParts, { roots, servers: bootstrap, ownAddresses });
    const addressesOf = (host: string) => this.#bootstrap.addressesOf(host);
    const before = this.#current;
    const kept = this.#roots === roots.join() ? before : undefined;
    const parts = { ...this.#parts, roots, addressesOf, poolSize: () => this.#poolSize };
    const current = this.#current = new Map<string, Upstream>();
    this.#roots = roots.join();
    this.#poolSize = settings.poolSize;
    const upstreamOf = (spec: UpstreamSpec) =>
      current.getOrInsertComputed(
        identityOf(spec),
        (id) => kept?.get(id) ?? new Upstream(spec, slots.get(id) ?? 0, parts),
      );
    const routes = settings.views.map((view) => new Routes(view, (choice) => specsOf(choice, system).map(upstreamOf)));
    for (const [identity, upstream] of before) if (current.get(identity) !== upstream) this.#retire(upstream);
    this.#longestTimeoutMs = Math.max(this.#longestTimeoutMs, settings.queryTimeoutSecs * 1000);
    return routes;
  }

  close(): void {
    for (const upstream of [...this.#current.values(), ...this.#retired]) upstream.close();
    this.#bootstrap.close();
  }

  /** Queries that began under the old settings may still need it. */
  #retire(upstream: Upstream): void {
    const { timers, clock } = this.#parts;
    const close = new CallbackTimer(() => this.#retired.delete(upstream) && upstream.close());
    this.#retired.add(upstream);
    timers.set(close, clock.now() + this.#longestTimeoutMs + 1);
  }
}
