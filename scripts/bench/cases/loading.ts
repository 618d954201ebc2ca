// How long large zones and blocklists take to load, in how much memory, and whether a reload holds queries up.
import { setTimeout as sleep } from "node:timers/promises";
import { Client } from "../clients.ts";
import { addressOf, addressProbe, blocked, isRight, lines, ORIGIN, type Probe, randomBelow } from "../names.ts";
import { scatteredLabel, writeBlocklist, zoneHead } from "../names.ts";
import { findProgram, Process, SERVER_CORE, write } from "../processes.ts";
import { type Case, goal, quantile, type Row, summarize } from "../report.ts";
import { type DnsdSetup, startDnsd } from "../servers.ts";

const SIZE = 1_000_000;
const MAX_ROUNDS = 3;
const SETTLE_MS = 500;

/** Mostly addresses, two records to every other name, and some of each common type. */
export function zoneLine(index: number): string {
  switch (index % 10) {
    case 1:
    case 3:
      return `\tAAAA 2001:db8::${(index >> 16).toString(16)}:${(index & 0xffff).toString(16)}`;
    case 5:
      return `\tMX 10 ${scatteredLabel(index - 1)}`;
    case 7:
      return `\tTXT "v=spf1 ip4:${addressOf(index)} -all"`;
    case 9:
      return `${scatteredLabel(index)} IN CNAME ${scatteredLabel(index - 1)}`;
    default:
      return `${scatteredLabel(index)} IN A ${addressOf(index)}`;
  }
}

const writeLargeZone = (size: number) => write(`zone-${size}`, zoneHead(ORIGIN) + lines(size, zoneLine));
/** Every even line is an address. */
export const recordAt = (line: number) => addressProbe(`${scatteredLabel(line)}.${ORIGIN}`, addressOf(line));

/** From the start of the process to its first answer. `last` proves that the end of the file is served. */
async function load(setup: DnsdSetup, last?: Probe): Promise<Row> {
  await using server = await startDnsd(setup);
  using client = new Client("udp", server.target);
  if (last && !isRight(last, await client.ask(last.question))) throw new Error(`${last.question.name} was not loaded`);
  await sleep(SETTLE_MS);
  return { seconds: server.startSeconds, "peak MiB": server.peakMiB, "settled MiB": server.residentMiB };
}

async function checkZone(program: string, zone: string): Promise<Row> {
  const started = performance.now();
  // Its checks of names and targets are off, since dnsd makes none.
  const checker = new Process([program, "-i", "none", "-k", "ignore", ORIGIN, zone], { core: SERVER_CORE });
  let peak = 0;
  const timer = setInterval(() => peak = Math.max(peak, checker.peakMiB), 10);
  await checker.finish().finally(() => clearInterval(timer));
  return { seconds: (performance.now() - started) / 1000, "peak MiB": peak };
}

const loading: Case = {
  about: "a zone of 1,000,000 records and a blocklist of 1,000,000 names, from starting to the first answer",
  async run({ rounds }) {
    const zone = writeLargeZone(SIZE);
    const runs: Record<string, () => Promise<Row>> = {
      nothing: () => load({}),
      "nothing, 4 workers": () => load({ workers: 4 }),
    };
    for (
      const [suffix, size, workers] of [["", SIZE, 1], [", 4 workers", SIZE, 4], [", a tenth", SIZE / 10, 1]] as const
    ) {
      const [zone, flags] = [writeLargeZone(size), ["--block", writeBlocklist(size)]];
      runs[`zone${suffix}`] = () => load({ zone, workers }, recordAt(size - 2));
      runs[`blocklist${suffix}`] = () => load({ flags, workers }, blocked(size - 1));
    }
    const checker = findProgram("named-checkzone");
    if (checker) runs["named-checkzone"] = () => checkZone(checker, zone);
    const results: Record<string, Row[]> = {};
    for (let round = 0; round < Math.min(rounds, MAX_ROUNDS); round++) {
      for (const [name, run] of Object.entries(runs)) (results[name] ??= []).push(await run());
    }
    const rows = Object.fromEntries(Object.entries(results).map(([name, each]) => [name, summarize(each)]));
    const versusChecker = (column: string) => rows.zone[column] / rows["named-checkzone"]?.[column];
    const added = (name: string, column: string) =>
      rows[name][column] - rows[name.endsWith("workers") ? "nothing, 4 workers" : "nothing"][column];
    const ratio = (name: string, other: string, column: string) => added(name, column) / added(other, column);
    return {
      rows,
      notes: checker ? [] : ["named-checkzone is skipped: it is not installed"],
      goals: [
        goal("zone's time, × named-checkzone", versusChecker("seconds"), ["at most", 1]),
        goal("zone's peak memory, × named-checkzone", versusChecker("peak MiB"), ["at most", 1]),
        goal("memory that the blocklist adds, MiB", added("blocklist", "settled MiB"), ["under", 80]),
        ...["zone", "blocklist"].flatMap((name) => [
          goal(`${name}'s memory with 4 workers, × with 1`, ratio(`${name}, 4 workers`, name, "settled MiB"), [
            "at most",
            1.2,
          ]),
          goal(`${name}'s time, × a tenth's`, ratio(name, `${name}, a tenth`, "seconds"), ["at most", 12]),
          goal(`${name}'s memory, × a tenth's`, ratio(name, `${name}, a tenth`, "settled MiB"), ["at most", 12]),
        ]),
      ],
    };
  },
};

const reload: Case = {
  about: "queries while a changed zone of 1,000,000 records is loaded again",
  async run() {
    const zone = writeLargeZone(SIZE);
    await using server = await startDnsd({ zone });
    using client = new Client("udp", { ...server.target, timeoutMs: 1000 });
    const marker = addressProbe(`added.${ORIGIN}`, "10.0.0.2");
    Deno.writeTextFileSync(zone, "added A 10.0.0.2\n", { append: true });
    const started = performance.now();
    const waits: number[] = [];
    const faults = { lost: 0, wrong: 0 };
    async function ask({ question }: Probe) {
      const asked = performance.now();
      const reply = await client.ask(question).catch(() => void faults.lost++);
      waits.push(performance.now() - asked);
      return reply;
    }
    for (let isServed = false; !isServed; await sleep(1)) {
      if (performance.now() - started > 60_000) throw new Error("the changed zone was not served within a minute");
      const probe = recordAt(2 * randomBelow(SIZE / 2));
      const [reply, marked] = [await ask(probe), await ask(marker)];
      if (reply && !isRight(probe, reply)) faults.wrong++;
      isServed = marked !== undefined && isRight(marker, marked);
    }
    const seconds = (performance.now() - started) / 1000;
    const latency = { "p99 ms": quantile(waits, 0.99), "longest ms": quantile(waits, 1) };
    return {
      rows: { dnsd: { seconds, queries: waits.length, ...latency, "peak MiB": server.peakMiB, ...faults } },
      goals: [goal("answers that were wrong or took over 1 s", faults.lost + faults.wrong, ["at most", 0])],
    };
  },
};

export const loadingCases = { loading, reload };
