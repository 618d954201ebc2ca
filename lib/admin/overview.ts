// The server's state and counters as JSON. The dashboard draws its charts from the change between two of these.
import { Count, LATENCY_BOUNDS, UpstreamCount } from "../observe/counters.ts";
import type { AdminBackend, ServerStatus, UpstreamStatus } from "./backend.ts";
import { type RunningPause, runningPauses } from "./rules.ts";

/** `/api/zones` has them all. */
const MOST_ZONE_FAULTS = 20;

export interface Overview extends Omit<ServerStatus, "upstreams"> {
  /** Milliseconds since 1970, by the server's clock. */
  time: number;
  hasToken: boolean;
  hasDatabase: boolean;
  /** How many allow and block rules the database has. */
  ownRules: number;
  pauses: RunningPause[];
  /** Why lists could not be downloaded, each after its URL. */
  listFaults: string[];
  /** What keeps the database or a zone from being current. */
  dataFaults: string[];
  memoryBytes: number;
  /** Queries answered, by where the answer came from. */
  sources: Record<string, number>;
  cacheHits: number;
  cacheMisses: number;
  /** The queries in each bucket alone. The last bucket has no bound. */
  latency: { boundsMs: readonly number[]; buckets: number[] };
  upstreams: (Omit<UpstreamStatus, "slot"> & Record<keyof typeof UpstreamCount, number>)[];
}

export function overviewOf(backend: AdminBackend): Overview {
  const { totals } = backend;
  const status = backend.status();
  const sources: Record<string, number> = {};
  for (const { source, count } of totals.queries()) sources[source] = (sources[source] ?? 0) + count;
  const countsOf = (slot: number) =>
    Object.fromEntries(
      Object.entries(UpstreamCount).map(([name, count]) => [name, totals.forUpstream(slot, count)]),
    ) as Record<keyof typeof UpstreamCount, number>;
  const failing = backend.lists.statuses().filter(({ isUrl, fault }) => isUrl && fault);
  return {
    ...status,
    time: Date.now(),
    hasToken: Boolean(backend.token),
    hasDatabase: backend.store !== undefined,
    ownRules: backend.rules?.rules.length ?? 0,
    pauses: runningPauses(backend.rules?.pauses),
    listFaults: [...new Set(failing.map(({ source, fault }) => `${source}: ${fault}`))],
    dataFaults: dataFaultsOf(backend),
    memoryBytes: Deno.memoryUsage().rss,
    sources,
    cacheHits: totals.get(Count.cacheHits),
    cacheMisses: totals.get(Count.cacheMisses),
    latency: { boundsMs: LATENCY_BOUNDS, buckets: totals.latency().buckets },
    upstreams: status.upstreams.map(({ slot, ...upstream }) => ({ ...upstream, ...countsOf(slot) })),
  };
}

function dataFaultsOf({ settings, store, zones }: AdminBackend): string[] {
  const states = { serving: "", hidden: "", waiting: " has no copy yet", expired: " has expired" };
  const hasPeers = settings.secondary.length + settings.notify.length > 0;
  const failing = (hasPeers ? zones.statuses() : []).filter(({ state, fault }) => states[state] || fault);
  const faults = failing.slice(0, MOST_ZONE_FAULTS).map(({ name, state, fault }) =>
    name + states[state] + (fault ? `: ${fault}` : "")
  );
  if (failing.length > faults.length) faults.push(`${failing.length - faults.length} more zones have faults`);
  if (store?.available === false) faults.unshift("the database cannot be read, so its last records stay in service");
  return faults;
}
