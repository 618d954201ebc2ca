// One serving thread: its sockets, its upstreams and its stages, wired together.
import { type Clock, systemClock } from "../../base/clock.ts";
import { eventLoop } from "../../base/event_loop.ts";
import { Timers } from "../../base/timers.ts";
import { Blocklists, prepareFor } from "../../blocking/blocklists.ts";
import { RebindProtection } from "../../blocking/rebinding.ts";
import { Rules } from "../../blocking/rules.ts";
import { Cache } from "../../cache/cache.ts";
import { stableId } from "../../cache/hash.ts";
import type { SharedCache } from "../../cache/redis/shared_cache.ts";
import { LocalNames } from "../../local/local_names.ts";
import type { SignedZones } from "../../local/signed/online_dnssec.ts";
import { DescriptorBudget } from "../../net/descriptor_budget.ts";
import { Connections } from "../../net/streams/connections.ts";
import type { UdpEngine } from "../../net/udp/engine.ts";
import { Counters } from "../../observe/counters.ts";
import { SharedGauge } from "../../observe/gauge.ts";
import { QueryBuffer } from "../../observe/query_buffer.ts";
import { maskClient } from "../../observe/query_log.ts";
import type { Explanation, QueryTrace } from "../../observe/trace.ts";
import { Clients } from "../../resolve/clients/clients.ts";
import { type Locate, openGeography } from "../../resolve/clients/geography.ts";
import { RateLimits } from "../../resolve/clients/rate_limits.ts";
import { explain, type ExplainRequest } from "../../resolve/explain.ts";
import type { LookupParts } from "../../resolve/fetch/shared_lookup.ts";
import { resolveHost } from "../../resolve/host_addresses.ts";
import { Recorder } from "../../resolve/replies/recorder.ts";
import { Resolver } from "../../resolve/resolver.ts";
import { Responder } from "../../resolve/responder.ts";
import type { Stage } from "../../resolve/stage.ts";
import type { ZoneService } from "../../transfer/mod.ts";
import { HedgeBudget } from "../../upstream/hedge_budget.ts";
import type { Routes } from "../../upstream/routes.ts";
import { type OpenTransport, openTransport } from "../../upstream/transports/open.ts";
import { Upstreams } from "../../upstream/upstreams.ts";
import { openEngine } from "../engines.ts";
import type { Binding, Plan, Revision, Setup } from "../plan.ts";
import { Listeners } from "./listeners.ts";
import { withPause } from "./pauses.ts";
import { NOT_RESOLVING, planResolving } from "./resolving.ts";

const DRAIN_POLL_MS = 10;

/** What only the service's own thread can give it. */
export interface Host {
  /** False inside another program, whose event loop must not be kept waiting. */
  ownsThread: boolean;
  exportTrace(trace: QueryTrace): void;
  /** The control thread, for transfers, NOTIFY and updates. */
  zones?: ZoneService;
  stage?: Stage;
  clock?: Clock;
  openTransport?: OpenTransport;
}

export class Service {
  readonly responder: Responder;
  readonly #parts: { -readonly [Name in keyof LookupParts]: LookupParts[Name] };
  readonly #engine: UdpEngine;
  readonly #upstreams: Upstreams;
  readonly #resolver: Resolver;
  readonly #recorder: Recorder;
  readonly #limits: RateLimits;
  readonly #connections: Connections;
  readonly #listeners: Listeners;
  readonly #zones: ZoneService | undefined;
  #plan: Plan;
  #routes: Routes[] = [];
  #resolving = NOT_RESOLVING;
  #signed: SignedZones | undefined;

  static async open(setup: Setup, plan: Plan, revision: Revision, host: Host): Promise<Service> {
    const service = new Service(setup, plan, host);
    await service.apply(plan, revision);
    service.#parts.sharedCache = await service.#openSharedCache();
    return service;
  }

