// A large zone's transfer out and in, beside NSD, while queries go on.
import { setTimeout as sleep } from "node:timers/promises";
import { FrameWriter } from "../../../lib/net/streams/frames.ts";
import { getU16 } from "../../../lib/wire/bytes.ts";
import { ANSWERS_AT } from "../../../lib/wire/header.ts";
import { encodeMessage, Flag, Opcode } from "../../../lib/wire/mod.ts";
import { Client, LOOPBACK } from "../clients.ts";
import { recordAt, zoneLine } from "./loading.ts";
import { addressProbe, isRight, lines, ORIGIN, zoneHead } from "../names.ts";
import { folder, LOAD_CORE, write } from "../processes.ts";
import { type Case, goal, quantile, type Report, type Row, summarize } from "../report.ts";
import { freePort, type Server, startDnsd, startPeer } from "../servers.ts";

/** Even, so that the last line but one is an address. */
const SIZE = 2 * Math.ceil(Number(Deno.env.get("DNSD_TRANSFER_RECORDS") ?? 1_000_000) / 2);
/** With those of the zone's head, and the closing SOA. */
const RECORDS_SENT = SIZE + 4;
const LIMIT_MS = 120_000;
const IN_EVERY_VERSION = addressProbe(`ns.${ORIGIN}`, "127.0.0.1");
const PROVIDES = `provide-xfr: ${LOOPBACK} NOKEY`;

const writeSecondVersion = () =>
  write("transferred.zone", zoneHead(ORIGIN).replace("admin 1 ", "admin 2 ") + lines(SIZE, zoneLine));

/** Times the work, and asks a query each millisecond until it ends. */
async function measure(server: Server, work: () => Promise<void>): Promise<Row> {
  using client = new Client("udp", { ...server.target, timeoutMs: 1000 });
  const [started, cpuBefore] = [performance.now(), server.cpuSeconds];
  const faults = { lost: 0, wrong: 0 };
  const waits: number[] = [];
  let seconds = 0;
  async function askMeanwhile() {
    for (; seconds === 0; await sleep(1)) {
      const asked = performance.now();
      const reply = await client.ask(IN_EVERY_VERSION.question).catch(() => void faults.lost++);
      waits.push(performance.now() - asked);
      if (reply && !isRight(IN_EVERY_VERSION, reply)) faults.wrong++;
    }
  }
  await Promise.all([askMeanwhile(), work().finally(() => seconds = (performance.now() - started) / 1000)]);
  const costs = { seconds, "CPU s": server.cpuSeconds - cpuBefore, "peak MiB": server.peakMiB };
  return { ...costs, queries: waits.length, "longest ms": quantile(waits, 1), ...faults };
}

/** Only counts the records, so that the client is not what is measured. */
async function takeTransfer(port: number): Promise<void> {
  using connection = await Deno.connect({ hostname: LOOPBACK, port });
  const writer = new FrameWriter(connection);
  writer.add(encodeMessage({ id: 1, questions: [{ name: ORIGIN, type: "AXFR" }] }));
  await writer.flush();
  const buffer = new Uint8Array(1024 * 1024);
  for (let records = 0, end = 0; records < RECORDS_SENT;) {
    const count = await connection.read(buffer.subarray(end));
    if (count === null) throw new Error(`the transfer ended after ${records} records`);
    let at = 0;
    for (end += count; at + 2 <= end && at + 2 + getU16(buffer, at) <= end; at += 2 + getU16(buffer, at)) {
      if (getU16(buffer, at + 2 + ANSWERS_AT) === 0) throw new Error("the transfer was refused");
      records += getU16(buffer, at + 2 + ANSWERS_AT);
    }
    buffer.copyWithin(0, at, end);
    end -= at;
  }
}

