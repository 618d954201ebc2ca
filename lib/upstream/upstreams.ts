// One worker's upstreams. Those that a reload leaves in place keep their sockets.
import { CallbackTimer } from "../base/timers.ts";
import type { Settings, ViewSettings } from "../config/settings.ts";
import { identityOf, ROOT_UPSTREAM, type UpstreamSpec } from "../config/values/endpoints.ts";
import type { UpstreamChoice } from "../config/values/kinds.ts";
import type { WireRecord } from "../wire/records/record.ts";
import { Routes } from "./routes.ts";
import { Bootstrap, type BootstrapParts } from "./transports/bootstrap.ts";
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
  /** The records of `--root-hints` and `--trust-anchor`. */
  hints: readonly WireRecord[];
  anchors: readonly WireRecord[];
}

export function resolvesFromRoot({ resolver, fallback, forward }: ViewSettings): boolean {
  const choices = [...resolver, ...fallback, ...forward.map((rule) => rule.upstream)];
  return choices.some((choice) => typeof choice === "object" && choice.protocol === "root");
}

export function validatesIn(view: ViewSettings, { dnssec }: Pick<Settings, "dnssec">): boolean {
  return dnssec === "on" || dnssec === "auto" && resolvesFromRoot(view);
}

/** What validation and recursion add to the upstreams, where they are on. */
export interface Resolving {
  openRoot?: UpstreamParts["openRoot"];
  /** Where this changes, what has been learnt from the root is forgotten. */
  rootIdentity: string;
  /** For each view's routes. */
  identities: readonly string[];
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
  #rootIdentity = "";
  #poolSize = 1;
  /** The longest that any query has been allowed to wait. */
  #longestTimeoutMs = 0;

  constructor(parts: Parts) {
    this.#parts = parts;
    this.#bootstrapParts = { engine: parts.engine, clock: parts.clock, roots: [], servers: [], ownAddresses: () => [] };
    this.#bootstrap = new Bootstrap(this.#bootstrapParts);
  }

  /** Returns the routes of each view. */
  apply(
    settings: Settings,
    { slots, system, roots, bootstrap, addresses }: UpstreamPlan,
    { openRoot, rootIdentity, identities }: Resolving,
  ): Routes[] {
    const ownAddresses = (host: string) => addresses.get(host) ?? [];
    Object.assign(this.#bootstrapParts, { roots, servers: bootstrap, ownAddresses });
    const addressesOf = (host: string) => this.#bootstrap.addressesOf(host);
    const before = this.#current;
    const kept = this.#roots === roots.join() ? new Map(before) : undefined;
    if (this.#rootIdentity !== rootIdentity) kept?.delete(identityOf(ROOT_UPSTREAM));
    this.#rootIdentity = rootIdentity;
    const parts = { ...this.#parts, roots, addressesOf, openRoot, poolSize: () => this.#poolSize };
    const current = this.#current = new Map<string, Upstream>();
    this.#roots = roots.join();
    this.#poolSize = settings.poolSize;
    const upstreamOf = (spec: UpstreamSpec) =>
      current.getOrInsertComputed(
        identityOf(spec),
        (id) => kept?.get(id) ?? new Upstream(spec, slots.get(id) ?? 0, parts),
      );
    const routes = settings.views.map((view, index) =>
      new Routes(view, (choice) => specsOf(choice, system).map(upstreamOf), identities[index])
    );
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
