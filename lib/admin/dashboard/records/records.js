// The Records page: the zones, and the records in the database.
/** @import { Overview } from "../../overview.ts" */
/** @import { Listing, RecordSet } from "./record_sets.js" */
import { h } from "preact";
import { useEffect, useState } from "preact/hooks";
import { api } from "../common/api.js";
import { shortName } from "../common/format.js";
import { SearchBox } from "../common/forms.js";
import { useTask } from "../common/hooks.js";
import { Card, Empty, NameLink, Notice, Table } from "../common/parts.js";
import { DeleteDialog, RecordDialog } from "./record_dialogs.js";
import { withPage } from "./record_sets.js";
import { Zones } from "./zones.js";

const PAGE_ROWS = "200";
const TYPING_PAUSE_MS = 200;

/** Fetches pages until there are `wanted` sets, or no more. @param {Listing} listing @param {{ name: string, wanted: number }} options */
async function fetchSets(listing, { name, wanted }) {
  do {
    const query = { name, limit: PAGE_ROWS, after: listing.next ?? "" };
    listing = withPage(listing, await api("records", { query }));
  } while (listing.next && listing.sets.length < wanted);
  return listing;
}

/** @param {{ set: RecordSet, canWrite: boolean, open(dialog: { set: RecordSet, isDelete?: boolean }): void }} props */
function Row({ set, canWrite, open }) {
  /** @param {string} verb @param {boolean} isDelete */
  const button = (verb, isDelete) =>
    h("button", {
      class: "quiet",
      disabled: !canWrite,
      "aria-label": `${verb} ${shortName(set.name)} ${set.type}`,
      onClick: () => open({ set, isDelete }),
    }, verb);
  return h(
    "tr",
    null,
    h("td", null, h(NameLink, { name: set.name, type: set.type })),
    h("td", null, h("span", { class: "type" }, set.type)),
    h("td", { class: "muted" }, set.ttl),
    h("td", { class: "data" }, set.data.join("\n")),
    h("td", null, button("Edit", false), button("Delete", true)),
  );
}

/** @param {{ canWrite: boolean, say(message: string): void }} props */
function Editor({ canWrite, say }) {
  const [name, setName] = useState("");
  const [dialog, open] = useState(/** @type {{ set?: RecordSet, isDelete?: boolean } | undefined} */ (undefined));
  const { result: listing, error, isBusy, run } = /** @type {typeof useTask<Listing>} */ (useTask)();
  const load = (wanted = 1) => run(() => fetchSets({ sets: [] }, { name, wanted }));
  useEffect(() => {
    const timer = setTimeout(load, name ? TYPING_PAUSE_MS : 0);
    return () => clearTimeout(timer);
  }, [name]);

  const close = () => open(undefined);
  /** @param {string} message */
  function done(message) {
    close();
    say(message);
    load(listing?.sets.length);
  }
  const aside = [
    h(SearchBox, { label: "Search names", take: setName }),
    h("button", { class: "primary", disabled: !canWrite, onClick: () => open({}) }, "Add record"),
  ];
  const rows = listing?.sets.map((set) => h(Row, { key: `${set.name} ${set.type}`, set, canWrite, open }));
  const empty = name
    ? h(
      Empty,
      { title: `No name contains “${name}”` },
      "Only the database is searched. Explain also finds names in files.",
    )
    : h(
      Empty,
      { title: "No records yet", command: "dnsd records import ZONEFILE --database FILE" },
      "Add one here, and it is served at once. Or bring a whole zone:",
    );
  const more = () => listing && !isBusy && run(() => fetchSets(listing, { name, wanted: listing.sets.length + 1 }));
  return h(
    Card,
    { title: "Records", aside },
    error && h(Notice, { title: error.message }),
    rows &&
      (rows.length
        ? h(Table, { kind: "records folding", columns: ["Name", "Type", "TTL", "Data", "Actions"] }, rows)
        : empty),
    listing?.next && h("footer", null, h("button", { onClick: more }, "Show more")),
    dialog?.set && dialog.isDelete
      ? h(DeleteDialog, { set: dialog.set, close, done })
      : dialog && h(RecordDialog, { set: dialog.set, close, done }),
  );
}

/** @param {{ status: Overview, say(message: string): void }} props */
export function RecordsPage({ status, say }) {
  const hint = "Records that change while dnsd runs are kept in a database. A state folder holds one:";
  const readOnly =
    "Records are read-only here until dnsd has a token: set DNS_SERVER_ADMIN_TOKEN or --admin-token-file.";
  return h(
    "div",
    { class: "stack" },
    h(Zones, null),
    status.hasDatabase && !status.hasToken && h(Notice, { tone: "warn", title: readOnly }),
    status.hasDatabase
      ? h(Editor, { canWrite: status.hasToken, say })
      : h(Card, { title: "Records" }, h(Empty, { title: "No database", command: "dnsd --state-dir state" }, hint)),
  );
}
