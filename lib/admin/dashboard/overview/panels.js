// The overview's smaller panels.
/** @import { ComponentChildren } from "preact" */
/** @import { Overview } from "../../overview.ts" */
import { h } from "preact";
import { useState } from "preact/hooks";
import { count, counted, duration, NOTHING, share, SOURCES } from "../common/format.js";
import { Badge, Card, Empty, percent, Table } from "../common/parts.js";
import { sum } from "./series.js";

const STATE_TONES = { up: "good", suspect: "warn", down: "bad" };
const TOP_ROWS = 10;

/** @param {string} label @param {string} value @param {string} note */
export function figure(label, value, note) {
  return h("div", { class: "card figure" }, h("dt", null, label), h("dd", null, h("b", null, value), note));
}

/** @param {Overview} status @param {Record<string, number>} sources */
export function blockedFigure({ local, ownRules }, sources) {
  const [blocked, rules] = [sources.blocked ?? 0, local.blockRules + ownRules];
  if (blocked + rules === 0) return figure("Blocked", NOTHING, "add a list with --block");
  return figure(
    "Blocked",
    share(blocked, sum(Object.values(sources))),
    `${counted(blocked, "query", "queries")}, ${counted(rules, "rule").replace(" ", "\u00a0")}`,
  );
}

/** @param {{ sources: Record<string, number>, aside?: string }} props */
export function Sources({ sources, aside }) {
  const total = sum(Object.values(sources));
  const seen = Object.entries(SOURCES).filter(([source]) => sources[source] > 0);
  const parts = seen.map(([source]) => h("i", { class: source, style: { flexGrow: sources[source] } }));
  const keys = seen.map(([source, label]) =>
    h("li", { class: "key" }, h("i", { class: `swatch ${source}` }), label, h("b", null, share(sources[source], total)))
  );
  return h(
    Card,
    { title: "Where answers come from", aside },
    total === 0
      ? h(Empty, { title: "No answers yet" }, "Each comes from the cache, an upstream, your own names or a blocklist.")
      : h("div", { class: "sources" }, h("div", { class: "split" }, parts), h("ul", null, keys)),
  );
}

/** @param {Pick<Overview, "upstreams">} props */
export function Upstreams({ upstreams }) {
  const rows = upstreams.map(({ label, state, roundTripMs, queries, failures, timeouts }) =>
    h(
      "tr",
      null,
      h("td", { class: "name", title: label }, label),
      h("td", null, h(Badge, { tone: STATE_TONES[state] }, state)),
      h("td", null, roundTripMs ? duration(roundTripMs) : NOTHING),
      h("td", null, count(queries)),
      h("td", { title: `${count(failures)} failed, ${count(timeouts)} timed out` }, count(failures + timeouts)),
    )
  );
  const columns = ["Address", "Health", "Round trip", "Asked", "Failed"];
  return h(
    Card,
    { title: "Upstreams" },
    rows.length === 0
      ? h(Empty, { title: "No upstreams" }, "This server answers only its own names. Add one with --resolver.")
      : h("div", { class: "scroll" }, h(Table, { kind: "upstreams", columns }, rows)),
  );
}

/**
 * @template {{ key: string, count: number }} Row
 * @param {{ title: string, rows: Row[], tone: string, label(row: Row): ComponentChildren }} props
 */
export function Top({ title, rows, tone, label }) {
  const [isWhole, setWhole] = useState(false);
  const items = rows.slice(0, isWhole ? Infinity : TOP_ROWS).map((row) =>
    h(
      "li",
      { key: row.key },
      h("i", { class: tone, style: { width: percent(row.count / rows[0].count) } }),
      label(row),
      h("span", null, count(row.count)),
    )
  );
  const toggle = h(
    "button",
    { class: "quiet", onClick: () => setWhole(!isWhole) },
    isWhole ? "Show fewer" : "Show more",
  );
  return h(
    Card,
    { title },
    rows.length === 0 ? h(Empty, { title: "None in this range" }) : h("ol", { class: "top" }, items),
    rows.length > TOP_ROWS && h("footer", null, toggle),
  );
}
