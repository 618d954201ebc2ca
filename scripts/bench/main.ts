// `deno task bench`. docs/performance.md gives the method.
import { cpus } from "node:os";
import { parseArgs } from "node:util";
import { reasonOf } from "../../lib/base/fault.ts";
import { CHARTED, drawChart } from "./chart.ts";
import { footprintCases } from "./cases/footprint.ts";
import { historyCases } from "./cases/history.ts";
import { listRefreshCases } from "./cases/list_refresh.ts";
import { loadingCases } from "./cases/loading.ts";
import { versions } from "./peers.ts";
import { pressureCases } from "./cases/pressure.ts";
import { cleanUp, findProgram, LOAD_CORE, run } from "./processes.ts";
import { type Case, printReport, type Report } from "./report.ts";
import { resolvingCases } from "./cases/resolving.ts";
import { wait } from "./cases/wait.ts";
import { signingCases } from "./cases/signing.ts";
import { soak } from "./cases/soak.ts";
import { speedCases } from "./cases/speed.ts";
import { transferCases } from "./cases/transfers.ts";

const DEFAULT_CASES = {
  ...speedCases,
  ...footprintCases,
  ...pressureCases,
  ...historyCases,
  ...loadingCases,
  ...transferCases,
  ...signingCases,
  ...listRefreshCases,
  ...resolvingCases,
  wait,
};
const CASES: Record<string, Case> = { ...DEFAULT_CASES, soak };
const HELP = `usage: deno task bench [CASE…] [--rounds N] [--seconds S] [--minutes M] [--json] [--chart FILE]

${Object.entries(CASES).map(([name, { about }]) => `  ${name.padEnd(19)}${about}`).join("\n")}

With no case, all run but soak. DNSD=PATH measures an executable in place of the sources.`;

function readArguments() {
  const { values, positionals } = parseArgs({
    args: Deno.args,
    allowPositionals: true,
    options: {
      rounds: { type: "string", default: "5" },
      seconds: { type: "string", default: "1.5" },
      minutes: { type: "string", default: "20" },
      json: { type: "boolean" },
      chart: { type: "string" },
      help: { type: "boolean", short: "h" },
    },
  });
  const number = (name: "rounds" | "seconds" | "minutes", least: number, most: number) => {
    if (Number(values[name]) >= least && Number(values[name]) <= most) return Number(values[name]);
    throw new Error(`--${name} is "${values[name]}", but must be a number from ${least} to ${most}`);
  };
  const names = positionals.length > 0 ? positionals : Object.keys(DEFAULT_CASES);
  const unknown = names.find((name) => !Object.hasOwn(CASES, name));
  if (unknown !== undefined) throw new Error(`there is no case "${unknown}": --help lists them`);
  if (values.chart && !names.some((name) => name in CHARTED)) {
    throw new Error("--chart needs cached, forwarded or zone");
  }
  const rounds = Math.floor(number("rounds", 1, 100));
  const options = { rounds, seconds: number("seconds", 0.1, 20), minutes: number("minutes", 0.1, 10_000) };
  return { ...values, names, options };
}

async function main({ names, options, json, chart, help }: ReturnType<typeof readArguments>): Promise<number> {
  if (help) return console.log(HELP), 0;
  if (LOAD_CORE === undefined) throw new Error("the benchmark needs Linux and two cores");
  const lacking = ["taskset", "dnsperf"].find((program) => !findProgram(program));
  if (lacking) throw new Error(`the benchmark needs ${lacking}: install it`);
  const machine = cpus()[0].model;
  run("taskset", "--all-tasks", "--pid", "--cpu-list", `${LOAD_CORE}`, `${Deno.pid}`);

  const say = json ? console.error : console.log;
  const programs = { Deno: Deno.version.deno, Linux: Deno.osRelease(), ...versions() };
  say(`${machine}\n${Object.entries(programs).map((entry) => entry.join(" ")).join(", ")}`);
  say("In a row, × rate and × CPU are the first row's queries a second and a CPU second, divided by that row's.");
  const cases: Record<string, Report> = {};
  const errors: Record<string, string> = {};
  for (const name of names) {
    say(`\n${name}: ${CASES[name].about}`);
    try {
      say(printReport(cases[name] = await CASES[name].run(options)));
    } catch (error) {
      console.error(`  could not be run: ${errors[name] = reasonOf(error)}`);
    }
  }
  if (json) console.log(JSON.stringify({ machine, versions: programs, options, cases, errors }, null, 2));
  if (chart) Deno.writeTextFileSync(chart, drawChart(cases));
  return Object.keys(errors).length > 0 || cases.soak?.goals.some(({ isMet }) => !isMet) ? 1 : 0;
}

addEventListener("unload", cleanUp);
for (const signal of ["SIGINT", "SIGTERM"] as const) Deno.addSignalListener(signal, () => Deno.exit(1));
let failure = 2;
try {
  const given = readArguments();
  failure = 1;
  Deno.exit(await main(given));
} catch (error) {
  console.error(`bench: ${reasonOf(error)}`);
  Deno.exit(failure);
}
