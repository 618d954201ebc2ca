// The cases that are races.
import { join } from "node:path";
import { offer, writeQueries } from "../load.ts";
import { HOSTS, missing, numbered, oneOffs, randomBelow, writeBlocklist, writeZone } from "../names.ts";
import { lines, ORIGIN, scatteredLabel } from "../names.ts";
import type { PeerName } from "../peers.ts";
import { write } from "../processes.ts";
import { type Entrant, type Race, race } from "../race.ts";
import { type Case, type Goal, goal, type Row } from "../report.ts";
import { type DnsdSetup, freePort, makeCertificate, Server, startDnsd, startPeer, startUpstream } from "../servers.ts";

const MILLION = 1_000_000;
const FORWARDERS: PeerName[] = ["dnsdist", "Unbound", "dnsmasq", "Knot Resolver", "PowerDNS Recursor"];

/** A figure of the race, or NaN for a peer that was skipped. */
type Figure = (name: string, column: string) => number;
type Judge = (figure: Figure) => Goal[];

function raceCase(about: string, rules: (upstream: number) => Race, judge: Judge = () => []): Case {
  return {
    about,
    async run(options) {
      await using upstream = await startUpstream();
      const report = await race(rules(upstream.target.port), options);
      const rows: Record<string, Row | undefined> = report.rows;
      return { ...report, goals: [...judge((name, column) => rows[name]?.[column] ?? NaN), ...report.goals] };
    },
  };
}

export const dnsd = (setup: DnsdSetup, name = "dnsd"): Entrant => ({ name, start: () => startDnsd(setup) });
const peer = (name: PeerName, setup: DnsdSetup): Entrant => ({
  name,
  isPeer: true,
  start: () => startPeer(name, setup),
});
export const field = (peers: PeerName[], setup: DnsdSetup) => [dnsd(setup), ...peers.map((name) => peer(name, setup))];

const cached = (upstream: number): Race => ({ entrants: field(FORWARDERS, { upstream }), hasLatency: true });
const forwarded = (upstream: number): Race => ({
  entrants: field(FORWARDERS, { upstream }),
  workload: oneOffs,
  isOnce: true,
  window: 100,
});
const zone = (upstream: number): Race => ({
  entrants: field(["NSD", "Unbound"], { upstream, zone: writeZone("local.zone") }),
});

function beats(name: string, factor: number): Judge {
  return (figure) => [goal(`queries a CPU second, × ${name}`, figure(name, "× CPU"), ["at least", factor])];
}

function overStream(transport: "tcp" | "tls"): Case {
  const about = `10,000 cached names over four ${transport.toUpperCase()} connections; NSD has them in its zone`;
  return raceCase(about, (upstream) => {
    const tls = transport === "tls" ? makeCertificate() : undefined;
    const entrants = [...field(["Unbound"], { upstream, tls }), peer("NSD", { tls, zone: writeZone("local.zone") })];
    return { entrants, transport, caCerts: tls?.caCerts };
  });
}

function startEcho(): Promise<Server> {
  const port = freePort();
  const script = join(import.meta.dirname!, "echo.ts");
  return Server.start([Deno.execPath(), "run", "--quiet", "--unstable-net", "--allow-net", script, `${port}`], {
    port,
  });
}

function withEverything(upstream: number): Entrant {
  const config = write(
    "view.toml",
    '[[view]]\nname = "bench"\nnetworks = ["127.0.0.0/8"]\nrecord = ["a.test A 10.0.0.1"]',
  );
  const flags = ["--config", config, "--block", writeBlocklist(MILLION), "--client-rate-limit", `${2 * MILLION}`];
  return dnsd({ upstream, flags }, "everything on");
}

/** Asked at random among `size` names, all of which it has cached. */
function holding(size: number, upstream: number): Entrant {
  return {
    name: `${size.toLocaleString("en")} names`,
    workload: () => numbered(randomBelow(size)),
    async start() {
      const server = await startDnsd({ upstream, hasAdmin: true, flags: ["--cache-size", "256MiB"] });
      await offer(server, writeQueries(numbered, size));
      const entries = await server.metric("dnsd_cache_entries");
      if (entries >= size * 0.999) return server;
      server.kill();
      throw new Error(`the cache holds only ${entries} of ${size} names`);
    },
  };
}

