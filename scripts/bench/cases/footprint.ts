// What dnsd costs apart from its queries: garbage, memory, idling and starting.
import { setTimeout as sleep } from "node:timers/promises";
import { Client, LOOPBACK } from "../clients.ts";
import { offer, writeQueries } from "../load.ts";
import { addressProbe, HOSTS, hosts, isRight } from "../names.ts";
import { fill } from "../race.ts";
import { type Case, goal, median, type Row } from "../report.ts";
import { freePort, makeCertificate, startDnsd, startUpstream } from "../servers.ts";

const HITS = 1_000_000;
/** V8 tidies its heaps some 8 s after a busy spell. That is the cost of warming up, and not of what follows. */
const SETTLE_MS = 10_000;
const IDLE_SECONDS = 10;
const CONNECTIONS = 10_000;

const garbage: Case = {
  about: "collections in any thread over 1,000,000 hits on the batched engine, by V8's --trace-gc",
  async run() {
    await using upstream = await startUpstream();
    // V8 prints through libc, which would otherwise hold the lines back.
    const tracing = { wrapper: ["stdbuf", "-oL"], env: { DENO_V8_FLAGS: "--trace-gc" } };
    await using server = await startDnsd({ upstream: upstream.target.port, flags: ["--io", "batched"], ...tracing });
    const collections = () => server.output.match(/^\[\d+:0x[\da-f]+.* ms: .*/gm) ?? [];
    const queries = writeQueries(hosts, HITS);
    await fill(server);
    await offer(server, queries, { seconds: 2 });
    await sleep(SETTLE_MS);
    const before = collections().length;
    const { good, lost, wrong } = await offer(server, queries, { window: 200 });
    const traced = collections().slice(before);
    const scavenges = traced.filter((line) => line.includes("Scavenge")).length;
    // Starting always collects, so a silent trace is one that does not work.
    const count = before > 0 && good >= HITS * 0.99 ? traced.length : NaN;
    return {
      rows: { dnsd: { hits: good, "while warming up": before, collections: count, scavenges, lost, wrong } },
      notes: before > 0 ? [] : ["This executable does not heed DENO_V8_FLAGS."],
      goals: [goal("collections", count, ["at most", 0])],
    };
  },
};

const footprint: Case = {
  about: "time to the first answer, memory with 10,000 cached names, and CPU time when idle",
  async run({ rounds, seconds }) {
    await using upstream = await startUpstream();
    const setup = { upstream: upstream.target.port };
    const starts: number[] = [];
    for (let round = 0; round < rounds; round++) {
      await using fresh = await startDnsd(setup);
      starts.push(fresh.startSeconds * 1000);
    }
    await using server = await startDnsd(setup);
    await fill(server);
    await offer(server, writeQueries(hosts, HOSTS), { seconds });
    const busyMiB = server.residentMiB;
    await sleep(SETTLE_MS);
    const cpuBefore = server.cpuSeconds;
    await sleep(IDLE_SECONDS * 1000);
    const [start, idle] = [median(starts), (server.cpuSeconds - cpuBefore) / IDLE_SECONDS * 100];
    return {
      rows: { dnsd: { "first answer ms": start, "MiB busy": busyMiB, "MiB idle": server.residentMiB, "idle %": idle } },
      goals: [
        goal("first answer, ms", start, ["at most", 300]),
        goal("resident straight after the load, MiB", busyMiB, ["under", 100]),
        goal("idle, % of a core", idle, ["under", 1]),
      ],
    };
  },
};

const idle: Case = {
  about: "memory of a server that has had one query, with one worker and with five",
  async run() {
    const rows: Record<string, Row> = {};
    for (const workers of [1, 5]) {
      await using server = await startDnsd({ workers });
      await sleep(SETTLE_MS);
      rows[`--workers ${workers}`] = { MiB: server.residentMiB };
    }
    const [one, five] = Object.values(rows).map(({ MiB }) => MiB);
    return {
      rows,
      goals: [
        goal("resident with one worker, MiB", one, ["under", 65]),
        goal("each further worker, MiB", (five - one) / 4, ["under", 10]),
      ],
    };
  },
};

const churn: Case = {
  about: "peak memory over 10,000 connections of one query each, eight at a time",
  async run() {
    const { cert, key, caCerts } = makeCertificate();
    const probe = addressProbe("localhost", LOOPBACK);
    const rows: Record<string, Row> = {};
    for (const transport of ["tls", "quic"] as const) {
      const port = freePort();
      const flags = ["--listen", `${transport}://${LOOPBACK}:${port}`, "--cert", cert, "--key", key];
      await using server = await startDnsd({ flags });
      const row = rows[transport] = { connections: 0, failed: 0, "peak MiB": 0 };
      await Promise.all(Array.from({ length: 8 }, async () => {
        while (row.connections < CONNECTIONS) {
          row.connections++;
          using client = new Client(transport, { port, caCerts });
          if (!await client.ask(probe.question).then((reply) => isRight(probe, reply), () => false)) row.failed++;
        }
      }));
      row["peak MiB"] = server.peakMiB;
    }
    return {
      rows,
      goals: [
        goal("peak over QUIC, MiB", rows.quic["peak MiB"], ["at most", 160]),
        goal("failed connections", rows.tls.failed + rows.quic.failed, ["at most", 0]),
      ],
    };
  },
};

export const footprintCases = { garbage, footprint, idle, churn };
