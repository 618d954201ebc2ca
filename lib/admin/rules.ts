// The API of rules and pauses.
import { ALL_VIEWS, type Pause } from "../blocking/mod.ts";
import { LONGEST_PAUSE_SECS } from "../store/rules/fields.ts";
import type { RuleStore } from "../store/mod.ts";
import { shown } from "../wire/errors.ts";
import { printName } from "../wire/text/names.ts";
import type { Call } from "./http/call.ts";
import { HttpError } from "./http/responses.ts";

export interface RunningPause {
  /** Absent for all views. */
  view?: string;
  endsAt: number;
  /** Rounded up. */
  seconds: number;
}

export function runningPauses(pauses: readonly Pause[] = []): RunningPause[] {
  const now = Date.now();
  return pauses.filter(({ endsAt }) => endsAt > now)
    .map(({ view, endsAt }) => ({ view: view || undefined, endsAt, seconds: Math.ceil((endsAt - now) / 1000) }));
}

function storeOf({ backend }: Call): RuleStore {
  if (backend.store) return backend.store.rules;
  const message =
    "this server has no database to keep rules and pauses in: start it with --state-dir DIR or --database";
  throw new HttpError(409, message);
}

/** Any name will do, so that what was set for a view can be removed after the view is gone. */
function givenView({ body, query }: Call): string | undefined {
  const view = body.view ?? query.get("view") ?? undefined;
  if (view === undefined || typeof view === "string" && /^[^\0]+$/.test(view)) return view;
  throw new HttpError(400, "view must be a view's name: for all views, leave it out", { field: "view" });
}

function knownView(call: Call): string {
  const view = givenView(call);
  if (view === undefined) return ALL_VIEWS;
  const names = call.backend.settings.views.map(({ name }) => name);
  if (names.includes(view)) return view;
  throw new HttpError(400, `there is no view ${shown(view)}: use ${names.join(", ")}`, { field: "view" });
}

export async function listRules(call: Call): Promise<Response> {
  const { rules } = await storeOf(call).list();
  return Response.json({
    rules: rules.map(({ name, action, view }) => ({ name: printName(name), action, view: view || undefined })),
  });
}

export async function putRule(call: Call): Promise<Response> {
  const store = storeOf(call);
  const { action } = call.body;
  if (action !== "allow" && action !== "block") {
    throw new HttpError(400, 'action must be "allow" or "block"', { field: "action" });
  }
  await store.put(call.parts.name, { action, view: knownView(call) });
  return new Response(null, { status: 204 });
}

export async function deleteRule(call: Call): Promise<Response> {
  return Response.json({ removed: await storeOf(call).delete(call.parts.name, givenView(call) ?? ALL_VIEWS) });
}

export async function showPause(call: Call): Promise<Response> {
  const pauses = runningPauses((await storeOf(call).list()).pauses);
  const views = call.backend.settings.views.map(({ name }) => name);
  return Response.json({ seconds: pauses.find(({ view }) => view === undefined)?.seconds ?? 0, pauses, views });
}

export async function putPause(call: Call): Promise<Response> {
  const store = storeOf(call);
  const { seconds } = call.body;
  if (typeof seconds !== "number" || !Number.isInteger(seconds) || seconds < 1 || seconds > LONGEST_PAUSE_SECS) {
    const message = `seconds must be a whole number from 1 to ${LONGEST_PAUSE_SECS}: to end a pause, delete it`;
    throw new HttpError(400, message, { field: "seconds" });
  }
  await store.pause({ view: knownView(call), endsAt: Date.now() + seconds * 1000 });
  return showPause(call);
}

export async function deletePause(call: Call): Promise<Response> {
  return Response.json({ removed: await storeOf(call).resume(givenView(call)) });
}
