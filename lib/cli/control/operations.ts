// `dnsd status`, `reload` and `flush`.
import type { Overview } from "../../admin/mod.ts";
import { UsageError, UserError } from "../../base/fault.ts";
import { harmless } from "../explain_text.ts";
import type { Command } from "../invocation.ts";
import { describePauses } from "./rules.ts";
import { askServer, checkOperands, counted, nameIn, print, printDuration } from "./server.ts";

const LABEL_WIDTH = 11;

/** Fails while the server answers no queries, so that it serves as a health check. */
export const status: Command = async (invocation) => {
  checkOperands(invocation, [0, 0], "status");
  const fields = { version: "string", isReady: "boolean", cache: "object", upstreams: "object" };
  const overview = await askServer<Overview>(invocation, { path: "/api/status", fields });
  if (invocation.flags.values.has("json")) console.log("%s", JSON.stringify(overview, undefined, 2));
  else print(...statusLines(overview));
  return overview.isReady ? 0 : 1;
};

export const reload: Command = async (invocation) => {
  checkOperands(invocation, [0, 0], "reload");
  const call = { method: "POST", path: "/api/reload", fields: { faults: "object" } } as const;
  const { faults, needRestart = [] } = await askServer<{ faults: string[]; needRestart?: string[] }>(invocation, call);
  if (faults.length > 0) {
    throw new UserError([...faults.map(harmless), "what these faults touch stays as it was"].join("\n"));
  }
  print("reloaded", ...needRestart.map(describeRestart));
  return 0;
};

export const flush: Command = async (invocation) => {
  checkOperands(invocation, [0, 1], "flush [NAME]");
  const [name] = invocation.operands.map(nameIn);
  const subtree = invocation.flags.values.has("subtree");
  if (subtree && name === undefined) throw new UsageError("--subtree needs a name: write dnsd flush NAME --subtree");
  const body = name === undefined ? {} : { name, subtree };
  const call = { method: "POST", path: "/api/cache/flush", body, fields: { removed: "number" } } as const;
  const { removed } = await askServer<{ removed: number }>(invocation, call);
  print(`removed ${counted(removed, "entry", "entries")} from the cache`);
  return 0;
};

function describeRestart(setting: string): string {
  return `the change of "${setting}" needs a restart`;
}

function statusLines(overview: Overview): string[] {
  // A server of version 0.1 reports neither rules nor pauses.
  const { cache, local, sources, pauses = [], ownRules = 0, listFaults = [], dataFaults = [], needRestart = [] } =
    overview;
  const queries = Object.values(sources).reduce((sum, count) => sum + count, 0);
  const share = (count = 0) => `${Math.round(100 * count / (queries || 1))}%`;
  const mebibytes = (bytes: number) => (bytes / 2 ** 20).toFixed(1);
  const uptime = printDuration((overview.time - overview.startedAt) / 1000);
  const rows = [
    ["dnsd", `${overview.version}, ${overview.isReady ? "serving" : "not serving"}, up for ${uptime}`],
    ["listening", `${overview.listen.join(", ")} (${counted(overview.workers, "worker")}, ${overview.engine})`],
    ["queries", `${queries.toLocaleString("en")}: ${share(sources.cache)} cached, ${share(sources.blocked)} blocked`],
    [
      "cache",
      `${counted(cache.entries, "entry", "entries")}, ${mebibytes(cache.bytes)} of ${mebibytes(cache.capacity)} MiB`,
    ],
    ["own names", `${counted(local.zones, "zone")}, ${counted(local.records, "record")}`],
    ["blocking", `${describePauses(pauses)}: ${counted(local.blockRules, "rule")} in lists, ${ownRules} of your own`],
    ...overview.upstreams.map(({ label, state, roundTripMs }) => [
      "upstream",
      `${label} is ${state}${roundTripMs > 0 ? `, ${roundTripMs.toFixed(1)} ms` : ""}`,
    ]),
    ...[...overview.faults, ...listFaults, ...dataFaults].map((fault) => ["fault", fault]),
    ...needRestart.map((setting) => ["waiting", describeRestart(setting)]),
  ];
  return rows.map(([label, text]) => label.padEnd(LABEL_WIDTH) + text);
}
