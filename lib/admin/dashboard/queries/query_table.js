// Answered queries, a row each.
/** @import { AnsweredQuery } from "../../../observe/query_buffer.ts" */
/** @import { OwnRules } from "../blocking/own_rules.js" */
import { h } from "preact";
import { RuleBadge, RuleButton } from "../blocking/rule_button.js";
import { duration, moment, shortName } from "../common/format.js";
import { Badge, DeviceLink, Empty, explainAddress, NameLink, Rcode, Table, Verdict } from "../common/parts.js";

/** @typedef {Omit<AnsweredQuery, "time"> & { time: number | string, id?: number, clientName?: string }} Query */

const COLUMNS = ["Time", "Name", "Type", "Device", "Result", "DNSSEC", "Took"];

/** @param {{ query: Query, own?: OwnRules }} props */
function Row({ query, own }) {
  const { name, type, source, rcode } = query;
  const date = new Date(query.time);
  const rule = own && { name, source, client: query.client, own };
  const explain = { class: "button quiet", href: explainAddress(query), "aria-label": `Explain ${shortName(name)}` };
  return h(
    "tr",
    null,
    h("td", { class: "time muted", title: date.toLocaleString("en-GB") }, moment(date.getTime())),
    h("td", { class: "asked" }, h(NameLink, query)),
    h("td", { class: "query-type" }, type),
    h("td", { class: "device muted" }, h(DeviceLink, query)),
    h(
      "td",
      { class: "result" },
      h(Badge, { tone: source }, source === "none" ? "failed" : source),
      source !== "blocked" && rcode !== "NOERROR" && [" ", h(Rcode, { rcode })],
      rule && [" ", h(RuleBadge, rule)],
    ),
    h("td", { class: "dnssec" }, h(Verdict, { verdict: query.dnssec })),
    h("td", { class: "took muted", title: `over ${query.transport}` }, duration(query.durationMs)),
    rule && h("td", null, h(RuleButton, rule), h("a", explain, "Explain")),
  );
}

/** With `own`, each row has Allow or Block, and Explain. @param {{ queries: Query[], own?: OwnRules }} props */
export function QueryTable({ queries, own }) {
  const rows = queries.map((query, index) => h(Row, { key: query.id ?? index, query, own }));
  return h(Table, { kind: "queries folding", columns: own ? [...COLUMNS, "Actions"] : COLUMNS }, rows);
}

/** With a command that reaches this server. @param {{ title: string, listen: string[] }} props */
export function NoQueries({ title, listen }) {
  const [, host, port] = /^\[?(.*?)\]?:(\d+)$/.exec(listen.find((address) => !address.includes("://")) ?? "") ?? [];
  const server = /^(0\.0\.0\.0|::)$/.test(host) ? location.hostname.replace(/[[\]]/g, "") : host;
  const command = host && `dig @${server} -p ${port} example.com`;
  return h(Empty, { title, command }, "Point your router or a device at this server, and its queries appear here.");
}
