// A page of the history. It changes only when asked to, so that no row moves away from under a finger.
/** @import { HistoryOverview, HistoryPage } from "../../../history/mod.ts" */
/** @import { Overview } from "../../overview.ts" */
/** @import { Say } from "../common/parts.js" */
/** @import { ComponentChildren } from "preact" */
import { h } from "preact";
import { useEffect } from "preact/hooks";
import { useOwnRules } from "../blocking/own_rules.js";
import { useResource } from "../common/hooks.js";
import { Card, Empty, Notice } from "../common/parts.js";
import { QueryTable } from "./query_table.js";

/** What the user should know of how the history is kept. @param {{ overview?: HistoryOverview }} props */
export function HistoryNotice({ overview }) {
  if (overview?.fault) {
    return h(Notice, { tone: "warn", title: "The history is not being saved:", lines: [overview.fault] });
  }
  if (overview?.kept !== "memory") return null;
  const title =
    "Only the latest queries are kept, and a restart clears the history. To keep it, start dnsd with --state-dir.";
  return h(Notice, { tone: "none", title });
}

/**
 * A new `round` fetches the same page again.
 * @param {{ title: string, round?: number, filter: Record<string, string>, kept?: HistoryOverview["kept"],
 *   status: Overview, say: Say, empty: ComponentChildren, footer(next: string | undefined): ComponentChildren }} props
 */
export function PastQueries({ title, round, filter, kept, status, say, empty, footer }) {
  const page = /** @type {typeof useResource<HistoryPage>} */ (useResource)("history", { query: filter });
  useEffect(() => void (round && page.refresh()), [round]);
  const own = useOwnRules(status, say);
  if (kept === "none") {
    const hint = "With --history 0, only totals and top lists are gathered. To search queries, keep them for a while:";
    return h(Card, { title }, h(Empty, { title: "The history is off", command: "dnsd --history 7d" }, hint));
  }
  const { queries, next } = !page.error && page.result || {};
  const links = queries && footer(next);
  return h(
    Card,
    { title, aside: h("button", { onClick: page.refresh }, "Refresh") },
    page.error && h(Notice, { title: page.error.message }),
    own.whyFixed && Boolean(queries?.length) && h("p", null, own.whyFixed),
    queries && h("div", { "aria-busy": page.isBusy }, queries.length ? h(QueryTable, { queries, own }) : empty),
    links && h("footer", null, links),
    own.dialog,
  );
}
