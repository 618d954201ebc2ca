// The control thread: it loads settings and files, starts the workers, and applies each change. It serves no query.
import manifest from "../../../deno.json" with { type: "json" };
import type { AdminBackend, ServerStatus } from "../../admin/backend.ts";
import { reasonOf, UserError } from "../../base/fault.ts";
import type { HostLookup } from "../../base/host_lookup.ts";
import type { StateFolder } from "../../base/state_folder.ts";
import type { Layer } from "../../config/layer.ts";
import type { LoadedSettings } from "../../config/load.ts";
import type { Settings } from "../../config/settings.ts";
import { type Endpoint, printEndpoint, printListen } from "../../config/values/endpoints.ts";
import type { Environment } from "../../config/variables.ts";
import type { History } from "../../history/mod.ts";
import { Count, Counters, CounterTotals } from "../../observe/counters.ts";
import { SharedGauge } from "../../observe/gauge.ts";
import { log } from "../../observe/log.ts";
import type { AnsweredQuery } from "../../observe/query_buffer.ts";
import type { Explanation } from "../../observe/trace.ts";
import { tracingShare } from "../../observe/tracing/tracing.ts";
import type { ExplainRequest } from "../../resolve/explain.ts";
import type { RecordStore, RuleSet, ZoneHistory } from "../../store/mod.ts";
import type { WireName } from "../../wire/name.ts";
import { chooseEngine } from "../engines.ts";
import { shrinkHeap } from "../../base/garbage.ts";
import { Configuration } from "../loading/configuration.ts";
import { Files } from "../loading/files.ts";
import { upstreamsIn } from "../loading/upstream_plan.ts";
import { Watcher } from "../loading/watcher.ts";
import type { EngineName, Plan } from "../plan.ts";
import { allocateSharedMemory, type SharedMemory } from "../shared_memory.ts";
import type { Signing } from "../signing/signing.ts";
import { Authority } from "./authority.ts";
import { CacheControl } from "./cache_control.ts";
import { servingSink } from "./database.ts";
import { hostLookup } from "./host_addresses.ts";
import { ListControl } from "./list_control.ts";
import { Outside } from "./outside.ts";
import { QueryFeed } from "./query_feed.ts";
import { databaseOf, openState } from "./state.ts";
import type { Thread, ThreadEvents } from "./thread.ts";
import { UpstreamSlots } from "./upstream_slots.ts";
import { WorkerPool } from "./worker_pool.ts";

/** A load that takes longer has read large files, and has left much garbage. */
const LARGE_LOAD_MS = 200;

export interface ServerOptions {
  /** The flags and variables, which stand above the file at each reload. */
  given: readonly Layer[];
  settings: LoadedSettings;
  environment: Environment;
  spawn(events: ThreadEvents): Thread;
  /** Only resolves, for `explain`: it opens no port and writes no file. */
  isDryRun?: boolean;
  onReloaded?(settings: Settings): void;
}

export class Server implements AdminBackend {
  readonly totals: CounterTotals;
  readonly counters: Counters;
  readonly lists = new ListControl({
    loaded: () => this.#configuration.loaded,
    addressesOf: (host) => this.#pool.addressesOf(host),
    apply: () => this.reload(),
  });
  readonly zones: Authority;
  store: RecordStore | undefined;
  rules: RuleSet | undefined;
  zoneHistory: ZoneHistory | undefined;
  /** With `--state-dir`. A dry run does not hold it, and must write nothing there. */
  state: StateFolder | undefined;
  /** With `--sign`. */
  signing: Signing | undefined;
  readonly #options: ServerOptions;
  readonly #engine: EngineName;
  readonly #memory: SharedMemory;
  readonly #pool: WorkerPool;
  readonly #slots: UpstreamSlots;
  readonly #cacheControl: CacheControl;
  readonly #feed: QueryFeed;
  readonly #outside: Outside;
  readonly #watcher: Watcher;
  readonly #lookup: HostLookup;
  /** Undoes the start, last step first. */
  readonly #opened = new AsyncDisposableStack();
  readonly #startedAt = Date.now();
  #configuration!: Configuration;
  #loadedAt = this.#startedAt;
  #isReady = false;
  #reloading: Promise<unknown> = Promise.resolve();
  #nextReload: Promise<string[]> | undefined;

