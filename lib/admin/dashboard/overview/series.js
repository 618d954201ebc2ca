// From the server's running totals to rates and percentiles.
/** @import { Overview } from "../../overview.ts" */

/** @typedef {{ time: number, queries: number, buckets: number[] }} Reading */
/** @typedef {Reading & { rate: number | null, p50: number | null, p95: number | null, p99: number | null }} Point */

const HISTORY_MS = 5 * 60_000;
/** Percentiles look back this far: one second of a quiet server holds too few queries. */
const PERCENTILE_WINDOW_MS = 10_000;
/** A longer silence, as of a hidden tab, shows as a gap. */
const GAP_MS = 5000;

/** @param {number[]} values */
export function sum(values) {
  return values.reduce((total, value) => total + value, 0);
}

/**
 * Interpolates within a bucket, as Prometheus does.
 * @param {number} fraction
 * @param {{ boundsMs: readonly number[], buckets: number[] }} histogram
 */
export function percentile(fraction, { boundsMs, buckets }) {
  let rank = fraction * sum(buckets);
  if (rank <= 0) return null;
  for (const [bucket, upper] of boundsMs.entries()) {
    const lower = boundsMs[bucket - 1] ?? 0;
    if (rank <= buckets[bucket]) return lower + (upper - lower) * rank / buckets[bucket];
    rank -= buckets[bucket];
  }
  return boundsMs[boundsMs.length - 1];
}

/**
 * @param {Point[]} history
 * @param {Pick<Overview, "time" | "startedAt" | "sources" | "latency">} status
 * @returns {Point[]}
 */
export function extend(history, { time, startedAt, sources, latency }) {
  // Totals from before a restart, or before the clock was set back, cannot be compared with these.
  const kept = history.filter((point) => point.time >= Math.max(startedAt, time - HISTORY_MS) && point.time < time);
  const reading = { time, queries: sum(Object.values(sources)), buckets: latency.buckets };
  const last = kept.at(-1);
  if (!last || time - last.time > GAP_MS) return [...kept, { ...reading, rate: null, p50: null, p95: null, p99: null }];
  const base = kept.find((point) => time - point.time <= PERCENTILE_WINDOW_MS) ?? last;
  const recent = { ...latency, buckets: latency.buckets.map((queries, bucket) => queries - base.buckets[bucket]) };
  const [p50, p95, p99] = [0.5, 0.95, 0.99].map((fraction) => percentile(fraction, recent));
  return [...kept, { ...reading, rate: 1000 * (reading.queries - last.queries) / (time - last.time), p50, p95, p99 }];
}
