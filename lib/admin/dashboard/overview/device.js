// The page of one device: its share of the overview, and its latest queries.
/** @import { PageProps } from "../main.js" */
import { h } from "preact";
import { PastQueries } from "../queries/past_queries.js";
import { addressOf, Empty, Notice } from "../common/parts.js";
import { RangeLinks, RANGES, TopNames, Totals, useOverview, useRange } from "./ranges.js";

const LATEST_ROWS = "20";

/** @param {PageProps & { client: string }} props */
function Device({ client, status, query, say }) {
  const range = useRange(query, RANGES);
  const { result: overview, error, isBusy } = useOverview({ range, client });
  const name = overview?.clientName;
  /** @param {string} label @param {string} [source] */
  const link = (label, source) =>
    h("a", { class: "button quiet", href: addressOf("queries", { client, source }) }, label);
  return h(
    "div",
    { class: "stack" },
    h(
      "div",
      { class: "toolbar" },
      h("h2", null, name ?? client, " ", name && h("span", { class: "name muted" }, client)),
      h(RangeLinks, { page: "device", client, range, ranges: RANGES }),
    ),
    error && error.status > 0 && h(Notice, { title: error.message }),
    overview && [
      h(
        "div",
        { class: "stack", "aria-busy": isBusy },
        h(Totals, { overview, status }),
        h("div", { class: "columns" }, h(TopNames, { overview, client })),
      ),
      h(PastQueries, {
        title: "Latest queries",
        filter: { client, limit: LATEST_ROWS },
        kept: overview.kept,
        status,
        say,
        empty: h(Empty, { title: "The history has no query from this device" }),
        footer: () => [link("All its queries"), link("Only the blocked", "blocked")],
      }),
    ],
  );
}

/** @param {PageProps} props */
export function DevicePage(props) {
  const client = props.query.get("client");
  if (client) return h(Device, { ...props, client, key: client });
  return h(
    "div",
    { class: "card" },
    h(Empty, { title: "No device is named" }, "Choose one in the overview, or beside a query."),
  );
}
