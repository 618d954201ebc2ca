// What a reload changes, and what it must not.
import assert from "node:assert/strict";
import { address, eventually, startUpstream } from "../../support/dns.ts";
import { ENGINES, names, openClients, serves, startConfigured, tally, zoneText } from "../support.ts";

const settings = (ip, more = "") => `resolver = "none"\nrecord = ["app.test A ${ip}"]\n${more}`;

Deno.test("a bad, empty or cut-off file changes nothing, and is reported with its line", async () => {
  await using dnsd = await startConfigured(settings("10.0.0.1"));
  for (
    const [text, fault] of [
      [settings("10.0.0.2", "pool-size = 0"), /dnsd.toml:3: "0" is not a whole number/],
      [settings("10.0.0.2", "\npool-sise = 2"), /dnsd.toml:4: .*did you mean pool-size/],
      [settings("10.0.0.2", 'zone = ["a'), /dnsd.toml:3: Invalid TOML/],
      [settings("10.0.0.256"), /dnsd.toml:2: "10.0.0.256"/],
      ["", /dnsd.toml:1: the file sets nothing/],
      ['record = ["app.test A 10.0.0.2"]', /dnsd.toml:1: .*"resolver"/],
    ]
  ) {
    await dnsd.save(text);
    await dnsd.refusal(fault);
    assert.deepEqual((await dnsd.ask("app.test")).values, ["10.0.0.1"]);
  }
  await dnsd.save(settings("10.0.0.3"));
  assert.deepEqual((await dnsd.ask("app.test")).values, ["10.0.0.3"]);
  assert.equal(await dnsd.metric("dnsd_reload_faults"), 0);
});

Deno.test("settings that name a broken new zone wait, whole, until the zone is mended", async () => {
  await using dnsd = await startConfigured(settings("10.0.0.1"), { files: { z: zoneText("z.test", "www A x") } });
  await dnsd.save(settings("10.0.0.2", 'zone = "z"'));
  await dnsd.refusal(/z:5: /);
  assert.deepEqual((await dnsd.ask("app.test")).values, ["10.0.0.1"]);
  dnsd.folder.write("z", zoneText("z.test", "www A 10.0.0.9"));
  await serves(dnsd, "www.z.test", "10.0.0.9");
  assert.deepEqual((await dnsd.ask("app.test")).values, ["10.0.0.2"]);
});

Deno.test("settings with a query log that cannot be written change nothing", async () => {
  await using dnsd = await startConfigured(settings("10.0.0.1"));
  await dnsd.save(settings("10.0.0.2", 'query-log = "missing/queries.log"'));
  await dnsd.refusal(/missing\/queries.log/);
  assert.deepEqual((await dnsd.ask("app.test")).values, ["10.0.0.1"]);
});

Deno.test("a setting that needs a restart is named, and the rest is applied", async () => {
  await using dnsd = await startConfigured(settings("10.0.0.1"));
  await dnsd.save(settings("10.0.0.2", 'cache-size = "1MiB"'));
  assert.equal((await eventually(() => dnsd.logged("needs a restart")[0])).setting, "cache-size");
  assert.equal(await dnsd.metric("dnsd_cache_capacity_bytes"), 64 * 2 ** 20);
  assert.deepEqual((await dnsd.ask("app.test")).values, ["10.0.0.2"]);
});

Deno.test("the cache stays warm, but for the names whose route has changed", async () => {
  using first = startUpstream(address("10.0.0.1"));
  using second = startUpstream(address("10.0.0.2"));
  const base = `resolver = "${first.address}"\n`;
  await using dnsd = await startConfigured(base);
  const both = async () => [...(await dnsd.ask("a.example")).values, ...(await dnsd.ask("a.corp")).values];
  await both();
  await dnsd.save(`${base}pool-size = 2\nforward = ["corp=${second.address}"]`);
  assert.deepEqual(await both(), ["10.0.0.1", "10.0.0.2"]);
  assert.equal(first.asked("a.example").length, 1);
  await dnsd.save(`resolver = "${second.address}"\nforward = ["corp=none"]`);
  assert.deepEqual(await both(), ["10.0.0.2"]);
});

Deno.test("an answer that was on its way when its route changed is not served again", async () => {
  const gate = Promise.withResolvers();
  using first = startUpstream((query) => gate.promise.then(() => address("10.0.0.1")(query)));
  using second = startUpstream(address("10.0.0.2"));
  await using dnsd = await startConfigured(`resolver = "${first.address}"\nquery-timeout-secs = 30`);
  const early = dnsd.ask("a.example");
  await eventually(() => first.seen.length);
  await dnsd.save(`resolver = "${second.address}"`);
  gate.resolve();
  assert.equal((await early).status, "NOERROR");
  assert.deepEqual((await dnsd.ask("a.example")).values, ["10.0.0.2"]);
});

Deno.test("pool size, the cache, clients and the timeout change while serving", async () => {
  using upstream = startUpstream();
  const base = `resolver = "${upstream.address}"\n`;
  await using dnsd = await startConfigured(`${base}query-timeout-secs = 60`);
  for (const name of names(30)) await dnsd.ask(name);
  assert.ok(await dnsd.metric("dnsd_upstream_sockets") > 2);
  await dnsd.save(`${base}pool-size = 2\ncache = false\nclients = ["127.0.0.1"]\nquery-timeout-secs = 0.5`);
  const before = upstream.asked("n0.").length;
  await dnsd.ask("n0.example");
  assert.ok(upstream.asked("n0.").length > before);
  await eventually(async () => await dnsd.metric("dnsd_upstream_sockets") <= 2);
  assert.equal((await dnsd.ask("n1.example", "A", { from: "127.0.0.2" })).status, "REFUSED");
  upstream.script = () => {};
  assert.equal((await dnsd.ask("late.example")).status, "SERVFAIL");
});

for (const engine of ENGINES) {
  Deno.test(`${engine}: no query is lost while upstreams and pools change under load`, async () => {
    using first = startUpstream();
    using second = startUpstream();
    const text = (resolver, size) => `resolver = "${resolver}"\npool-size = ${size}\nquery-timeout-secs = 30`;
    await using dnsd = await startConfigured(text(first.address, 8), { args: ["--io", engine, "--workers", 2] });
    using clients = openClients(dnsd.port);
    let isDone = false;
    const load = clients.askAll(names(50_000).values().filter(() => !isDone), 20);
    for (const [at, resolver] of [second.address, `tcp://${first.address}`, first.address].entries()) {
      await dnsd.save(text(resolver, at + 1));
    }
    isDone = true;
    assert.deepEqual(Object.keys(tally(await load)), ["NOERROR"]);
    assert.ok(second.seen.length > 0);
  });
}
