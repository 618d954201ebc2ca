// What the overview and a device's page share: the choice of a range, and the history's figures for it.
/** @import { HistoryOverview } from "../../../history/mod.ts" */
/** @import { Overview } from "../../overview.ts" */
import { h } from "preact";
import { useEffect } from "preact/hooks";
import { count, counted, dayOf, minuteOf, share } from "../common/format.js";
import { useResource } from "../common/hooks.js";
import { addressOf, NameLink } from "../common/parts.js";
import { Chart } from "./chart.js";
import { blockedFigure, figure, Top } from "./panels.js";
import { sum } from "./series.js";

export const RANGES = { hour: "Hour", day: "Day", week: "Week" };

const RANGE_KEY = "dnsd.range";
const POLL_MS = 5000;
const PARTS = [{ key: "other", label: "other" }, { key: "cached", label: "cached" }, {
  key: "blocked",
  label: "blocked",
}];

/** The address's range, or else the last that was chosen. @param {URLSearchParams} query @param {object} ranges */
export function useRange(query, ranges) {
  const asked = query.get("range");
  useEffect(() => void (asked && localStorage.setItem(RANGE_KEY, asked)), [asked]);
  return [asked, localStorage.getItem(RANGE_KEY)].find((range) => range && Object.hasOwn(ranges, range)) ?? "hour";
}

/** @param {{ page: string, client?: string, range: string, ranges: Record<string, string> }} props */
export function RangeLinks({ page, client, range, ranges }) {
  const links = Object.entries(ranges).map(([key, label]) =>
    h("a", { href: addressOf(page, { client, range: key }), "aria-current": key === range ? "true" : undefined }, label)
  );
  return h("div", { class: "ranges", role: "group", "aria-label": "Range" }, links);
}

/** @param {{ range: string, client?: string }} query */
export function useOverview(query) {
  return /** @type {typeof useResource<HistoryOverview>} */ (useResource)("history/overview", {
    query,
    everyMs: POLL_MS,
  });
}

/** @param {number} stepMs */
function stepName(stepMs) {
  const minutes = stepMs / 60_000;
  return minutes === 1 ? "minute" : minutes === 60 ? "hour" : counted(minutes, "minute");
}

/** @param {{ overview: HistoryOverview, status: Overview }} props */
export function Totals({ overview, status }) {
  const { totals: { queries, sources }, series, since, stepMs, isSampled } = overview;
  const cached = sum(series.map((point) => point.cached));
  const points = series.map((point) => ({ ...point, other: point.queries - point.cached - point.blocked }));
  return [
    h(
      "dl",
      { class: "figures" },
      figure("Queries", count(queries), `since ${dayOf(since)} ${minuteOf(since)}`),
      blockedFigure(status, sources),
      figure("From the cache", share(cached, queries), counted(cached, "query", "queries")),
      figure("Failed or refused", share(sources.none, queries), counted(sources.none, "query", "queries")),
    ),
    h(Chart, { title: `Queries by ${stepName(stepMs)}`, lines: PARTS, points, stepMs, format: count }),
    isSampled && h("small", { class: "muted" }, "Under heavy load, names and devices were counted from a sample."),
  ];
}

/** @param {{ overview: HistoryOverview, client?: string }} props */
export function TopNames({ overview, client }) {
  /** @param {{ key: string }} row */
  const label = ({ key }) => h(NameLink, { name: key, client });
  return [
    h(Top, { title: "Top names", rows: overview.names, tone: "cache", label }),
    h(Top, { title: "Top blocked", rows: overview.blocked, tone: "blocked", label }),
  ];
}
