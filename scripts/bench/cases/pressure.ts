// More names than the cache holds, and more queries than the server can take.
import { offer, writeQueries } from "../load.ts";
import { HOSTS, hosts, numbered, oneOffs, type Workload } from "../names.ts";
import { Process, SERVER_CORE } from "../processes.ts";
import { HIGHEST_RATE } from "../race.ts";
import { type Case, goal, type Row, summarize } from "../report.ts";
import { startDnsd, startUpstream } from "../servers.ts";

/** Some 25,000 answers, so that it is soon full. */
const SMALL_CACHE = ["--cache-size", "4MiB"];
const FLOOD = 100_000;
const TOP = 1000;
const RIVALS = 3;

/** Zipf's law: the name of rank n is asked in proportion to 1/n. */
const skewed: Workload = () => hosts(Math.floor(HOSTS ** Math.random()) - 1);

const popular: Case = {
  about: "Zipf traffic mixed with one-off names, then a flood of four times what a 4 MiB cache holds",
  async run() {
    await using upstream = await startUpstream();
    await using server = await startDnsd({ upstream: upstream.target.port, hasAdmin: true, flags: SMALL_CACHE });
    const rows: Record<string, Row> = {};
    async function ask(label: string, workload: Workload, count: number): Promise<number> {
      const before = await server.metric("dnsd_cache_hits_total");
      const { sent, lost, wrong } = await offer(server, writeQueries(workload, count));
      const share = (await server.metric("dnsd_cache_hits_total") - before) / sent * 100;
      rows[label] = { queries: sent, "hits %": share, lost, wrong };
      return share;
    }
    await ask("mixed", (index) => (index % 4 ? skewed : oneOffs)(index), 2 * FLOOD);
    await ask("flood", numbered, FLOOD);
    const kept = await ask("the most popular again", hosts, TOP);
    const flooded = await ask("the flood's middle again", (index) => numbered(FLOOD / 2 + index), TOP);
    return {
      rows,
      goals: [
        goal("the 1,000 most popular names still cached, %", kept, ["at least", 95]),
        goal("one-off names still cached, which shows that the cache overflowed, %", flooded, ["under", 50]),
      ],
    };
  },
};

const overload: Case = {
  about: "twice the misses that dnsd can forward",
  async run({ rounds, seconds }) {
    await using upstream = await startUpstream();
    await using server = await startDnsd({ upstream: upstream.target.port, flags: SMALL_CACHE });
    const fresh = (rate: number, seconds: number) => writeQueries(oneOffs, Math.ceil(rate * seconds));
    await offer(server, fresh(FLOOD, 1));
    await using rivals = new AsyncDisposableStack();
    for (let count = 0; count < RIVALS; count++) {
      rivals.use(new Process(["sh", "-c", "while :; do :; done"], { core: SERVER_CORE }));
    }
    const results: Row[] = [];
    // Round 0 lets the heap grow to its working size.
    for (let round = 0; round <= rounds; round++) {
      const calm = await offer(server, fresh(HIGHEST_RATE / 2, seconds), { seconds, isOnce: true, window: 500 });
      const peak = calm.good / Math.min(calm.seconds, seconds);
      const load = { seconds: 3 * seconds, isOnce: true, window: 65_000, maxRate: 2.05 * peak };
      const { sent, good, wrong, lost, meanLatencySeconds } = await offer(server, fresh(3 * peak, load.seconds), load);
      results.push({
        "peak/s": peak,
        "offered × peak": sent / load.seconds / peak,
        // Answers go on coming after the last query, for as long as a query waits.
        "completed × peak": good / (load.seconds + meanLatencySeconds) / peak,
        "refused %": wrong / sent * 100,
        "dropped %": lost / sent * 100,
        MiB: server.residentMiB,
      });
    }
    const row = summarize(results.slice(1));
    const ifOverloaded = (value: number) => row["offered × peak"] >= 1.9 ? value : NaN;
    return {
      rows: { dnsd: row },
      notes: [`dnsd shares its core with ${RIVALS} busy loops, so that one core of dnsperf can offer twice its peak.`],
      goals: [
        goal("completed, × peak", ifOverloaded(row["completed × peak"]), ["at least", 0.8]),
        goal("memory at the end, × after the first burst", ifOverloaded(results[rounds].MiB / results[0].MiB), [
          "at most",
          1.1,
        ]),
      ],
    };
  },
};

export const pressureCases = { popular, overload };
