// What people feel: how long they wait, behind upstreams that are as good and as bad as real ones.
import { setTimeout as sleep } from "node:timers/promises";
import { decodeMessage, encodeMessage, Flag } from "../../../lib/wire/mod.ts";
import { Client, LOOPBACK } from "../clients.ts";
import { addressProbe, isRight, ORIGIN } from "../names.ts";
import { type Case, goal, quantile, type Row } from "../report.ts";
import type { Server } from "../servers.ts";
import { field } from "./speed.ts";

const DELAYS_MS = [20, 35];
const LOSS = 0.01;
/** Each upstream holds its replies for so long in every period, and not while the other does. */
const [STALL_MS, STALL_PERIOD_MS] = [500, 15_000];
const [NAMES, TTL, ADDRESS] = [2000, 10, "10.0.0.1"];
const QUERIES_A_SECOND = 200;
/** As a stub resolver does. */
const RESEND_MS = 1000;
const [WARM_UP_SECONDS, SECONDS_A_ROUND] = [15, 15];
const PEERS = ["Unbound", "dnsmasq", "dnsdist"] as const;

function startDistantUpstream(index: number): Deno.DatagramConn {
  const socket = Deno.listenDatagram({ transport: "udp", hostname: LOOPBACK, port: 0 });
  const answer = async (bytes: Uint8Array, client: Deno.Addr) => {
    const { id, questions, edns } = decodeMessage(bytes);
    const [{ name, type }] = questions;
    const answers = type === "A" ? [{ name, type, ttl: TTL, data: { address: ADDRESS } }] : [];
    const stall = STALL_MS - (performance.now() + index * STALL_PERIOD_MS / DELAYS_MS.length) % STALL_PERIOD_MS;
    await sleep(DELAYS_MS[index] + Math.max(stall, 0));
    const flags = Flag.QR | Flag.RD | Flag.RA;
    await socket.send(encodeMessage({ id, flags, questions, answers, edns: edns && { ...edns, options: [] } }), client);
  };
  (async () => {
    // A reply that is due after the socket has closed cannot be sent.
    for await (const query of socket) if (Math.random() >= LOSS) answer(...query).catch(() => {});
  })();
  return socket;
}

/** The name of rank r is asked in proportion to 1 / r. */
function skewedName(): string {
  return `n${Math.floor(NAMES ** Math.random())}.${ORIGIN}`;
}

/** Infinity stands for a wrong answer, or none. */
async function timeQuery({ target }: Server, name: string): Promise<number> {
  using client = new Client("udp", { ...target, resendMs: RESEND_MS });
  const [probe, start] = [addressProbe(name, ADDRESS), performance.now()];
  const isGood = await client.ask(probe.question).then((reply) => isRight(probe, reply), () => false);
  return isGood ? performance.now() - start : Infinity;
}

export const wait: Case = {
  about: "skewed names with short TTLs, through upstreams of 20 and 35 ms that lose 1% and stall now and then",
  async run({ rounds }) {
    await using stack = new AsyncDisposableStack();
    const [upstream, secondUpstream] = [0, 1].map((index) =>
      (stack.adopt(startDistantUpstream(index), (socket) => socket.close()).addr as Deno.NetAddr).port
    );
    const entrants = [];
    for (const { name, start } of field([...PEERS], { upstream, secondUpstream })) {
      entrants.push({ name, server: stack.use(await start()), waits: [] as Promise<number>[] });
    }
    // All get the same names at the same moments, and each is first in turn.
    const started = performance.now();
    for (let count = 0; count < (WARM_UP_SECONDS + rounds * SECONDS_A_ROUND) * QUERIES_A_SECOND; count++) {
      await sleep(Math.max(started + count * 1000 / QUERIES_A_SECOND - performance.now(), 0));
      const name = skewedName();
      for (let turn = 0; turn < entrants.length; turn++) {
        const { server, waits } = entrants[(count + turn) % entrants.length];
        waits.push(timeQuery(server, name));
      }
    }
    const rows: Record<string, Row> = {};
    for (const { name, waits } of entrants) {
      const all = (await Promise.all(waits)).slice(WARM_UP_SECONDS * QUERIES_A_SECOND);
      const times = all.filter(Number.isFinite);
      rows[name] = {
        "mean ms": times.reduce((sum, each) => sum + each, 0) / times.length,
        "p99 ms": quantile(times, 0.99),
        "p99.9 ms": quantile(times, 0.999),
        failed: all.length - times.length,
      };
    }
    const isLowest = (column: string) =>
      goal(`${column}, × the best peer's`, rows.dnsd[column] / Math.min(...PEERS.map((name) => rows[name][column])), [
        "under",
        1,
      ]);
    return { rows, goals: [isLowest("mean ms"), isLowest("p99 ms")] };
  },
};
