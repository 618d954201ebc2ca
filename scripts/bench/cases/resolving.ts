// The cases of validation, and of resolving from the root.
import { setTimeout as sleep } from "node:timers/promises";
import { Client } from "../clients.ts";
import { offer, writeQueries } from "../load.ts";
import {
  addressOf,
  addressProbe,
  hosts,
  isRight,
  lines,
  oneOffs,
  ORIGIN,
  randomLabel,
  type Workload,
  writeZone,
  zoneHead,
} from "../names.ts";
import { folder, LOAD_CORE, run, write } from "../processes.ts";
import { CPU, latencyColumns, race, startField } from "../race.ts";
import { type Case, goal, type Options, type Report, type Row, summarize } from "../report.ts";
import { type Server, startPeer, startUpstream } from "../servers.ts";
import { dnsd, field } from "./speed.ts";

const SIGNED_A_ROUND = 6000;
const COSTLY_HOSTS = 100;
const DNS_PORT = 53;
const [ROOT, TOP_LEVEL] = ["127.53.0.1", "127.53.0.2"];
export const AUTHORITY = "127.53.0.3";

/** Signs a zone file with one key, by BIND's tools: P-256 and NSEC, or P-384 and NSEC3 at 100 iterations. */
export function signZone(zone: string, origin: string = ORIGIN, isCostly = false): { zone: string; anchor: string } {
  const keys = Deno.makeTempDirSync({ dir: folder });
  const key = run("dnssec-keygen", "-q", "-K", keys, "-a", isCostly ? "14" : "13", "-f", "KSK", origin).trim();
  run(
    "dnssec-signzone",
    "-qPSz",
    ...isCostly ? ["-3", "-", "-H", "100"] : [],
    "-K",
    keys,
    "-d",
    keys,
    "-o",
    origin,
    zone,
  );
  return { zone: `${zone}.signed`, anchor: write(`${key}.ds`, run("dnssec-dsfromkey", `${keys}/${key}`)) };
}

/** A root, `example.` and `leaf`, each on port 53 of a loopback address of its own. Returns the root's. */
export async function startHierarchy(stack: AsyncDisposableStack, zone: string, leaf = ORIGIN): Promise<string> {
  const served = [
    { origin: ".", host: "ns.root.", address: ROOT },
    { origin: "example.", host: "ns.example.", address: TOP_LEVEL },
    { origin: `${leaf}.`, host: `ns.${leaf}.`, address: AUTHORITY },
  ];
  const delegations = served.map(({ origin, host, address }) => `${origin} NS ${host}\n${host} A ${address}\n`);
  for (const [index, { origin, address }] of served.entries()) {
    const text = origin === `${leaf}.`
      ? Deno.readTextFileSync(zone).replace("ns A 127.0.0.1", `ns A ${address}`)
      : `$TTL 3600\n@ SOA ns admin 1 3600 600 86400 3600\n${delegations[index]}${delegations[index + 1]}`;
    const setup = { zone: write(`${address}.zone`, text), origin, address, port: DNS_PORT, core: LOAD_CORE };
    stack.use(await startPeer("NSD", setup));
  }
  return ROOT;
}

function withGoal(report: Report, what: string, rivals: string[], factor: number): Report {
  const [ours] = Object.values(report.rows);
  const best = Math.min(...rivals.map((name) => report.rows[name]?.[CPU] ?? NaN));
  report.goals.unshift(goal(`queries a CPU second, × ${what}`, best / ours[CPU], ["at least", factor]));
  return report;
}

/** UDP datagrams that this network namespace has sent. */
function datagramsSent(): number {
  const [names, values] = Deno.readTextFileSync("/proc/net/snmp").match(/^Udp:.*/gm)!.map((line) => line.split(" "));
  return Number(values[names.indexOf("OutDatagrams")]);
}

/** For a server's first name, priming included. Each query, and the client's too, has one reply. */
async function queriesForColdName(start: () => Promise<Server>): Promise<number> {
  await using server = await start();
  using client = new Client("udp", server.target);
  const [probe, before] = [hosts(0), datagramsSent()];
  if (!isRight(probe, await client.ask(probe.question))) throw new Error(`${server.name} gave a wrong answer`);
  await sleep(500);
  return (datagramsSent() - before) / 2 - 1;
}

