// The user's allow and block rules, as the pages that change them see them.
/** @import { Overview } from "../../overview.ts" */
/** @import { Say } from "../common/parts.js" */
import { h } from "preact";
import { useMemo, useState } from "preact/hooks";
import { api, namePath } from "../common/api.js";
import { shortName } from "../common/format.js";
import { Dialog, Field, Select, typed } from "../common/forms.js";
import { useResource, useTask } from "../common/hooks.js";
import { Notice } from "../common/parts.js";

/** @typedef {{ name: string, action: string, view?: string }} Rule */
/** @typedef {ReturnType<typeof useOwnRules>} OwnRules */

const POLL_MS = 10_000;

/** Why rules and pauses cannot be changed, if they cannot. @param {Overview} status */
export function whyFixed({ hasDatabase, hasToken }) {
  if (!hasDatabase) {
    return "Allow, Block and Pause need somewhere to be kept: start dnsd with --state-dir or --database.";
  }
  if (!hasToken) return "Allow, Block and Pause need a token: set DNS_SERVER_ADMIN_TOKEN or --admin-token-file.";
}

/** The views to choose from, which are none where the default is the only one. @param {Overview} status */
export function useViews(status) {
  const pause = /** @type {typeof useResource<{ views: string[] }>} */ (useResource);
  const views = pause(status.hasDatabase ? "pause" : undefined, { everyMs: POLL_MS }).result?.views;
  return views?.length === 1 ? [] : views;
}

/** @param {{ views: string[] } & Record<string, unknown>} props */
export function ViewSelect({ views, ...rest }) {
  /** @type {[string, string][]} */
  const options = views.map((view) => [view, `The view ${view}`]);
  return h(Select, { label: "For", name: "view", options: [["", "Every device"], ...options], ...rest });
}

/** An explanation names the client's view, and that of localhost asks no upstream. @param {string} [client] */
function viewOf(client = "") {
  return api("explain", { query: { name: "localhost", client } }).then(({ view }) => view, () => undefined);
}

/** @param {Rule} rule */
function put({ name, action, view }) {
  return api(namePath("rules", name), { method: "PUT", body: { action, view } });
}

/** @param {Rule} rule */
function remove({ name, view }) {
  return api(namePath("rules", name), { method: "DELETE", body: { view } });
}

/** @param {{ draft: Partial<Rule>, views: string[], save(rule: Rule): Promise<void>, close(): void }} props */
function RuleDialog({ draft, views, save, close }) {
  const { error, isBusy, run } = useTask();
  const [action, setAction] = useState(draft.action ?? "block");
  const [view, setView] = useState(draft.view ?? "");
  /** @param {Record<string, string>} values */
  function submit({ name }) {
    // People paste what their browser shows.
    const host = /^https?:\/\//i.test(name) && URL.canParse(name) ? new URL(name).hostname : name;
    run(() => save({ name: host, action, view: view || undefined }).then(close));
  }
  return h(
    Dialog,
    { title: "Add a rule", action: "Save", isBusy, close, submit },
    h(Field, {
      label: "Name",
      name: "name",
      required: true,
      pattern: ".*\\S.*",
      defaultValue: draft.name && shortName(draft.name),
      placeholder: "ads.example",
      hint: "The rule covers the names below it too, and beats every list.",
      error: error?.field === "name" ? error.message : undefined,
    }),
    h(
      "div",
      { class: "pair" },
      h(Select, {
        label: "Action",
        name: "action",
        options: [["block", "Block"], ["allow", "Allow"]],
        value: action,
        onChange: (/** @type {Event} */ event) => setAction(typed(event)),
      }),
      views.length > 0 &&
        h(ViewSelect, { views, value: view, onChange: (/** @type {Event} */ event) => setView(typed(event)) }),
    ),
    error && error.field !== "name" && h(Notice, { title: error.message }),
  );
}

/** The page renders `dialog`. @param {Overview} status @param {Say} say */
export function useOwnRules(status, say) {
  const listing = /** @type {typeof useResource<{ rules: Rule[] }>} */ (useResource)(
    status.hasDatabase ? "rules" : undefined,
    { everyMs: POLL_MS },
  );
  const rules = listing.result?.rules;
  const byName = useMemo(() => Map.groupBy(rules ?? [], ({ name }) => name), [rules]);
  const views = useViews(status);
  const [draft, setDraft] = useState(/** @type {Partial<Rule> | undefined} */ (undefined));
  /** What was set on this page, by name, with the rule that it replaced. */
  const [changes] = useState(() => /** @type {Map<string, { rule: Rule, replaced?: Rule }>} */ (new Map()));
  /** @param {Error} error */
  const fail = (error) => say(error.message, "bad");

  /** @param {Rule} rule */
  async function save(rule) {
    const name = `${shortName(rule.name).toLowerCase()}.`;
    const replaced = byName.get(name)?.find(({ view }) => view === rule.view);
    await put(rule);
    changes.set(name, { rule, replaced });
    listing.refresh();
    const whom = rule.view ? `, in the view ${rule.view}` : "";
    say(`${rule.action === "allow" ? "Allowed" : "Blocked"} ${shortName(name)} and the names below it${whom}`);
  }
  /** @param {Rule} rule @param {Rule} [replaced] */
  async function withdraw(rule, replaced) {
    await (replaced ? put(replaced) : remove(rule));
    changes.delete(`${shortName(rule.name).toLowerCase()}.`);
    listing.refresh();
    say(`${replaced ? "Restored" : "Removed"} the rule for ${shortName(rule.name)}`);
  }
  return {
    rules,
    error: listing.error,
    views: views ?? [],
    whyFixed: whyFixed(status),
    changes,
    dialog: draft && h(RuleDialog, { draft, views: views ?? [], save, close: () => setDraft(undefined) }),
    add: () => setDraft({}),
    /** Where there may be views, the user is asked for whom. @param {Rule} rule @param {string} [client] */
    async set(rule, client) {
      if (views?.length === 0) await save(rule).catch(fail);
      else setDraft({ ...rule, view: await viewOf(client) });
    },
    /** @param {Rule} rule @param {Rule} [replaced] */
    withdraw: (rule, replaced) => withdraw(rule, replaced).catch(fail),
    /** The closest rule at or above a name, unless that depends on the view. @param {string} name */
    covering(name) {
      for (const label of name.matchAll(/(?:\\.|[^.\\])+\./g)) {
        const found = byName.get(name.slice(label.index).toLowerCase());
        if (found) return found.some(({ view }) => view) ? undefined : found[0];
      }
    },
  };
}
