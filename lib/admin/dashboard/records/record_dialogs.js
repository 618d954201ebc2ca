// Adding, editing and deleting a set. The server validates, and its error appears under the field that it names.
/** @import { RecordSet } from "./record_sets.js" */
import { h } from "preact";
import { useState } from "preact/hooks";
import { api, namePath } from "../common/api.js";
import { counted, shortName } from "../common/format.js";
import { useTask } from "../common/hooks.js";
import { Dialog, Field, TYPES } from "../common/forms.js";
import { Notice } from "../common/parts.js";

/** @type {Record<string, string>} */
const EXAMPLES = {
  A: "192.0.2.1",
  AAAA: "2001:db8::1",
  CNAME: "target.example.",
  MX: "10 mail.example.",
  TXT: '"v=spf1 -all"',
  SRV: "0 5 443 host.example.",
  PTR: "host.example.",
  NS: "ns1.example.",
  SOA: "ns1.example. admin.example. 1 3600 600 86400 60",
  CAA: '0 issue "ca.example"',
  HTTPS: "1 . alpn=h2,h3",
  SVCB: "1 host.example. port=8443",
};

/** Adds to a set, or given one, replaces it. @param {{ set?: RecordSet, close(): void, done(message: string): void }} props */
export function RecordDialog({ set, close, done }) {
  const [type, setType] = useState(set?.type ?? "A");
  const { error, isBusy, run } = useTask();

  /** @param {Record<string, string>} values */
  function submit({ name, ttl, data }) {
    const lines = data.split("\n").map((line) => line.trim()).filter(Boolean);
    // What is not a number goes as it is, for the server to explain.
    const body = { ttl: /^\d+$/.test(ttl) ? Number(ttl) : ttl || undefined, data: lines };
    run(async () => {
      await api(namePath("records", name, type), { method: set ? "PUT" : "POST", body });
      done(`${set ? "Saved" : "Added"} ${name} ${type}`);
    });
  }
  /** @param {string} label @param {string} name */
  const field = (label, name) => ({ label, name, error: error?.field === name ? error.message : undefined });
  const fixed = { readOnly: Boolean(set), required: true, pattern: ".*\\S.*" };
  return h(
    Dialog,
    { title: set ? "Edit records" : "Add a record", action: "Save", isBusy, close, submit },
    h(Field, {
      ...field("Name", "name"),
      ...fixed,
      defaultValue: set && shortName(set.name),
      placeholder: "app.example",
    }),
    h(
      "div",
      { class: "pair" },
      h(Field, {
        ...field("Type", "type"),
        ...fixed,
        required: false,
        defaultValue: set?.type,
        placeholder: "A",
        choices: TYPES,
        onInput: (/** @type {Event} */ event) =>
          setType(/** @type {HTMLInputElement} */ (event.target).value.trim().toUpperCase() || "A"),
      }),
      h(Field, { ...field("TTL in seconds", "ttl"), defaultValue: set?.ttl ?? 60, inputMode: "numeric" }),
    ),
    h(Field, {
      ...field("Data", "data"),
      lines: 4,
      required: true,
      autofocus: Boolean(set),
      defaultValue: set?.data.join("\n"),
      placeholder: EXAMPLES[type],
      hint: "One record a line, as in a zone file.",
    }),
    error && !error.field && h(Notice, { title: error.message }),
  );
}

/** @param {{ set: RecordSet, close(): void, done(message: string): void }} props */
export function DeleteDialog({ set, close, done }) {
  const { error, isBusy, run } = useTask();
  const label = `${shortName(set.name)} ${set.type}`;
  const submit = () =>
    run(async () => {
      await api(namePath("records", set.name, set.type), { method: "DELETE" });
      done(`Deleted ${label}`);
    });
  return h(
    Dialog,
    { title: `Delete ${label}?`, action: "Delete", isDangerous: true, isBusy, close, submit },
    h("p", null, `${counted(set.data.length, "record")} will stop being served at once. This cannot be undone.`),
    error && h(Notice, { title: error.message }),
  );
}