  private constructor(setup: Setup, plan: Plan, host: Host) {
    const { worker, memory, traceShare } = setup;
    const { clock = systemClock, stage, exportTrace } = host;
    const { settings } = this.#plan = plan;
    this.#zones = host.zones;
    const counters = new Counters(memory.counters, worker);
    const cache = new Cache(memory.cache, worker);
    const [waiting, connections] = [memory.waiting, memory.connections].map((each) => new SharedGauge(each, worker));
    // The worker that this one replaces may have died holding any of these.
    cache.recover();
    counters.clearGauges();
    for (const gauge of [waiting, connections]) gauge.release(gauge.share);

    const descriptors = new DescriptorBudget(memory.descriptorBudget, connections);
    const engine = this.#engine = openEngine(setup, counters, { ownsThread: host.ownsThread, budget: descriptors });
    const timers = new Timers(clock);
    const budget = new HedgeBudget();
    this.#parts = { clock, timers, counters, cache, waiting, budget, settings, sharedCache: undefined };
    const healthMemory = memory.health;
    this.#upstreams = new Upstreams({
      engine,
      clock,
      timers,
      counters,
      healthMemory,
      openTransport: host.openTransport ?? openTransport,
    });
    const resolver = this.#resolver = new Resolver(this.#parts, stage);
    const queryBuffer = new QueryBuffer(memory.queryBuffers[worker]);
    const recorder = this.#recorder = new Recorder({ clock, counters, queryBuffer, traceShare, exportTrace });
    const limits = this.#limits = new RateLimits(memory.limits);
    const policy = { clients: new Clients(settings), views: [] };
    const handler = this.responder = new Responder(
      { resolver, limits, recorder, counters, usesFastPath: !stage },
      policy,
    );
    this.#connections = new Connections(connections, counters, { budget: descriptors });
    this.#listeners = new Listeners(setup, { engine, handler, counters, connections: this.#connections });
  }

  /** Queries that are under way finish by the plan under which they began. */
  async apply(plan: Plan, revision: Revision): Promise<void> {
    const locate: Locate | undefined = plan.geography && await openGeography(plan.geography);
    await prepareFor(plan.lists.flat());
    await this.#applyAuthority(plan);
    this.#resolving = await planResolving(plan, this.#parts, this.#resolving);
    const signing = plan.zoneKeys && await import("./signed_zones.ts");
    this.#signed = signing?.signZones(plan.zoneKeys ?? [], this.#parts.clock, this.#signed);
    const { settings } = this.#plan = plan;
    this.#parts.settings = settings;
    this.#routes = this.#upstreams.apply(settings, plan.upstreams, this.#resolving);
    this.#limits.globalRate = settings.rateLimit;
    this.#limits.clientRate = settings.clientRateLimit;
    this.#connections.limit = settings.maxConnections;
    this.#connections.idleTimeoutMs = settings.idleTimeoutSecs * 1000;
    this.#listeners.identity = plan.identity;
    this.#serve(revision, new Clients(settings, locate));
  }

  advance(revision: Revision): void {
    this.#serve(revision, this.responder.policy.clients);
  }

  /** The two halves of listening. UDP comes second, so that it answers only once every worker has all its ports. */
  listenOnStreams(bindings: Binding[]): Promise<void> {
    return this.#listeners.openStreams(bindings);
  }

  listenOnUdp(bindings: Binding[]): void {
    this.#listeners.openUdp(bindings);
  }

  explain(asked: ExplainRequest): Promise<Explanation> {
    return explain(asked, this.responder.policy, this.#resolver);
  }

  addressesOf(host: string): Promise<string[]> {
    const { views } = this.responder.policy;
    return resolveHost(host, views[views.length - 1], this.#resolver);
  }

  /** Takes no more queries, answers those that are waiting, and lets go of everything. */
  async close(): Promise<void> {
    const { clock, timers, sharedCache } = this.#parts;
    this.#listeners.stop();
    while (this.responder.pending > 0) await new Promise<void>((resolve) => clock.after(DRAIN_POLL_MS, resolve));
    await this.#listeners.close();
    timers.close();
    this.#upstreams.close();
    await Promise.all([this.#engine.close(), sharedCache?.close()]);
  }

  #serve({ generation, database, buffered, rules, pauses = [] }: Revision, clients: Clients): void {
    const { settings, local, lists } = this.#plan;
    const views = settings.views.map(({ name, blockAnswer, rebindProtection }, index) => {
      const ownRules = rules && new Rules(rules, name);
      const names = new LocalNames(local[index], database);
      names.signed = this.#signed;
      return {
        name,
        id: stableId(name),
        generation,
        settings,
        names,
        lists: new Blocklists(lists[index], ownRules),
        blockAnswer,
        rebindProtection: rebindProtection ? new RebindProtection(lists[index], ownRules) : undefined,
        routes: this.#routes[index],
        pause: undefined,
        validator: this.#resolving.validators[index],
      };
    }).map((view) => withPause(view, pauses, this.#parts.clock));
    this.responder.policy = { clients, views };
    const showClient = settings.maskClients ? maskClient : String;
    this.#recorder.interest = { buffered, debug: settings.logLevel === "debug", showClient };
  }

  async #applyAuthority({ settings, tsigKeys }: Plan): Promise<void> {
    const { responder } = this;
    const control = this.#zones;
    const lists = [tsigKeys, settings.allowTransfer, settings.allowUpdate, settings.secondary];
    if (!control || !responder.authority && lists.every((list) => list.length === 0)) return;
    const { AuthorityRequests } = await import("../../resolve/authority/requests.ts");
    const { clock, counters } = this.#parts;
    responder.authority ??= new AuthorityRequests({ clock, counters, recorder: this.#recorder, control });
    responder.authority.keys = tsigKeys;
  }

  async #openSharedCache(): Promise<SharedCache | undefined> {
    const { settings, upstreams: { roots } } = this.#plan;
    if (!settings.redis) return undefined;
    const { SharedCache } = await import("../../cache/redis/shared_cache.ts");
    const { hostLookup } = await import("../control/host_addresses.ts");
    const { counters, clock } = this.#parts;
    const lookup = hostLookup(() => this.#plan, counters);
    const onActivity = () => eventLoop.isWanted = true;
    // The control thread's own connection logs each change.
    return SharedCache.open(settings.redis, { counters, clock, roots, lookup, onActivity, isQuiet: true });
  }
}
