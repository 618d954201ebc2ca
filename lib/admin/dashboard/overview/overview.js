// The first page: what was asked in a range, by whom, and who answered.
/** @import { HistoryOverview } from "../../../history/mod.ts" */
/** @import { Overview } from "../../overview.ts" */
/** @import { PageProps } from "../main.js" */
import { h } from "preact";
import { QuickPause } from "../blocking/pause.js";
import { HistoryNotice } from "../queries/past_queries.js";
import { NoQueries } from "../queries/query_table.js";
import { share } from "../common/format.js";
import { DeviceLink, Notice } from "../common/parts.js";
import { Live } from "./live.js";
import { Sources, Top, Upstreams } from "./panels.js";
import { RangeLinks, RANGES, TopNames, Totals, useOverview, useRange } from "./ranges.js";

const WITH_LIVE = { live: "Live", ...RANGES };

/** @param {HistoryOverview["clients"][number]} device */
function deviceLabel({ key, clientName, count, blocked }) {
  const note = blocked > 0 && h("span", { class: "share" }, `${share(blocked, count)} blocked`);
  return [h(DeviceLink, { client: key, clientName }), note];
}

/** @param {{ status: Overview, range: string }} props */
function Past({ status, range }) {
  const { result: overview, error, isBusy } = useOverview({ range });
  const devices = /** @type {typeof Top<HistoryOverview["clients"][number]>} */ (Top);
  return [
    error && error.status > 0 && h(Notice, { title: error.message }),
    overview && h(
      "div",
      { class: "stack", "aria-busy": isBusy },
      overview.totals.queries === 0
        ? h("div", { class: "card" }, h(NoQueries, { title: `No queries in the last ${range}`, listen: status.listen }))
        : [
          h(Totals, { overview, status }),
          h(
            "div",
            { class: "columns thirds" },
            h(TopNames, { overview }),
            h(devices, { title: "Top devices", rows: overview.clients, tone: "local", label: deviceLabel }),
          ),
        ],
      h("div", { class: "columns" }, h(Sources, overview.totals), h(Upstreams, status)),
      h(HistoryNotice, { overview }),
    ),
  ];
}

/** @param {PageProps} props */
export function OverviewPage({ status, readings, query, say }) {
  const range = useRange(query, WITH_LIVE);
  return h(
    "div",
    { class: "stack" },
    h(
      "div",
      { class: "toolbar" },
      h(RangeLinks, { page: "overview", range, ranges: WITH_LIVE }),
      h(QuickPause, { status, say }),
    ),
    status.listFaults.length > 0 &&
      h(Notice, { tone: "warn", title: "These lists could not be downloaded:", lines: status.listFaults }),
    range === "live" ? h(Live, { status, readings }) : h(Past, { status, range }),
  );
}
