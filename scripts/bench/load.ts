// Load, from dnsperf or flood.ts on the load's core.
import { join } from "node:path";
import { Rcode } from "../../lib/wire/mod.ts";
import { LOOPBACK } from "./clients.ts";
import type { Flood, FloodOutcome } from "./flood.ts";
import { lines, type Workload } from "./names.ts";
import { LOAD_CORE, Process, write } from "./processes.ts";
import type { Server } from "./servers.ts";

/** A file of queries that all get one rcode. */
export interface Queries {
  path: string;
  rcode: "NOERROR" | "NXDOMAIN";
  dnssecOk?: boolean;
}

export interface Load {
  /** Without it, the file is asked once. */
  seconds?: number;
  /** Stop at the file's end even if time is left, so that no name is asked twice. */
  isOnce?: boolean;
  /** Queries in flight. */
  window?: number;
  maxRate?: number;
  transport?: "udp" | "tcp" | "tls";
  /** Note each query's latency, which slows dnsperf. */
  isTimed?: boolean;
  /** From flood.ts, which needs `seconds`, and knows only UDP at full speed. */
  isFlood?: boolean;
}

export interface Outcome {
  sent: number;
  /** Replies with the right rcode. */
  good: number;
  wrong: number;
  lost: number;
  seconds: number;
  cpuSeconds: number;
  meanLatencySeconds: number;
  latenciesUs: number[];
}

export function writeQueries(workload: Workload, count: number, file = "queries"): Queries {
  const path = write(file, lines(count, (index) => `${workload(index).question.name} A`));
  const { rcode, dnssecOk } = workload(0);
  return { path, rcode: rcode === Rcode.NXDOMAIN ? "NXDOMAIN" : "NOERROR", dnssecOk };
}

export async function offer(server: Server, queries: Queries, load: Load = {}): Promise<Outcome> {
  const cpuBefore = server.cpuSeconds;
  const outcome = await (load.isFlood ? flood : dnsperf)(server.target.port, queries, load);
  if (server.hasEnded) throw new Error(`${server.name} ended under load: ${server.output.slice(-1000)}`);
  return { ...outcome, cpuSeconds: server.cpuSeconds - cpuBefore };
}

async function flood(
  port: number,
  { path, rcode, dnssecOk }: Queries,
  load: Load,
): Promise<Omit<Outcome, "cpuSeconds">> {
  const { seconds = 1, window = 100, isOnce = false } = load;
  const order: Flood = { port, path, rcode: Rcode[rcode], seconds, window, isOnce, dnssecOk };
  const program = [
    Deno.execPath(),
    "run",
    "--quiet",
    "--allow-read",
    "--allow-ffi",
    join(import.meta.dirname!, "flood.ts"),
  ];
  const output = await new Process([...program, JSON.stringify(order)], { core: LOAD_CORE }).finish();
  const outcome: FloodOutcome = JSON.parse(output);
  const { sent, good, wrong, latenciesUs } = outcome;
  const meanLatencySeconds = latenciesUs.reduce((sum, each) => sum + each, 0) / latenciesUs.length / 1e6;
  return { ...outcome, lost: sent - good - wrong, meanLatencySeconds };
}

async function dnsperf(port: number, queries: Queries, load: Load): Promise<Omit<Outcome, "cpuSeconds">> {
  const { seconds, isOnce, window = 100, maxRate, transport = "udp", isTimed } = load;
  const output = await new Process([
    ...["dnsperf", "-s", LOOPBACK, "-p", `${port}`, "-d", queries.path, "-q", `${window}`, "-t", "1"],
    ...transport === "udp" ? ["-b", "4096"] : ["-m", transport === "tls" ? "dot" : "tcp", "-c", "4"],
    ...seconds ? ["-l", `${seconds}`] : [],
    ...isOnce ? ["-n", "1"] : [],
    ...maxRate ? ["-Q", `${Math.round(maxRate)}`] : [],
    ...queries.dnssecOk ? ["-D"] : [],
    ...isTimed ? ["-v"] : [],
  ], { core: LOAD_CORE }).finish();
  const summary = output.slice(output.indexOf("\nStatistics:"));
  const figure = (label: string) => Number(new RegExp(`${label}\\s+([\\d.]+)`).exec(summary)?.[1] ?? 0);
  const [sent, completed, good] = ["Queries sent:", "Queries completed:", queries.rcode].map(figure);
  if (sent === 0) throw new Error(`dnsperf sent nothing: ${output.slice(-1000)}`);
  return {
    sent,
    good,
    wrong: completed - good,
    lost: sent - completed,
    seconds: figure("Run time \\(s\\):"),
    meanLatencySeconds: figure("Average Latency \\(s\\):"),
    latenciesUs: Array.from(output.matchAll(/^> [A-Z]+ \S+ A ([\d.]+)$/gm), (match) => Number(match[1]) * 1e6),
  };
}
