import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Rcode } from "../../lib/wire/mod.ts";
import { gist } from "../resolve/scenario.ts";
import { replyTo } from "../support/dns.ts";
import { authority, delegation, fromRoot, NS1, NS2, playFromRoot, TLD, ZONE_HOSTS } from "./hierarchy.ts";

const times = (count, make) => Array.from({ length: count }, (_, n) => make(n));
const addressOf = (n) => `100.${1 + (n >> 16)}.${n >> 8 & 255}.${n & 255}`;

fromRoot("zones whose servers lie in each other fail at once", "", async ({ scene, resolve, setTld }) => {
  setTld(["zone.tld. 60 NS ns.other.tld.", "other.tld. 60 NS ns.zone.tld."]);
  assert.equal(await resolve(), "SERVFAIL");
  assert(scene.sent.length < 10 && scene.clock.now() < 100);
});

for (const [depth, expected] of [[5, "NOERROR"], [6, "SERVFAIL"]]) {
  fromRoot(`name servers that depend on others ${depth} deep give ${expected}`, "", async (each) => {
    const { scene, resolve, setTld } = each;
    const last = delegation(`z${depth}.tld.`, [[`glued.z${depth}.tld.`, NS1]]);
    setTld([...times(depth, (n) => `z${n}.tld. 60 NS ns.z${n + 1}.tld.`), ...last]);
    scene.serve(NS1, authority(Object.fromEntries(times(7, (n) => [`z${n}.tld.`, [`ns.z${n}.tld. 60 A ${NS1}`]]))));
    assert.equal(await resolve("z0.tld."), expected);
  });
}

fromRoot("a referral to many hosts that do not exist costs their zone little", "", async (each) => {
  const { resolve, setTld, asked } = each;
  setTld([...times(30, (n) => `bad.tld. 60 NS n${n}.zone.tld.`), ...delegation("zone.tld.", ZONE_HOSTS)]);
  assert.equal(await resolve("www.bad.tld."), "SERVFAIL");
  assert.equal(asked(NS1).length + asked(NS2).length, 6);
});

fromRoot("one question looks up at most 16 hosts", "", async ({ scene, resolve, setTld, asked }) => {
  setTld([...times(20, (n) => `bad.tld. 60 NS n${n}.zone.tld.`), ...delegation("zone.tld.", [ZONE_HOSTS[0]])]);
  scene.serve(NS1, authority({ "zone.tld.": times(20, (n) => `n${n}.zone.tld. 60 TXT x`) }));
  assert.equal(await resolve("www.bad.tld."), "SERVFAIL");
  assert.equal(asked(NS1).length, 16);
});

fromRoot("one question sends at most 100 queries", "", async ({ scene, resolve, setTld }) => {
  setTld(delegation("zone.tld.", times(20, (n) => [`n${n}.zone.tld.`, ...times(8, (m) => addressOf(8 * n + m))])));
  scene.serve("*", authority({}));
  assert.equal(await resolve(), "SERVFAIL");
  assert.equal(scene.sent.filter(({ questions }) => questions[0].name !== ".").length, 100);
});

fromRoot("a long name is minimised in at most 10 steps", "", async ({ scene, resolve, asked }) => {
  const name = `${"a.".repeat(100)}zone.tld.`;
  for (const at of [NS1, NS2]) scene.serve(at, authority({ "zone.tld.": [`${name} 60 A 203.0.113.1`] }));
  assert.equal(await resolve(name), "NOERROR 203.0.113.1");
  assert(asked(NS1).length + asked(NS2).length <= 11);
});

fromRoot("a question ends with the query's time, and nothing is sent after", "--query-timeout-secs 1", async (each) => {
  const { scene, setTld } = each;
  setTld(delegation("zone.tld.", times(20, (n) => [`n${n}.zone.tld.`, addressOf(n)])));
  const { status, tookMs } = await scene.resolve("www.zone.tld.");
  assert.deepEqual([status, tookMs], ["SERVFAIL", 1000]);
  await scene.advance(20_000);
  assert(scene.sent.every(({ at }) => at <= 1000));
});

