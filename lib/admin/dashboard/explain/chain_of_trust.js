// The DNSSEC chain of an explanation: each zone's DS and keys from the anchor down, and then the answer's own link.
/** @import { Explanation, Step } from "../../../observe/trace.ts" */
import { h } from "preact";
import { zoneName } from "../common/format.js";
import { Card, Verdict, VERDICTS } from "../common/parts.js";

export const CHAIN_STAGE = "chain of trust";

/** @param {string} owner @param {string} tone @param {{ type: string, detail: string, isBroken?: boolean }[]} links */
function item(owner, tone, links) {
  const rows = links.map(({ type, detail, isBroken }) => [
    h("dt", null, h("span", { class: "type" }, type)),
    h("dd", { class: isBroken ? "tinted" : "" }, detail),
  ]);
  return h("li", { class: tone }, h("b", { class: "name" }, zoneName(owner)), h("dl", null, rows));
}

/** A zone that ends with its DS, and has no fault, is proven to be unsigned. @param {string} zone @param {Step[]} steps */
function zoneItem(zone, steps) {
  const links = steps.map(({ name, detail, facts }) => ({
    type: name.slice(zone.length + 1),
    detail,
    isBroken: "error" in facts,
  }));
  const hasKeys = links.some(({ type }) => type === "DNSKEY");
  return item(zone, links.some(({ isBroken }) => isBroken) ? "bad" : hasKeys ? "good" : "none", links);
}

/** Why an answer is bogus, in plain words. @param {Pick<Explanation, "dnssec" | "steps">} explanation */
export function failureOf({ dnssec, steps }) {
  if (dnssec !== "bogus") return undefined;
  const failed = steps.filter(({ facts }) => facts.error);
  return (failed.find(({ facts }) => facts.zone) ?? failed.find(({ name }) => name === "validation"))?.detail;
}

/** @param {Explanation} explanation */
export function ChainOfTrust({ name, type, dnssec, steps }) {
  const stage = steps.findIndex((step) => step.name === CHAIN_STAGE);
  if (stage < 0) return null;
  const links = steps.filter(({ parent }) => parent === stage);
  const items = [...Map.groupBy(links, ({ facts }) => String(facts.zone))].map(([zone, steps]) =>
    zoneItem(zone, steps)
  );
  const failure = failureOf({ dnssec, steps });
  const [tone, meaning] = VERDICTS[dnssec ?? ""] ?? [];
  if (tone && links.length > 0 && !links.some(({ facts }) => facts.error)) {
    items.push(item(name, tone, [{ type, detail: failure ?? meaning, isBroken: tone === "bad" }]));
  }
  return h(
    Card,
    { title: "Chain of trust", aside: [h("span", null, steps[stage].detail), h(Verdict, { verdict: dnssec })] },
    h("ol", { class: "chain" }, items),
  );
}
