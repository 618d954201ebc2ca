// A process whose workers serve every encrypted protocol, while they renew the certificate and collect garbage.
// Its arguments are two certificates' files and the number of workers. It prints its ports, and lives until stdin ends.
import { readIdentity } from "../../lib/net/encrypted/certificates.ts";
import { Connections } from "../../lib/net/streams/connections.ts";
import { openListener } from "../../lib/net/listeners.ts";
import { Counters } from "../../lib/observe/counters.ts";
import { SharedGauge } from "../../lib/observe/gauge.ts";
import { FakeHandler } from "./stream_support.ts";

async function serve({ identities, ports }) {
  const [counters, handler] = [new Counters(), new FakeHandler()];
  const connections = Object.assign(new Connections(new SharedGauge(), counters), { limit: 12, idleTimeoutMs: 100 });
  const parts = { handler, connections, counters, identity: identities[0], reusePort: true };
  const bound = {};
  for (const [protocol, port] of Object.entries(ports)) {
    const listener = await openListener({ protocol, host: "127.0.0.1", port }, parts);
    bound[protocol] = listener.port;
    let turn = 0;
    setInterval(() => listener.renew(identities[++turn % 2]), 500);
  }
  setInterval(() => (handler.release(), handler.seen.length = 0), 2);
  setInterval(() => globalThis.gc(), 300);
  return bound;
}

function serveInWorker(setup) {
  const worker = new Worker(import.meta.url, { type: "module" });
  worker.postMessage(setup);
  return new Promise((resolve) => worker.onmessage = ({ data }) => resolve(data));
}

if ("WorkerGlobalScope" in globalThis) self.onmessage = async ({ data }) => self.postMessage(await serve(data));
else {
  const [cert, key, nextCert, nextKey, workers] = Deno.args;
  const identities = [readIdentity(cert, key), readIdentity(nextCert, nextKey)];
  const ports = await (workers > 0 ? serveInWorker : serve)({ identities, ports: { tls: 0, https: 0, quic: 0 } });
  if (workers > 1) await serveInWorker({ identities, ports: { tls: ports.tls, https: ports.https } });
  console.log(JSON.stringify(ports));
  await Array.fromAsync(Deno.stdin.readable);
  Deno.exit(0);
}
