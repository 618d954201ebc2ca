// Every metric, in one list. No label holds a name that was asked for, or a client's address.
import { Count, type CounterTotals, LATENCY_BOUNDS, UpstreamCount } from "../observe/counters.ts";
import type { RuleSet } from "../store/mod.ts";
import type { ListStatus, ServerStatus, UpstreamStatus } from "./backend.ts";
import type { Metric, Sample } from "./exposition.ts";
import { runningPauses } from "./rules.ts";

function metricOf(type: Metric["type"]): (name: string, help: string, value: number | Sample[]) => Metric {
  return (name, help, value) => ({ name, type, help, samples: typeof value === "number" ? [{ value }] : value });
}

const counter = metricOf("counter");
const gauge = metricOf("gauge");
const histogram = metricOf("histogram");

function by(label: string, values: Record<string, number>): Sample[] {
  return Object.entries(values).map(([name, value]) => ({ labels: { [label]: name }, value }));
}

/** Rounded, since 0.005 / 1000 is not the number that prints as 0.000005. */
function seconds(milliseconds: number): number {
  return Number((milliseconds / 1000).toPrecision(13));
}

function querySamples(totals: CounterTotals): Sample[] {
  const samples: Sample[] = totals.queries().map(({ count, ...labels }) => ({ labels, value: count }));
  // One series is always there, so that a sum is 0 and not absent before the first query.
  const first = { transport: "udp", type: "A", rcode: "NOERROR", source: "cache" };
  const hasFirst = samples.some(({ labels }) => Object.entries(first).every(([key, value]) => labels![key] === value));
  return hasFirst ? samples : [{ labels: first, value: 0 }, ...samples];
}

function latencySamples(totals: CounterTotals): Sample[] {
  const { buckets, sumMs } = totals.latency();
  const bounds = [...LATENCY_BOUNDS.map((bound) => String(seconds(bound))), "+Inf"];
  let count = 0;
  return [
    ...bounds.map((le, bucket) => ({ suffix: "_bucket", labels: { le }, value: count += buckets[bucket] })),
    { suffix: "_sum", value: seconds(sumMs) },
    { suffix: "_count", value: count },
  ];
}

function upstreamMetrics(totals: CounterTotals, upstreams: UpstreamStatus[]): Metric[] {
  // Two URLs that differ only in a secret have one label, and Prometheus refuses a series that is given twice.
  const names = upstreams.map(({ label }, index) => {
    const earlier = upstreams.slice(0, index).filter((other) => other.label === label).length;
    return earlier ? `${label} (${earlier + 1})` : label;
  });
  const each = (read: (upstream: UpstreamStatus) => number): Sample[] =>
    upstreams.map((upstream, index) => ({ labels: { upstream: names[index] }, value: read(upstream) }));
  const counted = (count: number): Sample[] => each(({ slot }) => totals.forUpstream(slot, count));
  // deno-fmt-ignore
  return [
    gauge("dnsd_upstream_up", "0 while the upstream's breaker is open, else 1.", each(({ state }) => Number(state !== "down"))),
    gauge("dnsd_upstream_suspect", "1 while the upstream is ranked last and being checked.", each(({ state }) => Number(state === "suspect"))),
    gauge("dnsd_upstream_round_trip_seconds", "Smoothed round-trip time, or 0 before the first answer.", each(({ roundTripMs }) => seconds(roundTripMs))),
    counter("dnsd_upstream_queries_total", "Messages sent to the upstream.", counted(UpstreamCount.queries)),
    counter("dnsd_upstream_answers_total", "Answers from the upstream.", counted(UpstreamCount.answers)),
    counter("dnsd_upstream_failures_total", "Attempts at the upstream that failed.", counted(UpstreamCount.failures)),
    counter("dnsd_upstream_timeouts_total", "Attempts that the upstream did not answer in time.", counted(UpstreamCount.timeouts)),
    gauge("dnsd_upstream_waiting_queries", "Attempts now waiting on the upstream.", counted(UpstreamCount.waiting)),
    gauge("dnsd_upstream_sockets", "Open sockets and connections in the upstream's pools.", counted(UpstreamCount.sockets)),
  ];
}

function listMetrics(lists: ListStatus[]): Metric[] {
  // Views may read one URL in several ways, and two URLs may differ only in a secret: one that fails is shown.
  const sorted = lists.filter(({ isUrl }) => isUrl).sort((a, b) => Number(a.fault !== null) - Number(b.fault !== null));
  const distinct = [...new Map(sorted.map((list) => [list.source, list])).values()];
  const each = (read: (list: ListStatus) => number): Sample[] =>
    distinct.map((list) => ({ labels: { list: list.source }, value: read(list) }));
  // deno-fmt-ignore
  return [
    gauge("dnsd_list_up", "0 if the last download of the list failed, else 1.", each(({ fault }) => Number(fault === null))),
    gauge("dnsd_list_rules", "Rules in force from the list.", each(({ rules }) => rules)),
    gauge("dnsd_list_checked_time_seconds", "When the list was last known to be current, in seconds since 1970, or 0.", each(({ checkedAt }) => seconds(checkedAt ?? 0))),
    counter("dnsd_list_failures_total", "Downloads of the list that failed.", each(({ failures }) => failures)),
  ];
}

