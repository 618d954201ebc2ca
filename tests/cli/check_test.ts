import assert from "node:assert/strict";
import { zoneText } from "../server/support.ts";
import { startUpstream } from "../support/dns.ts";
import { runDnsd, tempFolder } from "../support/dnsd.ts";

async function check(settings, files = {}) {
  using folder = tempFolder();
  for (const [name, text] of Object.entries(files)) folder.write(name, text);
  const result = await runDnsd(["check", "--config", folder.write("dnsd.toml", settings)]);
  const stderr = result.stderr.replaceAll(`${folder.path}/`, "");
  return { ...result, stderr, files: [...Deno.readDirSync(folder.path)].map(({ name }) => name).sort() };
}

Deno.test("good settings pass, on a port that is taken, with nothing sent and no file made", async () => {
  using other = startUpstream();
  const settings = `listen = "${other.address}"\nresolver = "none"\nzone = "z"\ndatabase = "db"\nquery-log = "log"`;
  const { code, stdout, files } = await check(settings, { z: zoneText("z.test") });
  assert.deepEqual([code, stdout, files], [0, "OK: 1 zone, 2 records, 0 block rules\n", ["dnsd.toml", "z"]]);
});

Deno.test("every fault of every file is reported at once, with its line", async () => {
  const settings = 'pool-size = 0\nzone = ["a", "b"]\nrecord = ["x.test A no"]\nstrategi = 1\nhosts = "h"';
  const files = { a: zoneText("a.test", "x A 1", "y MX z"), b: zoneText("b.test", "x AAAA 1"), h: "\nnonsense here" };
  const { code, stderr } = await check(settings, files);
  assert.equal(code, 1);
  const places = stderr.match(/^[\w.]+:\d+/gm).sort();
  assert.deepEqual(places, ["a:5", "a:6", "b:5", "dnsd.toml:1", "dnsd.toml:3", "dnsd.toml:4", "h:2"]);
});

Deno.test("settings that do not go together are reported beside a bad value", async () => {
  const { stderr } = await check('pool-size = 0\nlisten = "tls://127.0.0.1:853"');
  assert.match(stderr, /dnsd.toml:2: .*certificate/);
});

Deno.test("an upstream that is this server is reported with its line", async () => {
  const { stderr } = await check('listen = "0.0.0.0:5399"\nresolver = "127.0.0.1:5399"');
  assert.match(stderr, /dnsd.toml:2: .*127.0.0.1:5399 is this server/);
});

Deno.test("a view's conflict is reported within that view", async () => {
  const view = '\n\n[[view]]\nnetworks = "::1"\nresolver = ["none", "10.0.0.2"]';
  assert.match((await check(`resolver = "10.0.0.1"${view}`)).stderr, /dnsd.toml:[35]: "none" cannot/);
  assert.match((await check('\n[[view]]\ncountries = "DE"')).stderr, /dnsd.toml:[23]: .*--geoip/);
});

Deno.test("a query log in a missing folder, which would stop the start, is reported", async () => {
  const { code, stderr } = await check('query-log = "missing/log"');
  assert.equal(code, 1);
  assert.match(stderr, /missing\/log/);
});

Deno.test("what is valid and would not do as meant is warned of, with its place", async () => {
  const settings = `zone = ["z", "db.192.168.1"]
record = ["z.test MX 2 a.test", "www.z.test A 10.0.0.2", "*.z.test A 10.0.0.3", "a.test TXT x"]
forward = ["sub.z.test=127.0.0.1", "other.test=127.0.0.1"]
cache-file = "missing/cache"`;
  const files = {
    z: zoneText("z.test", "@ MX 1 www", "www A 10.0.0.9"),
    "db.192.168.1": "@ 1 SOA a b 1 1 1 1 1\n NS a",
  };
  const { code, stderr } = await check(settings, files);
  assert.deepEqual([code, stderr.trimEnd().split("\n").map((line) => line.split(": ").slice(0, 2).join(": "))], [0, [
    "db.192.168.1:1: nobody will ask for the zone 192.168.1.",
    "dnsd.toml:4: cannot write the cache file missing/cache",
    "dnsd.toml:3: sub.z.test. is within one of your zones, which answers first",
    "dnsd.toml:2: z.test. hides the zone's MX records",
    "dnsd.toml:2: *.z.test. hides the zone's own A records",
  ]]);
  const misspelt = await runDnsd(["check"], { env: { DNS_SERVER_RESOLVERS: "127.0.0.1" } });
  assert.match(misspelt.stderr, /^DNS_SERVER_RESOLVERS: .*did you mean DNS_SERVER_RESOLVER\?/);
});

Deno.test("an SOA's owner that has lost its dot, and a database that cannot be made, are faults", async () => {
  const soa = "a.test 60 SOA ns admin 1 1 1 1 1\n NS ns";
  const files = { "a.test.zone": soa, b: `$ORIGIN a.test.\n${soa}`, good: `$ORIGIN .\n${soa}` };
  const { stderr } = await check('zone = ["a.test.zone", "b", "good"]\ndatabase = "missing/db"', files);
  assert.deepEqual(stderr.match(/^[\w.]+:\d+/gm), ["a.test.zone:1", "b:2", "dnsd.toml:2"]);
  assert.match(stderr, /"a.test" has no final dot, so the zone would be a.test.a.test.: add one/);
});

Deno.test("hosts files and blocklists may be globs, and a bare ending blocks no top-level domain", async () => {
  const files = { "a.list": "a.test\n.gif", "b.list": "*.zip", "a.hosts": "0.0.0.0 a.test" };
  const { stdout } = await check('block = "*.list"\nhosts = "*.hosts"', files);
  assert.equal(stdout, "OK: 0 zones, 1 record, 2 block rules, 1 line skipped\n");
});

Deno.test("root is not warned that it cannot write a service's folder", { ignore: Deno.uid() !== 0 }, async () => {
  using state = tempFolder();
  Deno.chownSync(state.path, 65534, 65534);
  const { code, stderr } = await check(`state-dir = "${state.path}"\ncache-file = "${state.path}/cache"`);
  assert.deepEqual([code, stderr], [0, ""]);
});
