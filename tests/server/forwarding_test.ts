import assert from "node:assert/strict";
import { startUpstream } from "../support/dns.ts";
import { startDnsd } from "../support/dnsd.ts";

for (const engine of Deno.build.os === "linux" ? ["batched", "datagram"] : ["datagram"]) {
  Deno.test(`${engine}: an answer is forwarded once, and then served from the cache over UDP and TCP`, async () => {
    using upstream = startUpstream();
    await using dnsd = await startDnsd(["--resolver", upstream.address, "--io", engine], { admin: true });
    for (const tcp of [false, false, true]) {
      assert.deepEqual((await dnsd.ask("www.example", "A", { tcp })).values, ["198.51.100.1"]);
    }
    assert.equal(upstream.asked("www").length, 1);
    assert.equal(await dnsd.metric("dnsd_cache_hits_total"), 2);
    assert.equal(dnsd.logged("serving")[0].engine, engine);
    // On Windows one process can only kill another, which leaves it no say in its exit status.
    if (Deno.build.os !== "windows") assert.equal((await dnsd.stop()).code, 0);
  });
}