/** The wait for cached names, at 1,000 a second, while another client keeps 100 costly denials in flight. */
async function hitsBesideCostlyZone({ rounds, seconds }: Options): Promise<Report> {
  const records = lines(COSTLY_HOSTS, (index) => `host${index} A ${addressOf(index)}`);
  const { zone, anchor } = signZone(write("costly.zone", zoneHead(ORIGIN) + records), ORIGIN, true);
  await using upstream = await startUpstream({ zone });
  const hits = writeQueries(hosts, COSTLY_HOSTS, "hits");
  const deepNames: Workload = () => addressProbe(`a.b.c.d.e.f.${randomLabel()}.${ORIGIN}`);
  const rows: Record<string, Row> = {};
  await using stack = new AsyncDisposableStack();
  const entrants = field(["Unbound"], { upstream: upstream.target.port, anchor });
  const cacheHits = (server: Server) => offer(server, hits, { isOnce: true, window: 5 });
  const { field: started, notes } = await startField(stack, entrants, cacheHits);
  for (const { entrant, server, results } of started) {
    while (results.length < rounds) {
      const [denied, { latenciesUs, lost, wrong }] = await Promise.all([
        offer(server, writeQueries(deepNames, 20_000, "denials"), { seconds, isOnce: true }),
        offer(server, hits, { seconds, maxRate: 1000, isTimed: true }),
      ]);
      results.push({ ...latencyColumns(latenciesUs), lost, wrong, "denials a second": denied.good / denied.seconds });
    }
    rows[entrant.name] = summarize(results);
  }
  const ratio = rows.dnsd["p99 µs"] / (rows.Unbound?.["p99 µs"] ?? NaN);
  return { rows, notes, goals: [goal("a hit's wait at p99, × Unbound", ratio, ["at most", 1])] };
}

export const resolvingCases: Record<string, Case> = {
  validated: {
    about: "names never seen before, each with a P-256 signature of its own",
    async run(options) {
      const size = (options.rounds + 1) * (SIGNED_A_ROUND + 500);
      const { zone, anchor } = signZone(writeZone("many.zone", lines(size, (at) => `s${at} A ${addressOf(at)}`)));
      await using upstream = await startUpstream({ zone });
      let next = -1;
      const workload: Workload = () => addressProbe(`s${++next}.${ORIGIN}`, addressOf(next));
      const entrants = field(["Unbound"], { upstream: upstream.target.port, anchor });
      const rules = { entrants, workload, count: SIGNED_A_ROUND, isOnce: true, window: 100 };
      return withGoal(await race(rules, options), "Unbound", ["Unbound"], 1.5);
    },
  },
  "validated-hits": {
    about: "10,000 cached names with validation on, and off",
    async run(options) {
      const { zone, anchor } = signZone(writeZone("hosts.zone"));
      await using server = await startUpstream({ zone });
      const upstream = server.target.port;
      const entrants = [dnsd({ upstream, anchor }, "validating"), dnsd({ upstream }, "plain")];
      return withGoal(await race({ entrants, isFlood: true }, options), "plain", ["plain"], 0.95);
    },
  },
  "costly-zone": {
    about: "cached names, while a zone that is costly to validate is flooded",
    run: hitsBesideCostlyZone,
  },
  recursed: {
    about: "names never seen before, from a root on loopback; it needs port 53",
    async run(options) {
      await using stack = new AsyncDisposableStack();
      const root = await startHierarchy(stack, writeZone("hosts.zone"));
      const entrants = field(["Unbound", "Knot Resolver"], { root });
      const report = await race({ entrants, workload: oneOffs, isOnce: true, isFlood: true, window: 100 }, options);
      for (
        const { name, start } of field(["Unbound", "Knot Resolver"], { root, isCold: true }).filter(({ name }) =>
          name in report.rows
        )
      ) {
        report.rows[name]["queries for a cold name"] = await queriesForColdName(start);
      }
      return withGoal(report, "the better peer", ["Unbound", "Knot Resolver"], 1.5);
    },
  },
};
