import assert from "node:assert/strict";
import { connect, createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { SharedCache } from "../../../lib/cache/redis/shared_cache.ts";
import { systemClock, unixSeconds } from "../../../lib/base/clock.ts";
import { allocateCounters, Count, Counters, CounterTotals } from "../../../lib/observe/counters.ts";
import { log } from "../../../lib/observe/log.ts";
import { printName } from "../../../lib/wire/text/names.ts";
import { answerOf } from "../support.ts";

export const ROUTE = -7;

export async function until(condition) {
  for (const deadline = Date.now() + 20_000;; await sleep(10)) {
    const result = await condition();
    if (result) return result;
    assert.ok(Date.now() < deadline, `never true: ${condition}`);
  }
}

/** One server's side. Its lookups wait as long as they must, unless it is `hasty`, so that a busy machine fails no test. */
export async function openServer(url, { skewMs = 0, hasty = false, ...options } = {}) {
  const clock = {
    now: () => systemClock.now(),
    date: () => Date.now() + skewMs,
    after: (ms, callback) => systemClock.after(ms === 1 && !hasty ? 1000 : ms, callback),
  };
  const memory = allocateCounters(1);
  const flushes = [];
  const onFlush = (only) => flushes.push(only ? `${only.subtree ? "*." : ""}${printName(only.name)}` : "all");
  const shared = await SharedCache.open(url, { counters: new Counters(memory), clock, roots: [], onFlush, ...options });
  return {
    shared,
    flushes,
    now: () => unixSeconds(clock),
    count: (name) => new CounterTotals(memory).get(Count[name]),
    get: (key) => shared.get(key, ROUTE),
    set(key, { age = 0, ...rest } = {}) {
      shared.set(key, answerOf(key, rest), { generation: 1, route: ROUTE, storedAt: unixSeconds(clock) - age });
    },
    [Symbol.asyncDispose]: () => shared.close(),
  };
}

export async function joinedServer(url, options) {
  const server = await openServer(url, options);
  await until(() => server.shared.isUsable);
  return server;
}

export function captureLog() {
  const entries = [];
  log.sink = (entry) => entries.push(entry);
  return {
    entries,
    messages: () => entries.map(({ message }) => message),
    [Symbol.dispose]: () => log.sink = () => {},
  };
}

/** A way to Redis that can be cut, or can hold up what passes. */
export async function openProxy(redis) {
  const sockets = new Set();
  const proxy = { delayMs: 0, isCut: false };
  const relay = (from, to) => {
    let last = Promise.resolve();
    sockets.add(from);
    from.setNoDelay().on("error", () => {}).on("close", () => to.destroy()).on("data", (bytes) => {
      last = Promise.all([last, proxy.delayMs && sleep(proxy.delayMs)]).then(() => to.write(bytes));
    });
  };
  const server = createServer((client) => {
    if (proxy.isCut) return client.destroy();
    const upstream = connect(redis.port, "127.0.0.1");
    relay(client, upstream);
    relay(upstream, client);
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  return Object.assign(proxy, {
    url: `redis://127.0.0.1:${server.address().port}`,
    cut() {
      proxy.isCut = true;
      for (const socket of sockets) socket.destroy();
    },
    [Symbol.asyncDispose]() {
      proxy.cut();
      return new Promise((resolve) => server.close(resolve));
    },
  });
}
