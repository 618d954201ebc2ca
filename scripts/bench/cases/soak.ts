// A long, moderate load of everything at once, with every answer checked.
import { setTimeout as sleep } from "node:timers/promises";
import { reasonOf } from "../../../lib/base/fault.ts";
import { Flag, Rcode } from "../../../lib/wire/mod.ts";
import { Client, LOOPBACK, type Transport } from "../clients.ts";
import { isRight, ORIGIN, writeZone } from "../names.ts";
import { type Case, goal, median, type Row } from "../report.ts";
import { freePort, makeCertificate, startDnsd, startUpstream } from "../servers.ts";
import { checkHistory, ListSite, Primary, startSignedTree, Updater } from "./soak_parties.ts";
import { MIXED_RECORDS, World, writeVersion, WRITTEN_NAME } from "./soak_world.ts";

const CLIENTS_A_TRANSPORT = 4;
/** With twenty clients, this bounds the load at 2,000 queries a second. */
const PAUSE_MS = 10;
const QUERIES_A_CONNECTION = 200;
const UPSTREAM_UP_MS = 25_000;
const UPSTREAM_DOWN_MS = 5000;
const MAX_NOTES = 10;

/** The medians of the second and the last quarter. The first is the warm-up. */
function earlyAndLate(samples: number[]): [number, number] {
  const quarter = Math.ceil(samples.length / 4);
  return [median(samples.slice(quarter, 2 * quarter)), median(samples.slice(-quarter))];
}

export const soak: Case = {
  about: "every transport and feature at once, while the data changes and an upstream comes and goes; it needs port 53",
  async run({ minutes }) {
    const upstreamSetup = { zone: writeZone("upstream.zone", MIXED_RECORDS), port: freePort() };
    let upstream = await startUpstream(upstreamSetup);
    await using _upstream = { [Symbol.asyncDispose]: () => upstream[Symbol.asyncDispose]() };
    const { cert, key, caCerts } = makeCertificate();
    const [port, encrypted] = [freePort(), { tls: freePort(), https: freePort(), quic: freePort() }];
    await using stack = new AsyncDisposableStack();
    const { root, anchor } = await startSignedTree(stack);
    const [site, primary, updater] = [stack.use(new ListSite()), await Primary.start(stack, port), new Updater()];
    const flags = [
      ...Object.entries(encrypted).flatMap(([scheme, port]) => ["--listen", `${scheme}://${LOOPBACK}:${port}`]),
      ...["--cert", cert, "--key", key, "--cache-size", "4MiB"],
      ...["--forward", `${ORIGIN}=${LOOPBACK}:${upstreamSetup.port}`],
      ...[site, primary, updater].flatMap((party) => party.flags),
    ];
    const zone = writeVersion(0);
    await using server = await startDnsd({
      port,
      root,
      anchor,
      zone,
      flags,
      workers: 2,
      hasAdmin: true,
    });

    const world = new World();
    const writeRecord = (address: string) =>
      server.admin(`/api/records/${WRITTEN_NAME}/A`, { method: "PUT", body: JSON.stringify({ data: [address] }) });
    const update = () => world.updated.change((address) => updater.update(server, address));
    const transferIn = () => world.transferred.change((_, version) => primary.publish(server, version));
    await Promise.all([world.record.change(writeRecord), update(), transferIn(), site.refresh(server)]);
    const historyChecks: { wasRepeated: boolean }[] = [];
    const rows: Record<string, Row> = {};
    const notes: string[] = [];
    const samples = { memory: [] as number[], descriptors: [] as number[] };
    const end = new AbortController();
    const timer = setTimeout(() => end.abort(), minutes * 60_000);
    const pause = (ms: number) => sleep(ms, true, { signal: end.signal }).catch(() => false);
    async function every(ms: number, act: () => unknown): Promise<void> {
      while (await pause(ms)) await act();
    }

    async function keepAsking(transport: Transport, port: number): Promise<void> {
      const row = rows[transport] ??= { right: 0, "failed in an outage": 0, wrong: 0, lost: 0 };
      const fault = (kind: string, text: string) => {
        row[kind]++;
        if (notes.length < MAX_NOTES) notes.push(`${kind} over ${transport} at ${new Date().toISOString()}: ${text}`);
      };
      using client = new Client(transport, { port, caCerts });
      for (let count = 1; !end.signal.aborted; count++) {
        const { question, isSecure = false, allowed, mayFail } = world.pick();
        const reply = await client.ask(question, { dnssecOk: isSecure }).catch((error) =>
          fault("lost", `${question.name}: ${reasonOf(error)}`)
        );
        if (reply && Boolean(reply.flags & Flag.AD) === isSecure && allowed().some((probe) => isRight(probe, reply))) {
          row.right++;
        } else if (reply?.rcode === Rcode.SERVFAIL && mayFail()) row["failed in an outage"]++;
        else if (reply) fault("wrong", JSON.stringify(reply));
        if (count % QUERIES_A_CONNECTION === 0) client.close();
        await sleep(PAUSE_MS);
      }
    }

    const ports = Object.entries({ udp: port, tcp: port, ...encrypted }) as [Transport, number][];
    await Promise.all([
      ...ports.flatMap((each) => Array.from({ length: CLIENTS_A_TRANSPORT }, () => keepAsking(...each))),
      every(500, () => world.record.change(writeRecord)),
      every(5000, () =>
        world.zone.change(async (_, version) => {
          writeVersion(version);
          await server.admin("/api/reload", { method: "POST" });
        })),
      every(1000, () => update().then(() => updater.checkTransfers(server))),
      every(3000, transferIn),
      every(15_000, () => site.refresh(server)),
      every(5000, async () => historyChecks.push(await checkHistory(server))),
      every(UPSTREAM_UP_MS, () =>
        world.outage(async () => {
          await upstream[Symbol.asyncDispose]();
          await pause(UPSTREAM_DOWN_MS);
          upstream = await startUpstream(upstreamSetup);
        })),
      every(1000, () => {
        if (server.hasEnded) throw new Error(`dnsd ended: ${server.output.slice(-1000)}`);
        samples.memory.push(server.residentMiB);
        samples.descriptors.push(server.descriptors);
      }),
    ]).finally(() => (end.abort(), clearTimeout(timer)));

    const total = (column: string) => Object.values(rows).reduce((sum, row) => sum + row[column], 0);
    const [memory, descriptors] = [earlyAndLate(samples.memory), earlyAndLate(samples.descriptors)];
    const span = (figures: number[]) => figures.map(Math.round).join(" to ");
    notes.push(`${world.zone.settled} reloads, ${world.record.settled} writes and ${world.outages} outages.`);
    notes.push(
      `${world.updated.settled} updates, each with an AXFR and an IXFR out; ${world.transferred.settled} transfers in; ` +
        `${site.edition} list refreshes; ${historyChecks.length} queries found in the history, ` +
        `${historyChecks.filter(({ wasRepeated }) => wasRepeated).length} of them repeated because it was a sample.`,
    );
    notes.push(`From the second quarter to the last: ${span(memory)} MiB, and ${span(descriptors)} descriptors.`);
    return {
      rows,
      notes,
      goals: [
        goal("wrong answers", total("wrong"), ["at most", 0]),
        goal("lost answers", total("lost"), ["at most", 0]),
        goal("memory, × that after warm-up", memory[1] / memory[0], ["at most", 1.1]),
        goal("descriptors gained after warm-up", descriptors[1] - descriptors[0], ["at most", 16]),
      ],
    };
  },
};