export function collectMetrics(
  totals: CounterTotals,
  status: ServerStatus,
  own?: RuleSet,
  lists: ListStatus[] = [],
): Metric[] {
  const total = (count: keyof typeof Count): number => totals.get(Count[count]);
  const errors = Object.entries(Count).filter(([name]) => name.endsWith("Errors"))
    .map(([name, count]) => [name.slice(0, -"Errors".length), totals.get(count)]);
  const rules = (action: string) => own?.rules.filter((rule) => rule.action === action).length ?? 0;
  const pauses = runningPauses(own?.pauses);
  const { cache, local, version, engine } = status;
  // deno-fmt-ignore
  return [
    counter("dnsd_queries_total", "Queries answered.", querySamples(totals)),
    histogram("dnsd_query_duration_seconds", "Time from a query to its reply, cache hits included.", latencySamples(totals)),
    gauge("dnsd_active_queries", "Queries now waiting on upstreams.", status.activeQueries),
    counter("dnsd_validations_total", "Answers from outside that were validated, by verdict.", (["secure", "insecure", "bogus", "undated"] as const).map((verdict) => ({ labels: { verdict }, value: total(`${verdict}Answers`) }))),
    counter("dnsd_name_server_queries_total", "Messages sent to name servers while resolving from the root.", total("nameServerQueries")),
    counter("dnsd_shared_queries_total", "Queries that joined an identical one in flight.", total("sharedQueries")),
    counter("dnsd_shed_queries_total", "Queries turned away because too many were waiting.", total("shedQueries")),
    counter("dnsd_rate_limited_queries_total", "Queries over a rate limit.", total("limitedQueries")),
    counter("dnsd_hedged_queries_total", "Further attempts made while an earlier one was overdue.", total("hedges")),
    counter("dnsd_errors_total", "Errors, by kind.", by("kind", Object.fromEntries(errors))),
    gauge("dnsd_connections", "Open connections from clients.", status.connections),
    counter("dnsd_refused_connections_total", "Connections refused at a limit.", total("refusedConnections")),

    counter("dnsd_cache_hits_total", "Queries answered from the cache.", total("cacheHits")),
    counter("dnsd_cache_misses_total", "Queries that the cache could not answer.", total("cacheMisses")),
    counter("dnsd_cache_refreshes_total", "Entries fetched anew in the background.", total("cacheRefreshes")),
    counter("dnsd_cache_evictions_total", "Entries removed to make room.", cache.evictions),
    gauge("dnsd_cache_entries", "Entries in the cache.", cache.entries),
    gauge("dnsd_cache_size_bytes", "Bytes that the cache's entries take.", cache.bytes),
    gauge("dnsd_cache_capacity_bytes", "The bound on the cache's size.", cache.capacity),
    counter("dnsd_redis_hits_total", "Lookups that Redis answered.", total("redisHits")),
    counter("dnsd_redis_misses_total", "Lookups that Redis could not answer.", total("redisMisses")),

    ...upstreamMetrics(totals, status.upstreams),

    gauge("dnsd_zones", "Zones loaded.", local.zones),
    gauge("dnsd_records", "Local records loaded.", local.records),
    gauge("dnsd_block_rules", "Blocklist rules loaded.", local.blockRules),
    ...listMetrics(lists),
    gauge("dnsd_own_rules", "Allow and block rules in the database.", by("action", { allow: rules("allow"), block: rules("block") })),
    gauge("dnsd_pause_remaining_seconds", "Time until the last pause of blocking ends, or 0.", Math.max(0, ...pauses.map((pause) => pause.seconds))),
    gauge("dnsd_skipped_lines", "Lines of the loaded files that could not be used.", local.skippedLines),
    counter("dnsd_reloads_total", "Reloads of settings and files.", total("reloads")),
    counter("dnsd_reload_failures_total", "Reloads that met a fault.", total("failedReloads")),
    gauge("dnsd_reload_faults", "Faults at the last reload.", status.faults.length),
    gauge("dnsd_data_age_seconds", "Time since settings and files last loaded without a fault.", seconds(Math.max(0, Date.now() - status.loadedAt))),

    gauge("dnsd_build_info", "Always 1. The labels give the version and the UDP engine.", [{ labels: { version, engine }, value: 1 }]),
    gauge("dnsd_ready", "1 while queries are being served.", Number(status.isReady)),
    gauge("dnsd_workers", "Serving threads.", status.workers),
    counter("dnsd_worker_restarts_total", "Workers that died and were replaced.", total("workerRestarts")),
    counter("dnsd_dropped_events_total", "Lines and traces dropped because their output fell behind.",
      by("output", { log: total("droppedLogLines"), query_log: total("droppedQueryLogLines"), traces: total("droppedTraces") })),
    gauge("process_resident_memory_bytes", "Resident memory of the process.", Deno.memoryUsage().rss),
    gauge("process_start_time_seconds", "When the server started, in seconds since 1970.", seconds(status.startedAt)),
  ];
}
