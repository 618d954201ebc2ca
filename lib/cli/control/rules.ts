// `dnsd allow`, `block`, `rules`, `pause` and `resume`.
import type { RunningPause } from "../../admin/mod.ts";
import { reasonOf, UsageError, UserError } from "../../base/fault.ts";
import { time } from "../../config/values/kinds.ts";
import { LONGEST_PAUSE_SECS, ruleKeyOf } from "../../store/rules/fields.ts";
import type { Command, Invocation } from "../invocation.ts";
import { askServer, checkOperands, nameIn, print, printDuration } from "./server.ts";

const RULES_USAGE = "rules [list | remove NAME…]";

export const allow: Command = (invocation) => putRules("allow", invocation);
export const block: Command = (invocation) => putRules("block", invocation);

export const rules: Command = (invocation) => {
  const [verb = "list", ...names] = invocation.operands;
  if (verb === "list" && names.length === 0) return listRules(invocation);
  if (verb === "remove" && names.length > 0) return removeRules(names, invocation);
  throw new UsageError(`write: dnsd ${RULES_USAGE} [flags]`);
};

export const pause: Command = async (invocation) => {
  checkOperands(invocation, [1, 1], "pause TIME");
  const seconds = asUsage(() => time(1, LONGEST_PAUSE_SECS, { isWhole: true }).parse(invocation.operands[0], ""));
  return await showPauses(invocation, { method: "PUT", body: { seconds, view: viewOf(invocation) } });
};

export const resume: Command = async (invocation) => {
  checkOperands(invocation, [0, 0], "resume");
  const body = { view: viewOf(invocation) };
  await askServer(invocation, { method: "DELETE", path: "/api/pause", body, fields: { removed: "number" } });
  return await showPauses(invocation);
};

export function describePauses(pauses: RunningPause[]): string {
  if (pauses.length === 0) return "on";
  return `paused ${pauses.map(({ view, seconds }) => `for ${printDuration(seconds)}${inView(view)}`).join(", and ")}`;
}

async function showPauses(invocation: Invocation, change?: { method: "PUT"; body: object }): Promise<number> {
  const call = { ...change, path: "/api/pause", fields: { pauses: "object" } };
  print(`blocking is ${describePauses((await askServer<{ pauses: RunningPause[] }>(invocation, call)).pauses)}`);
  return 0;
}

async function putRules(action: "allow" | "block", invocation: Invocation): Promise<number> {
  checkOperands(invocation, [1, Infinity], `${action} NAME…`);
  const view = viewOf(invocation);
  for (const name of namesOf(invocation.operands)) {
    await askServer(invocation, { method: "PUT", path: pathOf(name), body: { action, view } });
    print(`${action}ed ${name} and the names below it${inView(view)}`);
  }
  return 0;
}

async function removeRules(operands: string[], invocation: Invocation): Promise<number> {
  const view = viewOf(invocation);
  const missing = [];
  for (const name of namesOf(operands)) {
    const call = { method: "DELETE", path: pathOf(name), body: { view }, fields: { removed: "number" } } as const;
    const { removed } = await askServer<{ removed: number }>(invocation, call);
    if (removed > 0) print(`removed the rule for ${name}${inView(view)}`);
    else missing.push(`there is no rule for ${name}${inView(view) || " in all views"}: see dnsd rules`);
  }
  if (missing.length > 0) throw new UserError(missing.join("\n"));
  return 0;
}

async function listRules(invocation: Invocation): Promise<number> {
  type Reply = { rules: { name: string; action: string; view?: string }[] };
  const reply = await askServer<Reply>(invocation, { path: "/api/rules", fields: { rules: "object" } });
  const only = viewOf(invocation);
  const rules = reply.rules.filter(({ view = only }) => only === undefined || view === only);
  if (invocation.flags.values.has("json")) console.log("%s", JSON.stringify({ rules }, undefined, 2));
  else print(...rules.map(({ name, action, view }) => `${action} ${name.slice(0, -1)}${inView(view)}`));
  return 0;
}

/** All are checked before the first is sent. */
function namesOf(operands: string[]): string[] {
  return operands.map((operand) => asUsage(() => ruleKeyOf(nameIn(operand))));
}

function asUsage<Value>(read: () => Value): Value {
  try {
    return read();
  } catch (error) {
    throw new UsageError(reasonOf(error));
  }
}

function pathOf(name: string): string {
  return `/api/rules/${encodeURIComponent(name)}.`;
}

function viewOf({ flags }: Invocation): string | undefined {
  return flags.values.get("view")?.at(-1)?.text;
}

function inView(view: string | undefined): string {
  return view === undefined ? "" : ` in the view ${view}`;
}
