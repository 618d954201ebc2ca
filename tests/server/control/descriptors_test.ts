import assert from "node:assert/strict";
import { eventually, startUpstream } from "../../support/dns.ts";
import { DNSD, startDnsd } from "../../support/dnsd.ts";
import { testWith } from "../../support/programs.ts";
import { ENGINES, names, openClients, outputOf, tally } from "../support.ts";

const under = (limits) => ({ command: ["prlimit", `--nofile=${limits}`, ...DNSD], admin: true });
const setSoftLimit = (dnsd, limit) => outputOf("prlimit", "--pid", dnsd.pid, `--nofile=${limit}:`);

async function idleConnections(port, count) {
  const connections = new DisposableStack();
  for (let made = 0; made < count; made++) connections.use(await Deno.connect({ hostname: "127.0.0.1", port }));
  return connections;
}

for (const engine of ENGINES) {
  testWith(["prlimit"], `${engine}: idle connections cost no forwarded query, and lock nobody out`, async () => {
    using upstream = startUpstream();
    await using dnsd = await startDnsd(["--resolver", upstream.address, "--io", engine], under(256));
    assert.equal(dnsd.logged("allow fewer connections")[0].limit, 256);
    using _dns = await idleConnections(dnsd.port, 300);
    using _admin = await idleConnections(Number(new URL(dnsd.admin).port), 100);
    using clients = openClients(dnsd.port);
    assert.deepEqual(tally(await clients.askAll(names(300))), { NOERROR: 300 });
    assert.deepEqual((await dnsd.ask("tcp.example", "A", { tcp: true })).values, ["198.51.100.1"]);
    assert.equal(await dnsd.metric("dnsd_cache_hits_total"), 0);
    assert.deepEqual(dnsd.logged("out of file descriptors"), []);
  });

  testWith(["prlimit"], `${engine}: every port serves again after a time with no descriptor at all`, async () => {
    using upstream = startUpstream();
    await using dnsd = await startDnsd(["--resolver", upstream.address, "--io", engine], under(1024));
    await setSoftLimit(dnsd, 3);
    using _admin = await idleConnections(Number(new URL(dnsd.admin).port), 1);
    using _dns = await idleConnections(dnsd.port, 1);
    await eventually(() => dnsd.logged("cannot accept").length >= 2);
    await setSoftLimit(dnsd, 1024);
    const health = await dnsd.http("/healthz");
    await health.text();
    assert.equal(health.status, 200);
    for (const tcp of [false, true]) {
      assert.deepEqual((await dnsd.ask(`${tcp}.example`, "A", { tcp })).values, ["198.51.100.1"]);
    }
  });
}
