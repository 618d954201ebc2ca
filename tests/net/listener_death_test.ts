import assert from "node:assert/strict";
import { parseCommandLine } from "../../lib/config/flags.ts";
import { loadSettings } from "../../lib/config/load.ts";
import { Count } from "../../lib/observe/counters.ts";
import { Server } from "../../lib/server/control/server.ts";
import { WorkerThread } from "../../lib/server/control/thread.ts";
import { ENGINES } from "../server/support.ts";
import { makeCertificates } from "../support/certificates.ts";
import { testWith } from "../support/programs.ts";
import { connect } from "./stream_clients.ts";
import { temporaryFolder, until } from "./stream_support.ts";

const PROTOCOLS = ["tls", "https", "quic"];

for (const engine of ENGINES) {
  testWith(["openssl"], `${engine}: dead workers' successors serve TLS, HTTPS and QUIC again`, async () => {
    using folder = temporaryFolder();
    using cleanup = new DisposableStack();
    const { ca, cert, key } = makeCertificates(folder.path);
    const workers = [];
    let started = 0;
    function spawn(...args) {
      const Real = Worker;
      globalThis.Worker = new Proxy(Real, { construct: (_, args) => workers[workers.push(new Real(...args)) - 1] });
      try {
        const thread = new WorkerThread(...args);
        const call = thread.call.bind(thread);
        // This is the last step of a worker's start.
        thread.call = (method, ...args) => call(method, ...args).finally(() => method === "listenOnUdp" && started++);
        return thread;
      } finally {
        globalThis.Worker = Real;
      }
    }
    const { flags } = parseCommandLine([
      ...PROTOCOLS.flatMap((protocol) => ["--listen", `${protocol}://127.0.0.1:0`]),
      ...["--cert", cert, "--key", key, "--io", engine, "--workers", "2", "--resolver", "none"],
    ]);
    const server = await Server.start({
      given: [flags],
      settings: await loadSettings([flags]),
      environment() {},
      spawn,
    });
    await using _server = { [Symbol.asyncDispose]: () => server.close() };
    const own = (client) => cleanup.adopt(client, () => Promise.try(() => client.close()).catch(() => {}));
    const targets = server.status().listen.map((text) => new URL(text)).map(({ protocol, port }) => (
      { protocol: protocol.slice(0, -1), port: Number(port), caCerts: [Deno.readTextFileSync(ca)], own }
    ));
    assert.deepEqual(targets.map(({ protocol }) => protocol), PROTOCOLS);

    for (const restarts of [0, 2, 4]) {
      await until(() => started === restarts + 2);
      assert.equal(server.totals.get(Count.workerRestarts), restarts);
      const clients = await Promise.all([...targets, ...targets, ...targets].map((target) => connect(target)));
      for (const client of clients) assert.equal((await client.ask("localhost")).answers.length, 1);
      if (restarts === 4) break;
      for (const client of clients) client.ask("localhost").catch(() => {});
      // A worker throws on a message that is not a call.
      for (const worker of workers.splice(0)) worker.postMessage(null);
    }
  });
}
