// The Blocking page: the pause, the lists and the user's own rules.
/** @import { PageProps } from "../main.js" */
/** @import { OwnRules, Rule } from "./own_rules.js" */
import { h } from "preact";
import { useState } from "preact/hooks";
import { counted, shortName } from "../common/format.js";
import { SearchBox } from "../common/forms.js";
import { Badge, Card, Empty, NameLink, Notice, Table } from "../common/parts.js";
import { ListsCard } from "./lists.js";
import { useOwnRules } from "./own_rules.js";
import { PauseCard } from "./pause.js";

const PAGE_ROWS = 100;

/** @param {{ rule: Rule, own: OwnRules }} props */
function Row({ rule, own }) {
  const { name, action, view } = rule;
  const remove = h("button", {
    class: "quiet",
    disabled: Boolean(own.whyFixed),
    "aria-label": `Remove the rule for ${shortName(name)}${view ? ` in the view ${view}` : ""}`,
    // After a double click's first half, the next rule is under the pointer.
    onClick: (/** @type {MouseEvent} */ event) => event.detail > 1 || own.withdraw(rule),
  }, "Remove");
  return h(
    "tr",
    null,
    h("td", null, h(NameLink, { name })),
    h("td", null, h(Badge, { tone: action === "allow" ? "good" : "bad" }, action)),
    h("td", { class: "muted" }, view ? `the view ${view}` : "every device"),
    h("td", null, remove),
  );
}

/** @param {{ own: OwnRules }} props */
function RulesCard({ own }) {
  const [text, setText] = useState("");
  const [most, setMost] = useState(PAGE_ROWS);
  const matching = own.rules?.filter(({ name }) => name.includes(text.toLowerCase())) ?? [];
  const rows = matching.slice(0, most).map((rule) => h(Row, { key: `${rule.name} ${rule.view}`, rule, own }));
  const aside = [
    h(SearchBox, { label: "Search rules", take: setText }),
    h("button", { class: "primary", disabled: Boolean(own.whyFixed), onClick: own.add }, "Add rule"),
  ];
  const empty = own.rules?.length
    ? h(Empty, { title: `No rule's name contains “${text}”` })
    : h(Empty, { title: "No rules yet" }, "Add one here, or choose Allow or Block beside a query.");
  const more = h("button", { onClick: () => setMost(most + PAGE_ROWS) }, "Show more");
  return h(
    Card,
    { title: "Your rules", aside },
    own.error && h(Notice, { title: own.error.message }),
    own.rules &&
      (rows.length
        ? h(Table, { kind: "rules wrapping folding", columns: ["Name", "Action", "For", "Change"] }, rows)
        : empty),
    matching.length > most &&
      h("footer", null, h("span", { class: "muted" }, `${most} of ${counted(matching.length, "rule")}`), more),
    own.dialog,
  );
}

/** @param {PageProps} props */
export function BlockingPage({ status, say }) {
  const own = useOwnRules(status, say);
  return h(
    "div",
    { class: "stack" },
    own.whyFixed && h(Notice, { tone: "warn", title: own.whyFixed }),
    status.hasDatabase && h(PauseCard, { status, views: own.views, say }),
    h(ListsCard, { status, say }),
    status.hasDatabase && h(RulesCard, { own }),
  );
}
