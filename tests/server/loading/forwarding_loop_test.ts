import assert from "node:assert/strict";
import { eventually, sleep } from "../../support/dns.ts";
import { startDnsd } from "../../support/dnsd.ts";
import { freePort, names, openClients, tally } from "../support.ts";

const ANSWERED = 'dnsd_queries_total{transport="udp",type="A"';

for (const [workers, cache] of [[1, "--no-cache"], [3, "--cache"], [3, "--no-cache"]]) {
  Deno.test(`servers that forward to each other end in SERVFAIL and fall quiet: ${workers} workers, ${cache}`, async () => {
    const flags = ["--workers", workers, cache, "--query-timeout-secs", 1];
    const port = freePort();
    await using one = await startDnsd([...flags, "--resolver", `127.0.0.1:${port}`], { admin: true });
    await using two = await startDnsd([
      ...flags,
      "--listen",
      `127.0.0.1:${port}`,
      "--resolver",
      `127.0.0.1:${one.port}`,
    ]);
    using clients = openClients(two.port);
    assert.deepEqual(tally(await clients.askAll(names(10))), { SERVFAIL: 10 });
    // Health checks may go on, and are never A queries.
    const activity = async () => await one.metric("dnsd_active_queries") + await one.metric(ANSWERED);
    await eventually(async () => {
      const before = await activity();
      await sleep(1500);
      return await activity() === before && await one.metric("dnsd_active_queries") === 0;
    }, "the servers fall quiet");
  });
}
