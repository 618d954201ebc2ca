// The pieces that every page is made of. Preact writes children as text, so no name or record can become markup.
/** @import { ComponentChildren } from "preact" */
import { h } from "preact";
import { sentence, shortName } from "./format.js";

/** Shows a message for a few seconds. @typedef {(message: string, tone?: string) => void} Say */

/** The tone and the meaning of each verdict (RFC 4033 §5). @type {Record<string, [string, string]>} */
export const VERDICTS = {
  secure: ["good", "Its signatures hold, from the trust anchor down"],
  insecure: ["none", "Its zone is not signed, so there is nothing to check"],
  bogus: ["bad", "It should be signed, and its signatures do not hold"],
  undated: ["warn", "It is signed, but the dates went unchecked while the server's clock was wrong"],
};

/** @param {{ title: string, aside?: ComponentChildren, children?: ComponentChildren }} props */
export function Card({ title, aside, children }) {
  return h(
    "section",
    { class: "card", "aria-label": title },
    h("header", null, h("h2", null, title), aside && h("div", { class: "aside" }, aside)),
    children,
  );
}

/** @param {{ title: string, command?: string, children?: ComponentChildren }} props */
export function Empty({ title, command, children }) {
  const hint = children && h("p", null, children);
  return h("div", { class: "empty" }, h("strong", null, title), hint, command && h("code", null, command));
}

/** @param {{ tone: string, children?: ComponentChildren }} props `tone` is a source, or good, warn or bad. */
export function Badge({ tone, children }) {
  return h("span", { class: `badge ${tone}` }, children);
}

/** @param {{ rcode: string }} props */
export function Rcode({ rcode }) {
  return h("span", { class: rcode === "NOERROR" ? "muted" : rcode === "NXDOMAIN" ? "" : "bad tinted" }, rcode);
}

/** @param {{ tone?: string, title: string, lines?: string[] }} props */
export function Notice({ tone = "bad", title, lines = [] }) {
  return h(
    "div",
    { class: `notice ${tone}`, role: tone === "bad" ? "alert" : "status" },
    sentence(title),
    lines.length > 0 && h("pre", null, lines.join("\n")),
  );
}

/** @param {number} fraction */
export function percent(fraction) {
  return `${100 * fraction}%`;
}

/** @param {{ verdict?: string }} props */
export function Verdict({ verdict }) {
  if (!verdict) return null;
  const [tone, meaning] = VERDICTS[verdict] ?? ["none", verdict];
  return h("span", { class: `verdict tinted ${tone}`, title: `DNSSEC: ${meaning}` }, verdict);
}

/** A page's address, without the parameters that are empty.
 * @param {string} page @param {Record<string, string | undefined>} parameters */
export function addressOf(page, parameters) {
  const query = new URLSearchParams(Object.entries(parameters).flatMap(([key, value]) => value ? [[key, value]] : []));
  return query.size > 0 ? `#/${page}?${query}` : `#/${page}`;
}

/** @param {{ name: string, type?: string, client?: string }} question */
export function explainAddress({ name, type, client }) {
  return addressOf("explain", { name: shortName(name), type, client });
}

/** @param {{ client: string, clientName?: string }} props */
export function DeviceLink({ client, clientName }) {
  const title = clientName ? `${clientName}, ${client}` : client;
  return h("a", { class: "name", href: addressOf("device", { client }), title }, clientName ?? client);
}

/** @param {{ name: string, type?: string, client?: string }} question */
export function NameLink(question) {
  const name = shortName(question.name);
  return h("a", { class: "name", href: explainAddress(question), title: `Explain ${name}` }, name);
}

/** @param {{ columns: string[], kind: string, children?: ComponentChildren }} props */
export function Table({ columns, kind, children }) {
  const head = h("tr", null, columns.map((column) => h("th", { scope: "col" }, column)));
  return h("table", { class: kind }, h("thead", null, head), h("tbody", null, children));
}
