// The overview's live range: totals since the start, and charts of the last five minutes.
/** @import { ActivityReport } from "../../activity.ts" */
/** @import { Overview } from "../../overview.ts" */
/** @import { Point } from "./series.js" */
import { h } from "preact";
import { Chart } from "./chart.js";
import { bytes, count, counted, duration, NOTHING, rate, share } from "../common/format.js";
import { useResource } from "../common/hooks.js";
import { blockedFigure, figure, Sources, Upstreams } from "./panels.js";
import { percentile, sum } from "./series.js";
import { Tail } from "./tail.js";

/** @param {{ status: Overview }} props */
function Figures({ status }) {
  const { sources, cache, cacheHits, cacheMisses, latency } = status;
  const queries = sum(Object.values(sources));
  const [median, p99] = [0.5, 0.99].map((fraction) => percentile(fraction, latency));
  return h(
    "dl",
    { class: "figures" },
    figure("Queries answered", count(queries), `${count(status.activeQueries)} waiting on upstreams`),
    figure(
      "Cache hit ratio",
      share(cacheHits, cacheHits + cacheMisses),
      `${counted(cache.entries, "entry", "entries")}, ${bytes(cache.bytes)} of ${bytes(cache.capacity)}`,
    ),
    figure(
      "Median latency",
      median ? duration(median) : NOTHING,
      p99 ? `99% within ${duration(p99)}` : "no queries yet",
    ),
    blockedFigure(status, sources),
  );
}

/** @param {{ status: Overview, readings: Point[] }} props */
export function Live({ status, readings }) {
  const activity =
    /** @type {typeof useResource<ActivityReport>} */ (useResource)("activity", { everyMs: 1000 }).result;
  const percentiles = ["p50", "p95", "p99"].map((key) => ({ key, label: key }));
  return [
    h(Figures, { status }),
    h(
      "div",
      { class: "columns" },
      h(Chart, { title: "Queries a second", lines: [{ key: "rate", label: "rate" }], points: readings, format: rate }),
      h(Chart, { title: "Latency", lines: percentiles, points: readings, format: duration, isLog: true }),
    ),
    h(Tail, { queries: activity?.queries ?? [], listen: status.listen }),
    h(
      "div",
      { class: "columns" },
      h(Sources, { sources: status.sources, aside: "since the start" }),
      h(Upstreams, status),
    ),
  ];
}