  /** Resolves once everything is loaded and listening. Otherwise it leaves nothing open. */
  static async start(options: ServerOptions): Promise<Server> {
    const server = new Server(options);
    try {
      await server.#start();
      return server;
    } catch (error) {
      await server.close();
      await server.#pool.close();
      throw error;
    }
  }

  private constructor(options: ServerOptions) {
    const { settings } = options.settings;
    const { workers } = settings;
    const traceShare = options.isDryRun ? 0 : tracingShare(options.environment);
    const engine = this.#engine = chooseEngine(settings);
    const memory = this.#memory = allocateSharedMemory(settings);
    const counters = this.counters = new Counters(memory.counters, workers);
    const zones = this.zones = new Authority({
      loaded: () => this.#configuration.loaded,
      store: () => this.store,
      history: () => this.zoneHistory,
      apply: () => this.#apply(),
      dsOf: (origin) => this.signing?.dsOf(origin),
    });
    const spawn = (died: ThreadEvents["died"]) =>
      options.spawn({ died, zones, exportTrace: (trace) => this.#outside.tracing?.export(trace) });
    this.#options = options;
    this.#lookup = hostLookup(() => this.#configuration.loaded, counters);
    this.totals = new CounterTotals(memory.counters);
    this.#pool = new WorkerPool({ workers, setup: { engine, memory, traceShare }, counters, spawn });
    this.#watcher = new Watcher(settings.config, () => this.reload());
    this.#slots = new UpstreamSlots(memory.health);
    this.#cacheControl = new CacheControl(memory.cache, workers);
    this.#feed = new QueryFeed(memory.queryBuffers, this.#pool, counters, () => this.settings);
    const parts = { feed: this.#feed, cacheControl: this.#cacheControl, lookup: this.#lookup };
    this.#outside = new Outside({ server: this, environment: options.environment, engine, memory, ...parts });
  }

  /** With `--admin`. */
  get history(): History | undefined {
    return this.#outside.history;
  }

  /** Where the admin port is, once it is open. */
  get admin(): Endpoint | undefined {
    return this.#outside.admin;
  }

  get settings(): Settings {
    return this.#configuration.loaded.settings;
  }

  get token(): string | undefined {
    return this.#configuration.loaded.token;
  }

  status(): ServerStatus {
    const { settings } = this;
    return {
      version: manifest.version,
      engine: this.#engine,
      listen: this.#outside.ports?.bindings.map(printListen) ?? [],
      workers: settings.workers,
      isReady: this.#isReady && this.#pool.alive > 0,
      activeQueries: new SharedGauge(this.#memory.waiting).total,
      connections: new SharedGauge(this.#memory.connections).total,
      cache: { ...this.#cacheControl.cache.totals, capacity: settings.cacheSize },
      upstreams: this.#slots.statuses(),
      local: this.zones.counts,
      startedAt: this.#startedAt,
      loadedAt: this.#loadedAt,
      faults: this.#configuration.faults,
      needRestart: this.#configuration.needRestart,
    };
  }

  explain(asked: ExplainRequest): Promise<Explanation> {
    return this.#pool.explain(asked);
  }

  flush(only?: { name: WireName; subtree: boolean }): Promise<number> {
    return this.#cacheControl.flush(only);
  }

  watchQueries(visit: (entries: AnsweredQuery[], isSample: boolean) => void): () => void {
    return this.#feed.watch(visit);
  }

  drainQueries(): void {
    this.#feed.drain();
  }

  /** Requests that come during one reload share the next. Never rejects. */
  reload(): Promise<string[]> {
    return this.#reloading = this.#nextReload ??= this.#reloading.then(async () => {
      await this.#watcher.settle();
      this.#nextReload = undefined;
      return this.#isReady ? this.#reload() : ["the server is not serving"];
    });
  }

  /** Stops listening, finishes the queries that are waiting, and saves what is to be saved. */
  async close(): Promise<void> {
    this.#isReady = false;
    this.#watcher.close();
    await this.lists.close();
    await this.#reloading;
    await this.#opened.disposeAsync();
  }

  async #start(): Promise<void> {
    const { given, settings: initial, isDryRun } = this.#options;
    const { settings } = initial;
    const state = this.state = this.#opened.use(await openState(settings, isDryRun));
    this.#configuration = await Configuration.load(given, initial, new Files(state));
    const database = await databaseOf(settings, state);
    if (database) await this.#followDatabase(database);
    if (state && settings.sign.length > 0) await this.#startSigning(state);
    await this.zones.configure(state);
    const plan = this.#plan();
    if (Date.now() - this.#startedAt > LARGE_LOAD_MS) shrinkHeap();
    if (!isDryRun) await this.#opened.use(this.#outside).open(plan, state);
    this.#opened.defer(() => this.#pool.close());
    await this.#pool.start(plan, this.#outside.ports?.bindings ?? []);
    this.#isReady = true;
    if (isDryRun) return;
    this.#opened.use(this.zones.start());
    await this.lists.start(state);
    this.#watcher.watch([...this.#configuration.paths, ...this.signing?.paths ?? []], this.#startedAt);
    const { version, listen, engine, workers, upstreams } = this.status();
    const admin = this.admin && `http://${printEndpoint(this.admin)}`;
    const tokenFile = admin && this.#configuration.loaded.tokenFile;
    const labels = upstreams.map(({ label }) => label);
    log.info("serving", { version, listen, engine, workers, upstreams: labels, admin, tokenFile });
  }

  async #followDatabase(location: string): Promise<void> {
    const { openStore, ZoneHistory } = await import("../../store/mod.ts");
    const store = this.store = await openStore(location, { readOnly: this.#options.isDryRun, lookup: this.#lookup });
    this.#opened.defer(() => store.close());
    const history = this.zoneHistory = new ZoneHistory(() => this.settings.allowTransfer.length > 0);
    const sink = servingSink((records) => {
      this.zones.database = records;
      this.signing?.databaseChanged(records.shared);
      return this.zones.announce(this.#pool.publish(records.shared));
    }, history);
    await store.follow({ ...sink, publishRules: (rules) => this.#pool.publishRules(this.rules = rules) });
  }

  async #startSigning(state: StateFolder): Promise<void> {
    const { Signing } = await import("../signing/signing.ts");
    const parts = { state, store: this.store, served: () => this.#configuration.loaded };
    this.signing = this.#opened.use(await Signing.start(parts, this.zones.database?.shared));
  }

  async #reload(): Promise<string[]> {
    const configuration = this.#configuration;
    const startedAt = Date.now();
    try {
      await configuration.reload();
      configuration.faults.push(...await this.signing?.reload() ?? []);
      await this.zones.configure(this.state);
      await this.#apply();
      if (this.#options.isDryRun) return configuration.faults;
      this.lists.follow();
      this.history?.names.forget();
      this.#options.onReloaded?.(this.settings);
      await this.#feed.configure(this.settings);
    } catch (error) {
      configuration.faults.push(reasonOf(error));
      if (!(error instanceof UserError)) this.counters.add(Count.internalErrors);
    }
    const { faults, paths } = configuration;
    this.#watcher.watch([...paths, ...this.signing?.paths ?? []], startedAt);
    this.counters.add(faults.length > 0 ? Count.failedReloads : Count.reloads);
    for (const fault of faults) log.error("a change was refused, and what it touches stays as it was", { fault });
    if (Date.now() - startedAt > LARGE_LOAD_MS) shrinkHeap();
    if (faults.length > 0) return faults;
    this.#loadedAt = startedAt;
    log.info("reloaded", {
      upstreams: this.#slots.statuses().map(({ label }) => label),
      ...this.zones.counts,
    });
    return faults;
  }

  #apply(): Promise<void> {
    return this.zones.announce(this.#pool.apply(this.#plan()));
  }

  #plan(): Plan {
    const { local } = this.zones;
    const { settings, upstreams, lists, geography, identity, tsigKeys } = this.#configuration.loaded;
    const slots = this.#slots.assign(upstreamsIn(settings, upstreams.system));
    const zoneKeys = this.signing?.keys;
    return { settings, upstreams: { ...upstreams, slots }, local, lists, geography, identity, tsigKeys, zoneKeys };
  }
}
