// What a server opens and a dry run does not: ports, the query log, the cache's file and Redis, tracing and the admin port.
import manifest from "../../../deno.json" with { type: "json" };
import type { AdminBackend } from "../../admin/backend.ts";
import type { HostLookup } from "../../base/host_lookup.ts";
import type { StateFolder } from "../../base/state_folder.ts";
import type { Endpoint } from "../../config/values/endpoints.ts";
import type { Environment } from "../../config/variables.ts";
import type { History, HistoryHost } from "../../history/mod.ts";
import { DescriptorBudget } from "../../net/descriptor_budget.ts";
import { Count, type Counters } from "../../observe/counters.ts";
import { SharedGauge } from "../../observe/gauge.ts";
import { startTracing, type Tracing, tracingShare, tracingWarnings } from "../../observe/tracing/tracing.ts";
import { report } from "../loading/configuration.ts";
import type { EngineName, Plan } from "../plan.ts";
import type { SharedMemory } from "../shared_memory.ts";
import type { CacheControl } from "./cache_control.ts";
import { watchDescriptors } from "./descriptor_watch.ts";
import { cannotListen, Ports } from "./ports.ts";
import type { QueryFeed } from "./query_feed.ts";
import { noteAdminAddress } from "./state.ts";

export interface OutsideParts {
  server: AdminBackend & HistoryHost & { counters: Counters };
  environment: Environment;
  engine: EngineName;
  memory: SharedMemory;
  feed: QueryFeed;
  cacheControl: CacheControl;
  lookup: HostLookup;
}

export class Outside implements AsyncDisposable {
  ports: Ports | undefined;
  tracing: Tracing | undefined;
  /** With `--admin`. */
  history: History | undefined;
  /** Where the admin port is. */
  admin: Endpoint | undefined;
  readonly #parts: OutsideParts;
  readonly #opened = new AsyncDisposableStack();

  constructor(parts: OutsideParts) {
    this.#parts = parts;
  }

  async open(plan: Plan, state: StateFolder | undefined): Promise<void> {
    const { server, engine, memory, feed, cacheControl, lookup } = this.#parts;
    const { settings } = plan;
    const opened = this.#opened;
    const budget = new DescriptorBudget(memory.descriptorBudget, new SharedGauge(memory.connections));
    opened.use(watchDescriptors(budget, () => server.settings));
    this.ports = opened.adopt(new Ports(settings.listen, engine, settings.workers), (ports) => ports.close());
    opened.defer(() => feed.close());
    await feed.configure(settings);
    opened.defer(() => cacheControl.close());
    await cacheControl.open(plan, server.counters, lookup);
    await this.#startTracing();
    if (settings.admin) await this.#openAdmin(settings.admin, budget, state);
  }

  /** Closes as much as was opened, last step first. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.#opened.disposeAsync();
  }

  async #startTracing(): Promise<void> {
    const { server, environment, lookup } = this.#parts;
    report(tracingWarnings(environment));
    if (tracingShare(environment) === 0) return;
    const onDropped = () => server.counters.add(Count.droppedTraces);
    const tracing = await startTracing(environment, { version: manifest.version, onDropped, lookup });
    this.tracing = this.#opened.adopt(tracing, () => tracing.close());
  }

  async #openAdmin(endpoint: Endpoint, budget: DescriptorBudget, state: StateFolder | undefined): Promise<void> {
    const { server } = this.#parts;
    const { startAdmin } = await import("../../admin/mod.ts");
    const { History, HISTORY_FILE } = await import("../../history/mod.ts");
    const history = new History(server, { path: state?.pathOf(HISTORY_FILE) });
    this.history = this.#opened.adopt(history, () => history.close());
    try {
      const admin = this.#opened.adopt(startAdmin(server, endpoint, budget), (each) => each.close());
      this.admin = { ...endpoint, port: admin.port };
    } catch (error) {
      throw cannotListen({ ...endpoint, protocol: "dns" }, error, "--admin");
    }
    if (state) this.#opened.use(await noteAdminAddress(state, this.admin));
  }
}
