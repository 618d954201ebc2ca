// Every zone that is served, whatever its source.
/** @import { ZoneStatus } from "../../backend.ts" */
import { h } from "preact";
import { useState } from "preact/hooks";
import { counted, NOTHING, relative, sentence, shortName } from "../common/format.js";
import { SearchBox } from "../common/forms.js";
import { useResource } from "../common/hooks.js";
import { Badge, Card, Empty, NameLink, Notice, Table } from "../common/parts.js";

const COLUMNS = ["Zone", "Source", "State", "Serial", "Last transfer", "Expires"];
const POLL_MS = 5000;
const PAGE_ROWS = 20;

/** The tone of each state, and what it means where that is not plain. */
const STATES = {
  serving: ["good"],
  waiting: ["warn", "It gives SERVFAIL until its first transfer."],
  expired: ["bad", "It gives SERVFAIL until a primary is reached."],
  hidden: ["none", "The database has a zone of the same name."],
};

/** @param {ZoneStatus} zone */
function isWell({ state, fault }) {
  return state === "serving" && !fault;
}

/** @param {{ zone: ZoneStatus, time: number, hasViews: boolean }} props */
function Rows({ zone, time, hasViews }) {
  const { name, source, file, primaries, views, state, serial, transferredAt, expiresAt, fault, ds } = zone;
  const [tone, meaning] = STATES[state];
  /** On a phone the label stands in for the column's head. @param {string} label @param {string | number | null} value */
  const cell = (label, value) =>
    h("td", { "data-label": label, class: value === null ? "blank" : "" }, value ?? NOTHING);
  const origin = file ?? primaries.join(", ");
  const notes = [
    meaning && h("p", { class: "muted" }, meaning),
    fault && h("p", { class: "bad tinted" }, sentence(fault)),
    ...ds.map((record) =>
      h("p", null, h("small", { class: "muted" }, "DS record, for the parent zone"), h("code", null, record))
    ),
  ].filter(Boolean);
  return [
    h(
      "tr",
      null,
      h(
        "td",
        null,
        h(NameLink, { name, type: "SOA" }),
        hasViews && h("small", { class: "muted" }, `for ${views.join(", ")}`),
      ),
      h("td", null, source, origin && h("small", { class: "muted" }, origin)),
      h("td", null, h(Badge, { tone }, state)),
      cell("Serial", serial),
      cell(
        "Last transfer",
        transferredAt &&
          `${source === "secondary" ? "received" : "sent"} ${relative(Math.min(transferredAt, time), time)}`,
      ),
      cell("Expires", expiresAt && relative(expiresAt, time)),
    ),
    notes.length > 0 && h("tr", { class: "notes" }, h("td", { colSpan: COLUMNS.length }, notes)),
  ];
}

export function Zones() {
  const { result, error } = /** @type {typeof useResource<{ time: number, zones: ZoneStatus[] }>} */ (useResource)(
    "zones",
    {
      everyMs: POLL_MS,
    },
  );
  const [text, setText] = useState("");
  const [most, setMost] = useState(PAGE_ROWS);
  const { zones = [], time = 0 } = result ?? {};
  const hasViews = new Set(zones.map(({ views }) => views.join())).size > 1;
  // Among many zones, one that needs attention must not be out of sight.
  const matching = zones.filter(({ name }) => name.includes(text.toLowerCase()))
    .sort((a, b) => Number(isWell(a)) - Number(isWell(b)));
  const rows = matching.slice(0, most).map((zone) =>
    h(Rows, { key: `${zone.name} ${zone.source} ${zone.views}`, zone, time, hasViews })
  );
  const empty = zones.length > 0
    ? h(Empty, { title: `No zone's name contains “${shortName(text)}”` })
    : h(Empty, { title: "No zones" }, "Serve a file with --zone, keep a copy with --secondary, or add an SOA record.");
  const more = h("button", { onClick: () => setMost(most * 5) }, "Show more");
  return h(
    Card,
    {
      title: "Zones",
      aside: (zones.length > PAGE_ROWS || text) && h(SearchBox, { label: "Search zones", take: setText }),
    },
    error && h(Notice, { title: error.message }),
    result && (rows.length ? h(Table, { kind: "zones wrapping folding", columns: COLUMNS }, rows) : empty),
    matching.length > most &&
      h("footer", null, h("span", { class: "muted" }, `${most} of ${counted(matching.length, "zone")}`), more),
  );
}
