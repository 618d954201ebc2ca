// The upstreams that a name may go to, and whose turn it is.
import { stableId } from "../cache/hash.ts";
import { identityOf } from "../config/values/endpoints.ts";
import type { ViewSettings } from "../config/settings.ts";
import type { WireName } from "../wire/name.ts";
import { State } from "./health.ts";
import type { Upstream } from "./upstream.ts";

export type Strategy = ViewSettings["strategy"];

/** Under `fastest`, one query in so many goes by turn, so that an upstream that has become faster is noticed. */
const EXPLORE_EVERY = 50;
/** Above any cost that a strategy gives. */
const SUSPECT_COST = 1e9;

export class Route {
  /** The same for the same upstreams and anchors, on every server. It is kept with each answer that came this way. */
  readonly id: number;
  readonly resolvers: readonly Upstream[];
  readonly fallbacks: readonly Upstream[];
  /** For a domain that is kept at home by `--forward DOMAIN=none`. */
  homeDomain: WireName | undefined;
  /** Whether it stands for the system's servers, of which there are none yet. */
  awaitsSystem = false;
  readonly #strategy: Strategy;
  #turn = 0;

  constructor(resolvers: readonly Upstream[], fallbacks: readonly Upstream[], strategy: Strategy, trust = "") {
    const identities = [resolvers, fallbacks].map((list) => list.map(({ spec }) => identityOf(spec)).sort());
    this.id = stableId(JSON.stringify(identities) + trust);
    this.resolvers = resolvers;
    this.fallbacks = fallbacks;
    this.#strategy = strategy;
  }

  get isOrdered(): boolean {
    return this.#strategy === "ordered";
  }

  get isEmpty(): boolean {
    return this.resolvers.length + this.fallbacks.length === 0;
  }

  /** Once for each query. */
  advance(): void {
    this.#turn = this.#turn + 1 & 0x3fffffff;
  }

  /** The best of the candidates that is not down, and that the query has not been sent to. */
  choose(candidates: readonly Upstream[], query: { hasAsked(upstream: Upstream): boolean }): Upstream | undefined {
    let best: Upstream | undefined;
    let lowest = Infinity;
    for (let index = 0; index < candidates.length; index++) {
      const upstream = candidates[index];
      const state = upstream.breaker.lookAtState();
      if (state === State.down || query.hasAsked(upstream)) continue;
      const cost = this.#costOf(upstream, index, candidates.length) + (state === State.suspect ? SUSPECT_COST : 0);
      if (cost >= lowest) continue;
      best = upstream;
      lowest = cost;
    }
    return best;
  }

  #costOf(upstream: Upstream, index: number, count: number): number {
    const turn = this.#turn;
    switch (this.#strategy) {
      case "fastest":
        return turn % EXPLORE_EVERY === 0 ? (index + turn / EXPLORE_EVERY) % count : upstream.health.roundTripMs;
      case "round-robin":
        return (index + turn) % count;
      case "least-busy":
        return upstream.waiting * count + (index + turn) % count;
      case "ordered":
        return index;
    }
  }
}
