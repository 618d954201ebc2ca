// The steps of an explanation: our own stages, and the name servers that were asked on the way from the root.
/** @import { Explanation, Step } from "../../../observe/trace.ts" */
import { h } from "preact";
import { duration, zoneName } from "../common/format.js";
import { Card, percent, Table } from "../common/parts.js";
import { CHAIN_STAGE } from "./chain_of_trust.js";

/** Deeper steps are indented no further. */
const DEEPEST = 4;

/**
 * Each step after its parent, since steps that overlap in time come out of order. The chain and the walk have cards
 * of their own.
 * @param {Step[]} steps
 * @returns {{ step: Step, depth: number }[]}
 */
function treeOf(steps, parent = -1, depth = 0) {
  return steps.flatMap((step, index) => {
    if (step.parent !== parent || step.name === CHAIN_STAGE || step.facts.server) return [];
    return [{ step, depth }, ...treeOf(steps, index, depth + 1)];
  });
}

/** @param {Explanation} explanation */
export function Steps({ steps, durationMs, source }) {
  const rows = treeOf(steps);
  const whole = Math.max(durationMs, ...rows.map(({ step }) => step.startMs + step.durationMs)) || 1;
  const items = rows.map(({ step, depth }) => {
    const bar = { left: percent(step.startMs / whole), width: percent(step.durationMs / whole) };
    return h(
      "li",
      { class: step.facts.answered ? `answered ${source}` : step.facts.error ? "bad" : "" },
      h("b", { style: { marginLeft: `${Math.min(depth, DEEPEST)}rem` } }, step.name),
      h("span", { class: step.facts.error ? "detail tinted" : "detail" }, step.detail),
      h("span", { class: "track" }, h("i", { style: bar })),
      h("span", { class: "took" }, duration(step.durationMs)),
    );
  });
  return h("ol", { class: "steps" }, items);
}

/** As `dig +trace` shows it. @param {Explanation} explanation */
export function Walk({ steps }) {
  const rows = steps.filter(({ facts }) => facts.server).map(({ name, detail, durationMs, facts }) => {
    const [, question, server = facts.server, said = detail] = /^(\S+ \S+) at (.*?): (.*)$/s.exec(detail) ?? [];
    return h(
      "tr",
      null,
      h("td", null, h("b", { class: "name" }, zoneName(name))),
      h("td", { class: "name muted" }, server),
      h(
        "td",
        { class: facts.error ? "bad tinted" : "" },
        said,
        question && h("small", { class: "muted" }, `asked for ${question}`),
      ),
      h("td", { class: "muted" }, durationMs > 0 && duration(durationMs)),
    );
  });
  if (rows.length === 0) return null;
  const isFromRoot = steps.some(({ name, facts }) => facts.server && name === ".");
  return h(
    Card,
    { title: "Walk from the root", aside: !isFromRoot && "the zones above were known already" },
    h(Table, { kind: "walk wrapping folding", columns: ["Zone", "Server", "What it said", "Took"] }, rows),
  );
}
