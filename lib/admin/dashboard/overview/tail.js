// The latest queries. The list holds still under the pointer or the focus, so that a row can be chosen.
/** @import { ActivityReport } from "../../activity.ts" */
import { h } from "preact";
import { useRef, useState } from "preact/hooks";
import { NoQueries, QueryTable } from "../queries/query_table.js";
import { SearchBox } from "../common/forms.js";
import { Badge, Card, Empty } from "../common/parts.js";

/** @param {{ queries: ActivityReport["queries"], listen: string[] }} props */
export function Tail({ queries, listen }) {
  const [isPaused, setPaused] = useState(false);
  const [filter, setFilter] = useState("");
  const list = useRef(/** @type {HTMLDivElement | null} */ (null));
  const shown = useRef(queries);
  const isPointed = matchMedia("(hover: hover)").matches && list.current?.matches(":hover");
  const isHeld = isPaused || isPointed || Boolean(list.current?.querySelector(":focus-visible"));
  if (!isHeld) shown.current = queries;

  const matching = shown.current.filter(({ name, type, client, rcode, source }) =>
    `${name} ${type} ${client} ${rcode} ${source}`.toLowerCase().includes(filter.toLowerCase())
  );
  const aside = [
    h(Badge, { tone: isHeld ? "none" : "good" }, isHeld ? "held" : "live"),
    h(SearchBox, { label: "Filter", take: setFilter }),
    h("button", { onClick: () => setPaused(!isPaused) }, isPaused ? "Go on" : "Hold"),
  ];
  const empty = shown.current.length > 0
    ? h(Empty, { title: "None of the latest queries match" })
    : h(NoQueries, { title: "Waiting for queries", listen });
  return h(
    Card,
    { title: "Live queries", aside },
    matching.length === 0 ? empty : h("div", { class: "scroll", ref: list }, h(QueryTable, { queries: matching })),
  );
}
