// What the history costs the queries, and how fast a large one is read.
import { join } from "node:path";
import { HISTORY_FILE } from "../../../lib/history/mod.ts";
import { HistoryStore } from "../../../lib/history/storage/store.ts";
import { SOURCE_NAMES } from "../../../lib/observe/labels.ts";
import type { AnsweredQuery } from "../../../lib/observe/query_buffer.ts";
import { scatteredLabel } from "../names.ts";
import { folder } from "../processes.ts";
import { race } from "../race.ts";
import { type Case, goal, median, type Row } from "../report.ts";
import { startDnsd, startUpstream } from "../servers.ts";

const ROWS = Number(Deno.env.get("DNSD_HISTORY_ROWS") ?? 5_000_000);
const SPAN_MS = 6.9 * 86_400_000;
const BATCH_MS = 5 * 60_000;
const [NAMES, DEVICES] = [200_000, 50];

const REQUESTS = {
  "a week's overview": "/overview?range=week",
  "the same for the busiest device": "/overview?range=week&client=10.0.0.1",
  "no filter": "",
  "a common name": "?name=example",
  "a rare name": `?name=${scatteredLabel(NAMES / 20)}`,
  "a thousandth of the names": "?name=site777.",
  "no such name": "?name=nowhere",
  "a quiet client": `?client=10.0.0.${DEVICES - 1}`,
  "no such client": "?client=10.9.9.9",
  "a rare source": "?source=stale",
  "no such source": "?source=redis",
  "a busy client and no such source": "?client=10.0.0.1&source=redis",
  "a busy client and a rare name": `?client=10.0.0.1&name=${scatteredLabel(NAMES / 20)}`,
  "a common name that is never local": "?name=example&source=local",
};

/** As by Zipf's law: 1 comes most often. */
const skewedBelow = (limit: number) => Math.floor(limit ** Math.random());

function randomQuery(time: number): AnsweredQuery {
  const rank = skewedBelow(NAMES);
  const chance = Math.random();
  const remote = chance < 0.0001 ? "stale" : chance < 0.3 ? "upstream" : "cache";
  const source = rank % 23 === 0 ? "local" : rank % 7 === 0 ? "blocked" : remote;
  const name = `${scatteredLabel(rank)}.${source === "local" ? "lan" : `site${rank % 1000}.example`}.`;
  const client = `10.0.0.${skewedBelow(DEVICES)}`;
  return { time, name, client, source, type: "A", rcode: "NOERROR", transport: "udp", durationMs: chance };
}

/** Goes through the store itself, on a clock that runs through the week. */
function fill(path: string): void {
  const store = new HistoryStore({ path, keepMs: 2 * SPAN_MS, mostBytes: Infinity });
  const end = Date.now();
  const length = Math.ceil(ROWS * BATCH_MS / SPAN_MS);
  for (let now = end - SPAN_MS + BATCH_MS; now < end + BATCH_MS / 2; now += BATCH_MS) {
    const entries = Array.from({ length }, () => randomQuery(Math.floor(now - Math.random() * BATCH_MS)));
    const totals = SOURCE_NAMES.map((name) => entries.filter(({ source }) => source === name).length);
    store.add({ entries, totals, isSample: false }, Math.floor(now));
    store.maintain(Math.floor(now));
  }
  store.close(end);
}

const stateFolder = () => Deno.makeTempDirSync({ dir: folder });

export const historyCases: Record<string, Case> = {
  history: {
    about: "cached names with --admin and --state-dir, which keep a history",
    async run(options) {
      await using upstream = await startUpstream();
      const plain = { upstream: upstream.target.port };
      const entrants = [
        {
          name: "history",
          start: () => startDnsd({ ...plain, hasAdmin: true, flags: ["--state-dir", stateFolder()] }),
        },
        { name: "plain", start: () => startDnsd(plain) },
      ];
      const report = await race({ entrants, isFlood: true }, options);
      const share = goal("queries a CPU second, × plain", report.rows.plain["× CPU"], ["at least", 0.85]);
      return { ...report, goals: [share, ...report.goals] };
    },
  },
  "history-search": {
    about: `overviews and pages of ${ROWS.toLocaleString("en")} queries (DNSD_HISTORY_ROWS) over a week`,
    async run({ rounds }) {
      const state = stateFolder();
      fill(join(state, HISTORY_FILE));
      await using server = await startDnsd({ hasAdmin: true, flags: ["--state-dir", state] });
      await server.admin("/api/history/overview?range=hour");
      const rows: Record<string, Row> = {};
      for (const [name, request] of Object.entries(REQUESTS)) {
        const times = [];
        let found = 0;
        for (let round = 0; round < rounds; round++) {
          const started = performance.now();
          const body = JSON.parse(await server.admin(`/api/history${request}`));
          times.push(performance.now() - started);
          found = body.queries?.length ?? body.totals.queries;
        }
        rows[name] = { queries: found, "first ms": times[0], ms: median(times) };
      }
      const slowest = Math.max(...Object.values(rows).map(({ ms }) => ms));
      const size = `The file has ${Math.round(Deno.statSync(join(state, HISTORY_FILE)).size / 2 ** 20)} MiB.`;
      return { rows, notes: [size], goals: [goal("the slowest, ms", slowest, ["at most", 300])] };
    },
  },
};
