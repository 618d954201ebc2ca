// Flush and reload.
/** @import { Say } from "../common/parts.js" */
import { h } from "preact";
import { useState } from "preact/hooks";
import { api } from "../common/api.js";
import { counted } from "../common/format.js";
import { useTask } from "../common/hooks.js";
import { Check, Dialog, Field } from "../common/forms.js";
import { Notice } from "../common/parts.js";

/** @param {{ close(): void, say: Say }} props */
function FlushDialog({ close, say }) {
  const { error, isBusy, run } = useTask();
  /** @param {Record<string, string>} values */
  const submit = ({ name, subtree }) =>
    run(async () => {
      const body = name ? { name, subtree: Boolean(subtree) } : {};
      const { removed } = await api("cache/flush", { method: "POST", body });
      close();
      say(`Removed ${counted(removed, "entry", "entries")} from the cache`);
    });
  return h(
    Dialog,
    { title: "Flush the cache", action: "Flush", isBusy, close, submit },
    h(Field, {
      label: "Name",
      name: "name",
      placeholder: "example.com",
      hint: "Leave it empty to flush everything.",
      error: error?.field && error.message,
    }),
    h(Check, { name: "subtree" }, "and every name below it"),
    error && !error.field && h(Notice, { title: error.message }),
  );
}

/** @param {{ say: Say }} props */
export function Actions({ say }) {
  const [isFlushing, setFlushing] = useState(false);
  const { isBusy, run } = useTask();
  const reload = () =>
    run(() =>
      api("reload", { method: "POST" })
        .then(() => say("Reloaded settings and files"), (error) => say(error.message, "bad"))
    );
  return [
    h("button", { onClick: () => setFlushing(true) }, "Flush cache"),
    h("button", { onClick: () => isBusy || reload(), "aria-busy": isBusy }, "Reload"),
    isFlushing && h(FlushDialog, { close: () => setFlushing(false), say }),
  ];
}