fromRoot("at most 500 queries wait on a dead zone, and others go on", "", async ({ scene, resolve }) => {
  await resolve();
  for (const at of [NS1, NS2]) scene.serve(at, () => undefined);
  const calls = [];
  for (let n = 0; n < 600; n++) calls.push(await scene.ask(`n${n}.zone.tld.`));
  assert.equal(calls.filter((call) => gist(call) === "waiting").length, 500);
  assert.equal(await resolve("nothing.tld."), "NXDOMAIN");
});

fromRoot("10,000 different servers need no more sockets than are in use", "", async ({ scene }) => {
  const tld = (query) => {
    const [{ name }] = query.questions;
    return authority({ "tld.": delegation(name, [[`ns.${name}`, addressOf(parseInt(name.slice(1)))]]) })(query);
  };
  scene.serve(TLD, tld);
  scene.serve("*", (query) => authority({ [query.questions[0].name]: [] })(query), 20);
  for (let batch = 0; batch < 100; batch++) {
    const calls = await Promise.all(times(100, (n) => scene.ask(`z${100 * batch + n}.tld.`)));
    await scene.advance(25);
    assert.deepEqual(new Set(calls.map(gist)), new Set(["NOERROR"]));
  }
  assert.equal(new Set(scene.sent.map(({ upstream }) => upstream)).size, 10_002);
  assert(scene.mostSockets <= 102, String(scene.mostSockets));
});

Deno.test("in a random hierarchy, a name is found exactly if each zone on its way has a working server", async () => {
  const server = fc.record({
    manner: fc.constantFrom("quick", "quick", "quick", "slow", "silent", "refusing", "failing"),
    hasGlue: fc.boolean(),
  });
  const level = fc.record({
    labels: fc.integer({ min: 1, max: 2 }),
    servers: fc.array(server, { minLength: 1, maxLength: 3 }),
  });
  const outcomes = new Set();
  const holds = (levels, minimises) =>
    playFromRoot(`--query-timeout-secs 30 ${minimises ? "" : "--no-minimise"}`, async ({ scene, resolve, setTld }) => {
      const top = delegation("zone.tld.", [ZONE_HOSTS[0]]);
      const hosts = [];
      let [zone, records] = ["tld.", top];
      levels.forEach(({ labels, servers }, depth) => {
        const [child, childRecords] = ["x.".repeat(labels) + zone, []];
        servers.forEach(({ manner, hasGlue }, index) => {
          const [n, serve] = [10 * depth + index, authority({ [child]: childRecords })];
          const host = `ns${n}.${hasGlue ? child : "zone.tld."}`;
          records.push(...delegation(child, [hasGlue ? [host, addressOf(n)] : [host]]));
          (hasGlue ? childRecords : hosts).push(`${host} 60 A ${addressOf(n)}`);
          const failing = (query) => replyTo(query, { rcode: Rcode.SERVFAIL });
          const script = { silent: () => undefined, refusing: authority({}), failing }[manner] ?? serve;
          scene.serve(addressOf(n), script, manner === "slow" ? 700 : 10);
        });
        [zone, records] = [child, childRecords];
      });
      records.push(`www.${zone} 60 A 203.0.113.1`);
      setTld(top);
      scene.serve(NS1, authority({ "zone.tld.": hosts }), 10);
      const hasWay = levels.every(({ servers }) => servers.some(({ manner }) => /quick|slow/.test(manner)));
      outcomes.add(hasWay);
      assert.equal(await resolve(`www.${zone}`), hasWay ? "NOERROR 203.0.113.1" : "SERVFAIL");
    });
  const levels = fc.array(level, { minLength: 1, maxLength: 4 });
  await fc.assert(fc.asyncProperty(levels, fc.boolean(), holds), { seed: 1034, numRuns: 150 });
  assert.equal(outcomes.size, 2);
});
