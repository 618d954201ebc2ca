// Which route each name of a view takes.
import type { ViewSettings } from "../config/settings.ts";
import type { UpstreamChoice } from "../config/values/kinds.ts";
import { isPrivateHost } from "../config/values/network.ts";
import { privateZoneAt } from "../local/reverse_names.ts";
import { bytesAsKey } from "../wire/bytes.ts";
import { parentOf, type WireName } from "../wire/name.ts";
import { Type } from "../wire/records/types.ts";
import type { Question } from "./question.ts";
import { Route } from "./route.ts";
import type { Upstream } from "./upstream.ts";

export class Routes {
  /** Whether any name at all goes upstream. */
  readonly forwardsAny: boolean;
  /** For names that would tell a public resolver about our network (RFC 6303, RFC 8375). */
  readonly private: Route;
  readonly #rest: Route;
  /** By the domain's bytes, as text. */
  readonly #domains = new Map<string, Route>();

  /** `trust` stands for whatever else decides which answers are believed. It is empty where all are. */
  constructor(settings: ViewSettings, upstreamsOf: (choice: UpstreamChoice) => Upstream[], trust = "") {
    const { resolver, fallback, forward, strategy } = settings;
    const all = (choices: UpstreamChoice[]) => [...new Set(choices.flatMap(upstreamsOf))];
    const resolvers = all(resolver);
    // A fallback stands in for resolvers, so where there are none it is never asked.
    const fallbacks = resolvers.length > 0 ? all(fallback).filter((each) => !resolvers.includes(each)) : [];
    const isPrivate = ({ spec }: Upstream) => isPrivateHost(spec.host);
    this.#rest = new Route(resolvers, fallbacks, strategy, trust);
    this.#rest.awaitsSystem = this.#rest.isEmpty && resolver.includes("system");
    this.private = new Route(resolvers.filter(isPrivate), fallbacks.filter(isPrivate), strategy, trust);
    // Long lists send many domains to the same few upstreams, which then share a route.
    const shared = new Map<string, Route>();
    for (const [domain, rules] of Map.groupBy(forward, (rule) => bytesAsKey(rule.domain))) {
      const choices = rules.map((rule) => rule.upstream);
      const route = shared.getOrInsertComputed(
        JSON.stringify(choices),
        () => new Route(all(choices), [], strategy, trust),
      );
      route.awaitsSystem = route.isEmpty && choices.includes("system");
      const isAtHome = route.isEmpty && !route.awaitsSystem;
      this.#domains.set(
        domain,
        isAtHome ? Object.assign(new Route([], [], strategy), { homeDomain: rules[0].domain }) : route,
      );
    }
    this.forwardsAny = [this.#rest, ...shared.values()].some((route) => !route.isEmpty || route.awaitsSystem);
  }

  /** A DS record belongs to the parent (RFC 4035 §3.1.4.1), and so takes its route, unless nobody is to be asked. */
  find({ name, type }: Pick<Question, "name" | "type">): Route {
    const own = this.#routeOf(name);
    if (type !== Type.DS || own.homeDomain) return own;
    const parents = this.#routeOf(parentOf(name));
    return parents.isEmpty ? own : parents;
  }

  /** The domain that takes a name out of the public DNS: one that is forwarded, or a private reverse zone. */
  privateDomainOf(name: WireName): WireName | undefined {
    const forwardedAt = this.#forwardedAt(name);
    const at = forwardedAt >= 0 ? forwardedAt : privateZoneAt(name);
    if (at < 0 || name[at] === 0 || this.#routeOf(name).resolvers.some(({ spec }) => spec.protocol === "root")) {
      return undefined;
    }
    return name.subarray(at);
  }

  #routeOf(name: WireName): Route {
    const at = this.#forwardedAt(name);
    if (at >= 0) return this.#domains.get(bytesAsKey(name.subarray(at))) as Route;
    return privateZoneAt(name) >= 0 ? this.private : this.#rest;
  }

  /** Where in a name the longest forwarded domain starts, or -1. */
  #forwardedAt(name: WireName): number {
    if (this.#domains.size === 0) return -1;
    const text = bytesAsKey(name);
    for (let at = 0; at < name.length; at += name[at] + 1) if (this.#domains.has(text.slice(at))) return at;
    return -1;
  }
}