export const speedCases: Record<string, Case> = {
  cached: raceCase(
    "10,000 cached names",
    (upstream) => ({ ...cached(upstream), isFlood: true }),
    (figure) => [
      ...beats("dnsdist", 1.15)(figure),
      goal("p99 latency, × dnsdist", figure("dnsd", "p99 µs") / figure("dnsdist", "p99 µs"), ["at most", 1]),
    ],
  ),
  forwarded: raceCase(
    "names never seen before",
    (upstream) => ({ ...forwarded(upstream), isFlood: true }),
    beats("dnsdist", 1.1),
  ),
  zone: raceCase("10,000 names of a local zone", (upstream) => ({ ...zone(upstream), isFlood: true }), beats("NSD", 1)),
  "cached-dnsperf": raceCase("as cached, with load from dnsperf", cached),
  "forwarded-dnsperf": raceCase("as forwarded, with load from dnsperf", forwarded),
  "zone-dnsperf": raceCase("as zone, with load from dnsperf", zone),
  nxdomain: raceCase(
    "random names that a local zone does not have",
    (upstream) => ({ ...zone(upstream), workload: missing, isOnce: true, isFlood: true }),
  ),
  tcp: overStream("tcp"),
  tls: overStream("tls"),
  datagram: raceCase(
    "cached names with --io datagram, beside a bare listenDatagram loop",
    (upstream) => ({
      entrants: [dnsd({ upstream, flags: ["--io", "datagram"] }), { name: "echo", isEcho: true, start: startEcho }],
      window: 100,
    }),
    (figure) => [goal("rate, × the echo loop", figure("echo", "× rate"), ["at least", 0.75])],
  ),
  everything: raceCase(
    "cached names with a 1,000,000-name blocklist, a view and a client rate limit",
    (upstream) => ({ entrants: [withEverything(upstream), dnsd({ upstream }, "plain")], isFlood: true }),
    beats("plain", 0.9),
  ),
  filtered: raceCase("names never seen before, with 5,000 regular expressions, or rebinding protection", (upstream) => {
    const expressions = write("expressions", lines(5000, (n) => `^(.+[.-])?ad${scatteredLabel(n)}[0-9]*\\.`));
    const entrants = [
      dnsd({ upstream }, "plain"),
      dnsd({ upstream, flags: ["--block", expressions] }, "expressions"),
      // The upstream's addresses are private ones.
      dnsd({ upstream, flags: ["--rebind-protection", "--allow", write("allowed", `||${ORIGIN}^`)] }, "rebinding"),
    ];
    return { ...forwarded(upstream), entrants };
  }),
  observed: raceCase("cached names while metrics, status and activity are read each second", (upstream) => {
    const paths = ["/metrics", "/api/status", "/api/activity"];
    const observe = (server: Server) => Promise.all(paths.map((path) => server.admin(path)));
    return {
      entrants: [{ ...dnsd({ upstream, hasAdmin: true }, "observed"), observe }, dnsd({ upstream }, "plain")],
      isFlood: true,
    };
  }, beats("plain", 0.95)),
  latency: raceCase(
    "cached names, one query at a time, 2,000 a second",
    // With a small window, dnsperf stalls. At this pace, each is answered before the next is sent.
    (upstream) => ({ entrants: field(["Unbound"], { upstream }), window: 100, maxRate: 2000, hasLatency: true }),
    (figure) => [
      goal("median latency above Unbound's, µs", figure("dnsd", "p50 µs") - figure("Unbound", "p50 µs"), [
        "at most",
        50,
      ]),
    ],
  ),
  "large-cache": raceCase(
    "hits among 1,000,000 cached names and among 10,000, both with --cache-size 256MiB",
    (upstream) => ({ entrants: [holding(MILLION, upstream), holding(HOSTS, upstream)], isFlood: true }),
    (figure) => [goal("cost of a hit, × that with 10,000", 1 / figure("10,000 names", "× CPU"), ["at most", 1.5])],
  ),
};
