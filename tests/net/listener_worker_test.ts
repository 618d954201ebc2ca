import assert from "node:assert/strict";
import { readIdentity } from "../../lib/net/encrypted/certificates.ts";
import { makeCertificates } from "../support/certificates.ts";
import { testWith } from "../support/programs.ts";
import { connect } from "./stream_clients.ts";
import { temporaryFolder } from "./stream_support.ts";

function startWorker() {
  const options = { type: "module", deno: { permissions: { net: ["127.0.0.1"] } } };
  const worker = new Worker(import.meta.resolve("./listener_worker.ts"), options);
  return {
    open: (listen, identity) =>
      new Promise((resolve) => {
        worker.onmessage = ({ data }) => resolve(data);
        worker.postMessage({ listen, identity });
      }),
    [Symbol.dispose]: () => worker.terminate(),
  };
}

testWith(["openssl"], "workers that may only use one address share its ports, and can bind no other", async () => {
  using folder = temporaryFolder();
  using first = startWorker();
  using second = startWorker();
  const { ca, cert, key } = makeCertificates(folder.path);
  const identity = readIdentity(cert, key);
  for (const protocol of ["dns", "tls", "https", "quic"]) {
    const listen = { protocol, host: "127.0.0.1", port: 0 };
    const port = await first.open(listen, identity);
    const isShared = protocol !== "quic" && Deno.build.os === "linux";
    if (isShared) assert.equal(await second.open({ ...listen, port }, identity), port);
    for (let left = 8; left > 0; left--) {
      const client = await connect({ protocol, port, caCerts: [Deno.readTextFileSync(ca)], own: (client) => client });
      assert.equal((await client.ask("a.test")).questions[0].name, "a.test.");
      client.close();
    }
    assert.equal(await first.open({ ...listen, host: "127.0.0.2" }, identity), "NotCapable");
  }
});
