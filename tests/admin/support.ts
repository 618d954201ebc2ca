// An admin port on loopback, with real counters and a real store behind it, and no DNS server.
import { request } from "node:http";
import { startAdmin } from "../../lib/admin/mod.ts";
import { allocateCounters, Counters, CounterTotals } from "../../lib/observe/counters.ts";
import { openStore } from "../../lib/store/mod.ts";

export const TOKEN = "0123456789abcdef0123456789abcdef";
export const BEARER = { Authorization: `Bearer ${TOKEN}` };

export const EXPLANATION = {
  name: "www.example.",
  type: "A",
  client: "10.1.0.7",
  view: "office",
  rcode: "NOERROR",
  source: "upstream",
  durationMs: 412.6,
  steps: [
    ["local", "no record or zone has this name", -1, 0, 0.004, { answered: false }],
    ["block", "no rule matches", -1, 0.005, 0.002, { answered: false }],
    ["cache", "no entry", -1, 0.01, 0.012, { answered: false }],
    ["upstream", "answered by 10.1.0.54:53", -1, 0.03, 412, { answered: true }],
    ["attempt", "10.1.0.53:53 did not answer", 3, 0.05, 400, { error: "timeout" }],
    ["attempt", "10.1.0.54:53 said NOERROR", 3, 400.5, 11.2, { rcode: "NOERROR" }],
  ].map(([name, detail, parent, startMs, durationMs, facts]) => ({ name, detail, parent, startMs, durationMs, facts })),
  answer: ";; ANSWER SECTION:\nwww.example.\t60\tIN\tA\t10.1.0.9",
};

export function fakeBackend(overrides = {}) {
  const memory = allocateCounters(2);
  const state = {
    version: "1.2.3",
    engine: "batched",
    listen: ["127.0.0.1:53"],
    workers: 2,
    isReady: true,
    activeQueries: 0,
    connections: 0,
    cache: { entries: 0, bytes: 0, evictions: 0, capacity: 1024 },
    upstreams: [{ label: "127.0.0.1:5353", slot: 0, state: "up", roundTripMs: 12 }],
    local: { zones: 0, records: 0, blockRules: 0, skippedLines: 0 },
    startedAt: Date.now(),
    loadedAt: Date.now(),
    faults: [],
    needRestart: [],
  };
  const [flushes, watchers] = [[], new Set()];
  return {
    state,
    flushes,
    watchers,
    workers: [new Counters(memory, 0), new Counters(memory, 1)],
    settings: {
      secondary: [],
      notify: [],
      adminHost: [],
      maskClients: false,
      views: [{ name: "kids" }, { name: "default" }],
    },
    token: TOKEN,
    totals: new CounterTotals(memory),
    lists: { statuses: () => [], refresh: () => Promise.resolve() },
    zones: { statuses: () => [] },
    status: () => state,
    explain: (question) => Promise.resolve(question),
    flush: (only) => Promise.resolve(flushes.push(only)),
    reload: () => Promise.resolve(state.faults),
    drainQueries() {},
    watchQueries(visit) {
      watchers.add(visit);
      return () => watchers.delete(visit);
    },
    ...overrides,
  };
}

/** Unlike `fetch`, node:http sends whatever Host it is given. */
export function call(port, line, { body, headers = BEARER } = {}) {
  const [method, path] = line.split(" ");
  return new Promise((resolve, reject) => {
    request({ host: "127.0.0.1", port, method, path, headers, agent: false }, async (response) => {
      const text = (await response.setEncoding("utf8").toArray()).join("");
      const json = text && response.headers["content-type"].includes("json") ? JSON.parse(text) : undefined;
      resolve({ status: response.statusCode, headers: response.headers, text, json });
    }).on("error", reject).end(typeof body === "object" ? JSON.stringify(body) : body);
  });
}

export async function serveAdmin({ withDatabase = false, ...overrides } = {}) {
  const folder = Deno.makeTempDirSync();
  const backend = fakeBackend({ store: withDatabase ? await openStore(`${folder}/a.db`) : undefined, ...overrides });
  const { port, close } = startAdmin(backend, { host: "127.0.0.1", port: 0 });
  return {
    backend,
    port,
    call: (line, options) => call(port, line, options),
    async [Symbol.asyncDispose]() {
      await close();
      await backend.store?.close();
      Deno.removeSync(folder, { recursive: true });
    },
  };
}
