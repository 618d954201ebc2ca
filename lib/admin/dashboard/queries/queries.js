// The Queries page. The search and the page live in the address, so that Back from an explanation returns to them.
/** @import { HistoryOverview } from "../../../history/mod.ts" */
/** @import { PageProps } from "../main.js" */
import { h } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { SOURCES } from "../common/format.js";
import { Field, Form, Select, typed } from "../common/forms.js";
import { useResource } from "../common/hooks.js";
import { addressOf, Empty } from "../common/parts.js";
import { HistoryNotice, PastQueries } from "./past_queries.js";
import { NoQueries } from "./query_table.js";

/** @typedef {{ name: string, client: string, source: string }} Search */
/** @typedef {HistoryOverview["clients"]} Devices */

const PAGE_ROWS = "50";
const TYPING_PAUSE_MS = 300;

/** The address of the busiest device whose name is, or else holds, the text. @param {string} text @param {Devices} devices */
function findDevice(text, devices) {
  if (/^[\d.]*$|:/.test(text)) return text;
  const wanted = text.toLowerCase();
  const found = devices.find(({ clientName }) => clientName?.toLowerCase() === wanted) ??
    devices.find(({ clientName }) => clientName?.toLowerCase().includes(wanted));
  return found?.key;
}

/** @param {{ search: Search, devices: Devices, again(): void }} props */
function SearchForm({ search, devices, again }) {
  const [draft, setDraft] = useState(search);
  const [fault, setFault] = useState(/** @type {string | undefined} */ (undefined));
  const timer = useRef(/** @type {ReturnType<typeof setTimeout> | undefined} */ (undefined));
  const address = addressOf("queries", search);
  const sent = useRef(address);
  useEffect(() => () => clearTimeout(timer.current), []);
  // The fields follow a link or Back, but not our own search, which the typing may have overtaken.
  useEffect(() => {
    if (address !== sent.current) setDraft(search);
    sent.current = address;
    setFault(undefined);
  }, [address]);

  /** @param {Search} values */
  function send({ name, client, source }) {
    clearTimeout(timer.current);
    const found = findDevice(client.trim(), devices);
    setFault(found === undefined ? `No device is called “${client}”: give its address.` : undefined);
    if (found === undefined) return;
    sent.current = addressOf("queries", { name: name.trim(), client: found, source });
    if (sent.current === location.hash) again();
    else location.replace(sent.current);
  }
  /** @param {"name" | "client"} key @param {Event} event */
  function edit(key, event) {
    const values = { ...draft, [key]: /** @type {HTMLInputElement} */ (event.target).value };
    setDraft(values);
    clearTimeout(timer.current);
    // Half an address is not yet a fault.
    const isWhole = key === "name" || values.client === "" || devices.some((device) => device.key === values.client);
    if (isWhole) timer.current = setTimeout(() => send(values), TYPING_PAUSE_MS);
  }
  /** @param {Event} event */
  function choose(event) {
    const values = { ...draft, source: typed(event) };
    setDraft(values);
    send(values);
  }
  /** @param {"name" | "client"} key */
  const field = (key) => ({
    name: key,
    type: "search",
    value: draft[key],
    onInput: (/** @type {Event} */ event) => edit(key, event),
  });
  return h(
    Form,
    { kind: "card search", submit: () => send(draft) },
    h(Field, { ...field("name"), label: "Name", placeholder: "Part of a name" }),
    h(Field, {
      ...field("client"),
      label: "Device",
      placeholder: "Any",
      choices: devices.map(({ key, clientName }) => ({ value: key, label: clientName })),
      error: fault,
    }),
    h(Select, {
      label: "Result",
      name: "source",
      options: [["", "Any"], ...Object.entries(SOURCES)],
      value: draft.source,
      onChange: choose,
    }),
    h("button", { class: "primary" }, "Search"),
  );
}

/** @param {PageProps} props */
export function QueriesPage({ status, query, say }) {
  const [name, client, source] = ["name", "client", "source"].map((key) => query.get(key) ?? "");
  const search = { name, client, source };
  const [round, setRound] = useState(0);
  /** Where each page after the first began, up to this one. */
  const cursors = query.get("after")?.split("-") ?? [];
  const week = /** @type {typeof useResource<HistoryOverview>} */ (useResource)("history/overview", {
    query: { range: "week" },
    everyMs: 30_000,
  }).result;

  /** @param {string} label @param {string[] | undefined} trail */
  const link = (label, trail) =>
    h("button", {
      disabled: !trail,
      onClick: () => location.hash = addressOf("queries", { ...search, after: trail?.join("-") }),
    }, label);
  /** @param {string | undefined} next */
  const footer = (next) =>
    (next || cursors.length > 0) && [
      link("Newer", cursors.length ? cursors.slice(0, -1) : undefined),
      h("span", { class: "muted" }, `Page ${cursors.length + 1}`),
      link("Older", next ? [...new Set([...cursors, next])] : undefined),
    ];
  const empty = name || client || source || cursors.length
    ? h(Empty, { title: "No query matches" }, "A device that remembers an answer does not ask again for a while.")
    : h(NoQueries, { title: "No queries yet", listen: status.listen });
  const filter = { ...search, limit: PAGE_ROWS, after: cursors.at(-1) ?? "" };
  return h(
    "div",
    { class: "stack" },
    h(HistoryNotice, { overview: week }),
    week?.kept !== "none" && h(SearchForm, { search, devices: week?.clients ?? [], again: () => setRound(round + 1) }),
    h(PastQueries, { title: "Queries", filter, round, kept: week?.kept, status, say, empty, footer }),
  );
}
