// The state of each blocklist and allowlist.
/** @import { ListStatus } from "../../backend.ts" */
/** @import { Overview } from "../../overview.ts" */
/** @import { Say } from "../common/parts.js" */
import { h } from "preact";
import { api } from "../common/api.js";
import { counted, NOTHING, relative, sentence } from "../common/format.js";
import { useResource, useTask } from "../common/hooks.js";
import { Badge, Card, Empty, Notice, Table } from "../common/parts.js";

/** @typedef {{ time: number, lists: ListStatus[] }} Lists */

const POLL_MS = 2000;

/** @param {ListStatus} list @returns {[tone: string, word: string]} */
function stateOf({ isDownloading, fault, rules, checkedAt }) {
  if (isDownloading) return ["upstream", "downloading"];
  if (fault) return rules > 0 ? ["warn", "old copy"] : ["bad", "failed"];
  return checkedAt ? ["good", "in use"] : ["none", "waiting"];
}

/** @param {{ list: ListStatus, time: number, hasViews: boolean }} props */
function Row({ list, time, hasViews }) {
  const { source, kind, views, fault, rules, skippedLines, skipped, isUrl, checkedAt, nextAt } = list;
  const [tone, word] = stateOf(list);
  const use = `${kind === "allow" ? "Allowlist" : "Blocklist"}${hasViews ? ` for ${views.join(", ")}` : ""}`;
  return h(
    "tr",
    null,
    h(
      "td",
      null,
      h("span", { class: "name" }, source),
      h("small", { class: "muted" }, use),
      fault && h("small", { class: "bad tinted" }, sentence(fault)),
      skippedLines > 0 &&
        h(
          "details",
          null,
          h("summary", null, `${counted(skippedLines, "line")} skipped`),
          h("pre", null, skipped.join("\n")),
        ),
    ),
    h("td", null, h(Badge, { tone }, word)),
    h("td", null, counted(rules, "rule")),
    h(
      "td",
      null,
      checkedAt ? `${isUrl ? "checked" : "changed"} ${relative(Math.min(checkedAt, time), time)}` : NOTHING,
      nextAt && nextAt > time ? h("small", { class: "muted" }, `again ${relative(nextAt, time)}`) : null,
    ),
  );
}

/** @param {{ status: Overview, say: Say }} props */
export function ListsCard({ status, say }) {
  const { result, error, refresh } = /** @type {typeof useResource<Lists>} */ (useResource)("lists", {
    everyMs: POLL_MS,
  });
  const { isBusy, run } = useTask();
  /** @param {Lists} outcome */
  function report({ lists }) {
    const failed = lists.filter(({ isUrl, fault }) => isUrl && fault).length;
    refresh();
    if (lists.some(({ isDownloading }) => isDownloading)) say("The downloads go on in the background", "warn");
    else if (failed) say(`${counted(failed, "list")} could not be refreshed`, "bad");
    else say("The lists are up to date");
  }
  const download = () =>
    run(() => api("lists/refresh", { method: "POST" }).then(report, (error) => say(error.message, "bad")));
  const { lists = [], time = 0 } = result ?? {};
  const aside = lists.some(({ isUrl }) => isUrl) &&
    h(
      "button",
      { disabled: !status.hasToken, "aria-busy": isBusy, onClick: () => isBusy || download() },
      "Refresh now",
    );
  const hasViews = lists.some(({ views }) => views.some((view) => view !== "default"));
  const rows = lists.map((list) => h(Row, { key: `${list.kind} ${list.source}`, list, time, hasViews }));
  const empty = h(
    Empty,
    { title: "No lists", command: 'block = ["https://example.com/list.txt"]' },
    "Name a file or a URL with --block, or in the settings file and then choose Reload:",
  );
  return h(
    Card,
    { title: "Lists", aside },
    error && h(Notice, { title: error.message }),
    result &&
      (rows.length
        ? h(Table, { kind: "lists wrapping folding", columns: ["List", "State", "Size", "Age"] }, rows)
        : empty),
  );
}
