// Why a name resolves as it does: each step with its time, and then the answer.
/** @import { Explanation } from "../../../observe/trace.ts" */
/** @import { OwnRules } from "../blocking/own_rules.js" */
/** @import { PageProps } from "../main.js" */
import { h } from "preact";
import { useEffect } from "preact/hooks";
import { useOwnRules } from "../blocking/own_rules.js";
import { RuleBadge, RuleButton } from "../blocking/rule_button.js";
import { api } from "../common/api.js";
import { duration, shortName } from "../common/format.js";
import { Field, Form, TYPES } from "../common/forms.js";
import { useTask } from "../common/hooks.js";
import { Badge, Card, Empty, explainAddress, Notice, Rcode, Verdict } from "../common/parts.js";
import { ChainOfTrust, failureOf } from "./chain_of_trust.js";
import { Steps, Walk } from "./steps.js";

/** @param {{ explanation: Explanation, own: OwnRules, askAnew?: () => void }} props */
function Result({ explanation, own, askAnew }) {
  const { name, type, client, view, rcode, source, dnssec, durationMs, answer } = explanation;
  const aside = [
    h("span", null, `for ${client}${view ? ` in the view ${view}` : ""}`),
    h(Rcode, { rcode }),
    h(Badge, { tone: source }, source === "none" ? "failed" : source),
    h(Verdict, { verdict: dnssec }),
    h("b", null, duration(durationMs)),
    h(RuleBadge, { name, source, own }),
    !own.whyFixed && source !== "local" && h(RuleButton, { name, source, client, own }),
  ];
  const isCached = ["cache", "stale", "redis"].includes(source);
  const anew = isCached && askAnew && h(
    "footer",
    null,
    h("span", { class: "muted" }, "The cache hides the way that this answer first took."),
    h("button", { class: "quiet", onClick: askAnew }, "Flush the name and ask again"),
  );
  const failure = failureOf(explanation);
  return [
    failure && h(Notice, { title: `DNSSEC fails: ${failure}.` }),
    h(Card, { title: `${shortName(name)} ${type}`, aside }, h(Steps, explanation), anew),
    h(ChainOfTrust, explanation),
    h(Walk, explanation),
    h(Card, { title: "Answer" }, h("pre", { class: "answer", tabIndex: 0 }, answer.trim())),
  ];
}

/**
 * The question lives in the address, so that it can be linked to and Back returns to it.
 * @param {PageProps} props
 */
export function ExplainPage({ status, query, say }) {
  const [name, type, client] = ["name", "type", "client"].map((key) => query.get(key) ?? "");
  const task = /** @type {typeof useTask<Explanation>} */ (useTask)();
  const own = useOwnRules(status, say);
  const explain = () => api("explain", { query: { name, type, client } });
  const ask = () => task.run(explain);
  const flush = () => api("cache/flush", { method: "POST", body: { name: task.result?.name } });
  const askAnew = status.hasToken ? () => task.run(() => flush().then(explain)) : undefined;
  useEffect(() => {
    if (name) ask();
    else document.querySelector("input")?.focus();
  }, [name, type, client]);

  /** @param {Record<string, string>} values */
  function submit(values) {
    const address = explainAddress({ name: values.name, type: values.type, client: values.client });
    if (address === location.hash) ask();
    else location.hash = address;
  }
  const form = h(
    Form,
    { kind: "card question", submit, key: String(query) },
    h(Field, { label: "Name", name: "name", defaultValue: name, placeholder: "example.com", required: true }),
    h(Field, { label: "Type", name: "type", defaultValue: type, placeholder: "A", choices: TYPES }),
    h(Field, { label: "As client", name: "client", defaultValue: client, placeholder: "127.0.0.1" }),
    h("button", { class: "primary", "aria-busy": task.isBusy }, "Explain"),
  );
  const welcome = h(
    Empty,
    { title: "Why did this name resolve like that?" },
    "Enter a name to follow it through your records, the blocklists, the cache and the upstreams, step by step.",
  );
  return h(
    "div",
    { class: "stack" },
    form,
    !name && h("div", { class: "card" }, welcome),
    name && task.error && h(Notice, { title: task.error.message }),
    name && task.result &&
      h("div", { class: "stack", "aria-busy": task.isBusy }, h(Result, { explanation: task.result, own, askAnew })),
    own.dialog,
  );
}
