import assert from "node:assert/strict";
import { address, startUpstream } from "../../support/dns.ts";
import { startDnsd, tempFolder } from "../../support/dnsd.ts";

Deno.test("the cache outlives a restart, but not a change of upstream or a damaged file", async () => {
  using folder = tempFolder();
  using first = startUpstream();
  using second = startUpstream(address("198.51.100.2"));
  const path = `${folder.path}/cache`;
  async function run(upstream) {
    await using dnsd = await startDnsd(["--resolver", upstream.address, "--cache-file", path]);
    const { values } = await dnsd.ask("www.example");
    await dnsd.stop();
    return { values, asked: upstream.asked("www").length, warnings: dnsd.logged("empty cache").length };
  }
  assert.deepEqual(await run(first), { values: ["198.51.100.1"], asked: 1, warnings: 0 });
  assert.deepEqual(await run(first), { values: ["198.51.100.1"], asked: 1, warnings: 0 });
  assert.deepEqual(await run(second), { values: ["198.51.100.2"], asked: 1, warnings: 0 });
  Deno.truncateSync(path, Deno.statSync(path).size - 7);
  assert.deepEqual(await run(second), { values: ["198.51.100.2"], asked: 2, warnings: 1 });
});

Deno.test("rebinding protection judges the answers in a cache file, and leaves them in it", async () => {
  using folder = tempFolder();
  using upstream = startUpstream(address("192.168.1.1"));
  async function run(...flags) {
    await using dnsd = await startDnsd([
      "--resolver",
      upstream.address,
      "--cache-file",
      `${folder.path}/cache`,
      ...flags,
    ]);
    const { values } = await dnsd.ask("www.example");
    await dnsd.stop();
    return values;
  }
  assert.deepEqual([await run(), await run("--rebind-protection"), await run()], [["192.168.1.1"], [], [
    "192.168.1.1",
  ]]);
  assert.equal(upstream.asked("www").length, 1);
});