async function untilServed({ target, name }: Server, probe: typeof IN_EVERY_VERSION): Promise<void> {
  using client = new Client("udp", { ...target, timeoutMs: 100 });
  for (const deadline = performance.now() + LIMIT_MS; performance.now() < deadline; await sleep(5)) {
    const reply = await client.ask(probe.question).catch(() => {});
    if (reply && isRight(probe, reply)) return;
  }
  throw new Error(`${name} does not serve ${probe.question.name}`);
}

/** The secondary starts with a small version, so that it has something to answer and its start is not measured. */
async function receive(start: (primary: number) => Promise<Server>, zone: string): Promise<Row> {
  const primary = { port: freePort(), core: LOAD_CORE, zoneLines: PROVIDES };
  await using first = await startPeer("NSD", { ...primary, zone: write("first.zone", zoneHead(ORIGIN)) });
  await using secondary = await start(primary.port);
  await untilServed(secondary, IN_EVERY_VERSION);
  await first[Symbol.asyncDispose]();
  await using second = await startPeer("NSD", { ...primary, zone });
  await untilServed(second, recordAt(SIZE - 2));
  const socket = Deno.listenDatagram({ transport: "udp", hostname: LOOPBACK, port: 0 });
  const notify = encodeMessage({ opcode: Opcode.NOTIFY, flags: Flag.AA, questions: [{ name: ORIGIN, type: "SOA" }] });
  return await measure(secondary, async () => {
    await socket.send(notify, { transport: "udp", hostname: LOOPBACK, port: secondary.target.port });
    socket.close();
    await untilServed(secondary, recordAt(SIZE - 2));
  });
}

async function compare(rounds: number, runs: Record<"dnsd" | "NSD", () => Promise<Row>>): Promise<Report> {
  const [ours, theirs]: Row[][] = [[], []];
  for (let round = 0; round < rounds; round++) {
    ours.push(await runs.dnsd());
    theirs.push(await runs.NSD());
  }
  const rows = { dnsd: summarize(ours), NSD: summarize(theirs) };
  return {
    rows,
    notes: [`dnsd's first round took ${ours[0].seconds.toFixed(2)} s.`],
    goals: [
      goal("time, × NSD", rows.dnsd.seconds / rows.NSD.seconds, ["at most", 1.5]),
      goal("answers that were wrong or took over 1 s", rows.dnsd.lost + rows.dnsd.wrong, ["at most", 0]),
    ],
  };
}

const size = `${SIZE.toLocaleString("en")} records (DNSD_TRANSFER_RECORDS)`;

export const transferCases: Record<string, Case> = {
  "transfer-out": {
    about: `an AXFR of ${size} to a client that only counts them`,
    async run({ rounds }) {
      const zone = writeSecondVersion();
      await using dnsd = await startDnsd({ zone, flags: ["--allow-transfer", LOOPBACK] });
      await using nsd = await startPeer("NSD", { zone, zoneLines: PROVIDES });
      await untilServed(nsd, recordAt(SIZE - 2));
      const send = (server: Server) => () => measure(server, () => takeTransfer(server.target.port));
      return await compare(rounds, { dnsd: send(dnsd), NSD: send(nsd) });
    },
  },
  "transfer-in": {
    about: `${size} from an NSD, from its NOTIFY to the first answer with the last of them`,
    run({ rounds }) {
      const zone = writeSecondVersion();
      const state = () => Deno.makeTempDirSync({ dir: folder });
      const dnsd = (port: number) =>
        startDnsd({ flags: ["--state-dir", state(), "--secondary", `${ORIGIN}=${LOOPBACK}:${port}`] });
      const nsd = (port: number) =>
        startPeer("NSD", {
          zone: `${state()}/copy.zone`,
          zoneLines: `request-xfr: ${LOOPBACK}@${port} NOKEY\n  allow-notify: ${LOOPBACK} NOKEY`,
        });
      return compare(rounds, { dnsd: () => receive(dnsd, zone), NSD: () => receive(nsd, zone) });
    },
  },
};
