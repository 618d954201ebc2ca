// Whether a large list can be downloaded again under load without losing a query or keeping memory.
import { Buffer } from "node:buffer";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { Client, LOOPBACK } from "../clients.ts";
import { offer, writeQueries } from "../load.ts";
import { addressProbe, blocked, isRight, lines } from "../names.ts";
import { folder } from "../processes.ts";
import { type Case, goal, type Row } from "../report.ts";
import { type Server, startDnsd } from "../servers.ts";

const SIZE = 1_000_000;
const RATE = 5000;
/** Workers let go of an old table once the queries that might use it have timed out. */
const SETTLE_SECS = 10;

const markerOf = (edition: number) => addressProbe(`edition${edition}.example`);

async function serves(server: Server, edition: number): Promise<void> {
  using client = new Client("udp", { ...server.target, timeoutMs: 1000 });
  const marker = markerOf(edition);
  for (const deadline = performance.now() + 60_000; performance.now() < deadline; await sleep(50)) {
    const reply = await client.ask(marker.question).catch(() => {});
    if (reply && isRight(marker, reply)) return;
  }
  throw new Error(`edition ${edition} of the list was not served within a minute`);
}

const listRefresh: Case = {
  about: "queries and memory while a list of 1,000,000 names is downloaded again, changed each time",
  async run({ rounds }) {
    const names = gzipSync(lines(SIZE, (index) => `0.0.0.0 ${blocked(index).question.name}`));
    let edition = 0;
    await using site = Deno.serve({ hostname: LOOPBACK, port: 0, onListen() {} }, () => {
      const body = Buffer.concat([names, gzipSync(`${markerOf(edition).question.name}\n`)]);
      return new Response(body, { headers: { "content-encoding": "gzip" } });
    });
    const flags = ["--block", `http://${LOOPBACK}:${site.addr.port}/list`, "--state-dir", join(folder, "list-state")];
    // Rows of history would grow the memory by themselves.
    const start = () => startDnsd({ flags: [...flags, "--history", "0"], hasAdmin: true });
    {
      await using first = await start();
      await serves(first, edition);
    }
    // It starts from the copy, so that "before" holds nothing that a download leaves behind.
    await using server = await start();
    const queries = writeQueries((index) => blocked(index * 100), SIZE / 100);
    const rows: Record<string, Row> = {};
    const measure = async (name: string, work: Promise<unknown>) => {
      let isOver = false;
      const done = work.then(() => sleep(SETTLE_SECS * 1000)).finally(() => isOver = true);
      const row = { queries: 0, lost: 0, wrong: 0 };
      const load = async () => {
        while (!isOver) {
          const { sent, lost, wrong } = await offer(server, queries, { seconds: 4, maxRate: RATE });
          Object.assign(row, { queries: row.queries + sent, lost: row.lost + lost, wrong: row.wrong + wrong });
        }
      };
      await Promise.all([done, load()]);
      rows[name] = { ...row, "settled MiB": server.residentMiB, "peak MiB": server.peakMiB };
    };
    await measure("before", Promise.resolve());
    while (++edition <= rounds) {
      const refresh = sleep(500).then(() => server.admin("/api/lists/refresh", { method: "POST" }));
      await measure(`refresh ${edition}`, refresh.then(() => serves(server, edition)));
    }
    const [before, ...after] = Object.values(rows);
    const faults = after.reduce((sum, { lost, wrong }) => sum + lost + wrong, 0);
    const kept = Math.max(...after.map((row) => row["settled MiB"])) / before["settled MiB"];
    return {
      rows,
      goals: [
        goal("queries that were lost or not blocked", faults, ["at most", 0]),
        goal("memory after a refresh, × before", kept, ["at most", 1.1]),
      ],
    };
  },
};

export const listRefreshCases = { "list-refresh": listRefresh };
