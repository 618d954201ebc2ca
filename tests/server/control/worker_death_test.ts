import assert from "node:assert/strict";
import { parseCommandLine } from "../../../lib/config/flags.ts";
import { loadSettings } from "../../../lib/config/load.ts";
import { Count, UpstreamCount } from "../../../lib/observe/counters.ts";
import { Server } from "../../../lib/server/control/server.ts";
import { WorkerThread } from "../../../lib/server/control/thread.ts";
import { address, ask, eventually, startUpstream } from "../../support/dns.ts";
import { testWith } from "../../support/programs.ts";
import { ENGINES, names, openClients, outputOf, tally } from "../support.ts";

/** A server in this process, with its `Worker`s at hand. `wrap` may stand between it and a thread. */
async function startHere(args, wrap = (thread) => thread) {
  const workers = [];
  function spawn(events) {
    const Real = Worker;
    globalThis.Worker = class extends Real {
      constructor(...args) {
        super(...args);
        workers.push(this);
      }
    };
    try {
      return wrap(new WorkerThread(events), workers.at(-1));
    } finally {
      globalThis.Worker = Real;
    }
  }
  const given = [parseCommandLine(["--listen", "127.0.0.1:0", ...args.map(String)]).flags];
  const server = await Server.start({ given, settings: await loadSettings(given), environment() {}, spawn });
  const port = Number(server.status().listen[0].replace(/.*:/, ""));
  return { server, port, workers, [Symbol.asyncDispose]: () => server.close() };
}

/** A worker throws on a message that is not a call. */
const kill = (worker) => worker.postMessage(null);

async function killAll({ server, workers }, count) {
  const restarts = server.totals.get(Count.workerRestarts) + count;
  workers.splice(0).forEach(kill);
  await eventually(() => server.totals.get(Count.workerRestarts) === restarts && server.status().isReady);
}

for (const engine of ENGINES) {
  Deno.test(`${engine}: dead workers are replaced, keep the cache, and leave no gauge held`, async () => {
    using upstream = startUpstream();
    const flags = ["--io", engine, "--workers", 2, "--resolver", upstream.address, "--query-timeout-secs", 50];
    await using here = await startHere([...flags, "--idle-timeout-secs", 50]);
    const { server, port } = here;
    using clients = openClients(port);
    await clients.askAll(names(100, "warm"));
    upstream.script = () => {};
    for (const name of names(20, "held")) clients.ask(name);
    using connection = await Deno.connect({ port });
    await eventually(() => server.status().activeQueries === 20 && server.status().connections === 1);

    await killAll(here, 2);
    await eventually(() => server.status().activeQueries === 0 && server.status().connections === 0);
    assert.equal(await connection.read(new Uint8Array(1)).catch(() => null), null);
    await eventually(() => ask(port, "localhost", "A", { timeout: 200 }).catch(() => false));
    assert.deepEqual(tally(await clients.askAll(names(100, "warm"))), { NOERROR: 100 });
    upstream.script = address();
    await eventually(() => server.totals.forUpstream(server.status().upstreams[0].slot, UpstreamCount.waiting) === 0);
    assert.deepEqual(tally(await clients.askAll(names(200, "new"))), { NOERROR: 200 });
    for (const name of names(8)) assert.equal((await ask(port, name, "A", { tcp: true })).status, "NOERROR");
  });

  testWith(["ss"], `${engine}: a dead worker's sockets are closed`, async () => {
    using upstream = startUpstream();
    await using here = await startHere(["--io", engine, "--workers", 1, "--resolver", upstream.address]);
    for (const name of names(20)) await ask(here.port, name);
    const ports = new Set(upstream.seen.map(({ port }) => String(port)));
    const stillOpen = async () =>
      (await outputOf("ss", "-uanpH")).split("\n").filter((line) => line.includes(`pid=${Deno.pid},`))
        .filter((line) => ports.has(/:(\d+) /.exec(line)[1])).length;
    assert.equal(await stillOpen(), ports.size);
    await killAll(here, 1);
    await eventually(async () => await stillOpen() === 0);
  });
}

Deno.test("a worker that dies while another is still starting is replaced, or else the start fails", async () => {
  const firstDied = Promise.withResolvers();
  let spawned = 0;
  function wrap(thread, worker) {
    const [number, call] = [spawned++, thread.call.bind(thread)];
    if (number === 0) worker.addEventListener("message", ({ data }) => data.death && firstDied.resolve());
    thread.call = async (method, ...args) => {
      const result = await call(method, ...args);
      if (method === "listenOnUdp" && number === 0) kill(worker);
      if (method === "listenOnUdp" && number === 1) await firstDied.promise;
      return result;
    };
    return thread;
  }
  await using here = await startHere(["--workers", 2, "--resolver", "none"], wrap).catch(() => undefined);
  assert.ok(spawned >= 2);
  if (here) await eventually(() => spawned === 3, "a third worker is started", 5);
});
