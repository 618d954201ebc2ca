// Servers under the same load, in turn, round after round: a noisy moment then falls on all of them.
import { reasonOf } from "../../lib/base/fault.ts";
import { Client } from "./clients.ts";
import { type Load, offer, type Queries, writeQueries } from "./load.ts";
import { HOSTS, hosts, isRight, randomBelow, type Workload } from "./names.ts";
import { goal, type Options, quantile, type Report, type Row, summarize } from "./report.ts";
import type { Server } from "./servers.ts";

/** More than one core answers of names that it has not cached. It sizes the files of queries. */
export const HIGHEST_RATE = 300_000;
export const CPU = "CPU µs/query";
const RATE = "queries/s";
const CHECKED_A_ROUND = 50;

export interface Entrant {
  name: string;
  start(): Promise<Server>;
  /** A peer that cannot start is skipped. */
  isPeer?: boolean;
  /** It gives no answers to check. */
  isEcho?: boolean;
  /** In place of the race's. */
  workload?: Workload;
  /** Called once a second while it is under load. */
  observe?(server: Server): Promise<unknown>;
}

interface Started {
  entrant: Entrant;
  server: Server;
  results: Row[];
}

export interface Race extends Pick<Load, "window" | "maxRate" | "transport" | "isOnce" | "isFlood"> {
  /** The first is the one that is judged. */
  entrants: Entrant[];
  workload?: Workload;
  /** Queries in a round, where the workload has only so many. */
  count?: number;
  caCerts?: string[];
  /** With dnsperf, this adds a shorter run to each round, in which every query is timed. */
  hasLatency?: boolean;
}

/** Puts the zone's hosts in the cache. */
export async function fill(server: Server, { transport }: Load = {}): Promise<void> {
  await offer(server, writeQueries(hosts, HOSTS, "hosts"), { window: 50, transport });
}

/** dnsperf reads only the rcode, so a sample is asked again and compared in full. */
async function countWrong(server: Server, workload: Workload, { transport = "udp", caCerts }: Race): Promise<number> {
  using client = new Client(transport, { ...server.target, caCerts, timeoutMs: 1000 });
  let wrong = 0;
  for (let count = 0; count < CHECKED_A_ROUND; count++) {
    const probe = workload(randomBelow(HOSTS));
    if (!await client.ask(probe.question, probe).then((reply) => isRight(probe, reply), () => false)) wrong++;
  }
  return wrong;
}

async function whileObserved<T>(server: Server, { observe }: Entrant, work: Promise<T>): Promise<T> {
  if (!observe) return work;
  const failure = Promise.withResolvers<never>();
  const look = () => observe(server).catch(failure.reject);
  const timer = setInterval(look, 1000);
  look();
  return await Promise.race([work, failure.promise]).finally(() => clearInterval(timer));
}

export function latencyColumns(latenciesUs: number[]): Row {
  return { "p50 µs": quantile(latenciesUs, 0.5), "p99 µs": quantile(latenciesUs, 0.99) };
}

/** The entrants that could be started and prepared, and a note for each peer that could not. */
export async function startField(
  stack: AsyncDisposableStack,
  entrants: Entrant[],
  prepare: (server: Server) => Promise<unknown>,
): Promise<{ field: Started[]; notes: string[] }> {
  const notes: string[] = [];
  const field: Started[] = [];
  for (const entrant of entrants) {
    try {
      const server = stack.use(await entrant.start());
      await prepare(server);
      field.push({ entrant, server, results: [] });
    } catch (error) {
      if (!entrant.isPeer) throw error;
      notes.push(`${entrant.name} is skipped: ${reasonOf(error)}`);
    }
  }
  return { field, notes };
}

export async function race(rules: Race, { rounds, seconds }: Options): Promise<Report> {
  const load: Load = { window: 200, ...rules, seconds };
  const workloadOf = (entrant: Entrant) => entrant.workload ?? rules.workload ?? hosts;

  async function turn(entrant: Entrant, server: Server, queries: Queries): Promise<Row> {
    const outcome = await whileObserved(server, entrant, offer(server, queries, load));
    const isTimedApart = rules.hasLatency && !rules.isFlood;
    const apart = isTimedApart
      ? await offer(server, queries, { ...load, seconds: seconds / 3, isTimed: true })
      : undefined;
    const { latenciesUs } = apart ?? outcome;
    const wrong = entrant.isEcho ? 0 : await countWrong(server, workloadOf(entrant), rules);
    return {
      // Waiting for a lost query to time out is no part of the run.
      [RATE]: outcome.good / Math.min(outcome.seconds, seconds),
      [CPU]: outcome.cpuSeconds * 1e6 / outcome.good,
      ...rules.hasLatency && latencyColumns(latenciesUs),
      MiB: server.residentMiB,
      lost: outcome.lost + (apart?.lost ?? 0),
      wrong: outcome.wrong + (apart?.wrong ?? 0) + wrong,
    };
  }

  await using stack = new AsyncDisposableStack();
  const { field, notes } = await startField(stack, rules.entrants, (server) => fill(server, rules));
  // Round 0 warms up, and is not counted.
  for (let round = 0; round <= rounds; round++) {
    const files = new Map<Workload, Queries>();
    for (const workload of new Set(rules.entrants.map(workloadOf))) {
      const count = workload === hosts ? HOSTS : rules.count ?? Math.ceil(HIGHEST_RATE * seconds);
      files.set(workload, writeQueries(workload, count, `queries-${files.size}`));
    }
    for (const { entrant, server, results } of round % 2 ? field : field.toReversed()) {
      const queries = files.get(workloadOf(entrant))!;
      if (round === 0) await offer(server, queries, { ...load, seconds: Math.min(seconds, 1) });
      else results.push(await turn(entrant, server, queries));
    }
  }
  const rows = Object.fromEntries(field.map(({ entrant, results }) => [entrant.name, summarize(results)]));
  const [ours, ...others] = Object.values(rows);
  for (const row of others) Object.assign(row, { "× rate": ours[RATE] / row[RATE], "× CPU": row[CPU] / ours[CPU] });
  return { rows, notes, goals: [goal("dnsd's lost and wrong answers", ours.lost + ours.wrong, ["at most", 0])] };
}
