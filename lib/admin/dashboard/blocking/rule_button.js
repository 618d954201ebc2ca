// Allow or Block, beside a name that was answered.
/** @import { OwnRules } from "./own_rules.js" */
import { h } from "preact";
import { shortName } from "../common/format.js";
import { Badge } from "../common/parts.js";

/** @typedef {{ name: string, source: string, client?: string, own: OwnRules }} Props */

/** A rule that says otherwise than the answer did, as one made since then does. @param {Props} props */
function contraryRule({ name, source, own }) {
  const rule = own.changes.get(name.toLowerCase())?.rule ?? own.covering(name);
  return source !== "local" && rule?.action === (source === "blocked" ? "allow" : "block") ? rule : undefined;
}

/** @param {Props} props */
export function RuleBadge(props) {
  const rule = contraryRule(props);
  return rule ? h(Badge, { tone: rule.action === "allow" ? "good" : "bad" }, `${rule.action} rule`) : null;
}

/** One button all along, so that it keeps the focus. @param {Props} props */
export function RuleButton(props) {
  const { name, source, client, own } = props;
  const change = own.changes.get(name.toLowerCase());
  const isBlocked = (source === "blocked") !== Boolean(contraryRule(props));
  const verb = change ? "Undo" : isBlocked ? "Allow" : "Block";
  const whyNot = own.whyFixed ??
    (source === "local" && !change ? "Your own names come before all blocking." : undefined);
  /** @param {MouseEvent} event */
  function onClick(event) {
    // The second click of a double click would undo the first.
    if (event.detail > 1) return;
    if (change) own.withdraw(change.rule, change.replaced);
    else own.set({ name, action: verb.toLowerCase() }, client);
  }
  const label = `${verb} ${shortName(name)}`;
  return h("button", { class: "quiet", disabled: Boolean(whyNot), title: whyNot, "aria-label": label, onClick }, verb);
}
