// The executable, installed once and run outside the checkout, with each feature that it loads lazily.
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { startSite } from "../server/downloads/site.ts";
import { address, eventually, startUpstream } from "../support/dns.ts";
import { runDnsd, startDnsd, tempFolder } from "../support/dnsd.ts";
import { POSTGRES, TestPostgres } from "../support/postgres.ts";
import { testWith } from "../support/programs.ts";
import { REDIS, TestRedis } from "../support/redis.ts";
import { freePort, outputOf, runTask } from "./support.ts";

const home = tempFolder();
addEventListener("unload", () => home[Symbol.dispose]());
home.write("deno.json", "not JSON, and not to be read");
const installed = Deno.env.has("DNSD") ? { code: 0 } : await runTask(["install", "--prefix", home.path]);
assert.equal(installed.code, 0, installed.stderr);
const executable = Deno.env.get("DNSD") ?? join(home.path, "bin/dnsd");
const outside = {
  command: [executable],
  cwd: home.path,
  clearEnv: true,
  env: { PATH: "/usr/bin:/bin", HOME: home.path },
};
const start = (args, more) => startDnsd(args, { ...outside, ...more });
const narrowed = (hosts) => ["--listen", `127.0.0.1:${freePort()}`, "--allow-net", hosts];

Deno.test("the executable forwards from several workers, and stops on a signal to its own pid", async () => {
  using upstream = startUpstream(address("198.51.100.7"));
  await using dnsd = await start(["--resolver", upstream.address, "--workers", 2]);
  for (const tcp of [false, true]) {
    assert.deepEqual((await dnsd.ask("a.example", "A", { tcp })).values, ["198.51.100.7"]);
  }
  assert.equal((await dnsd.stop()).code, 0);
});

Deno.test("the executable reads a settings file, keeps SQLite and a cache file, and holds the dashboard", async () => {
  const config = home.write("dnsd.toml", 'resolver = ["none"]\ndatabase = "names.db"\ncache-file = "cache"\n');
  assert.equal((await runDnsd(["records", "add", "db.test A 10.0.0.1", "--config", config], outside)).code, 0);
  await using dnsd = await start(["--config", config], { admin: true });
  assert.deepEqual((await dnsd.ask("db.test")).values, ["10.0.0.1"]);
  const script = /src="([^"]*main\.js)"/.exec(await (await dnsd.http("/")).text())[1];
  assert.match(await (await dnsd.http(join("/", script))).text(), /from "\.\/preact\.js"/);
  await dnsd.stop();
  assert.ok(readdirSync(home.path).includes("cache"));
});

testWith(["openssl"], "the executable signs with OpenSSL on either engine, and without it when narrowed", async () => {
  const zone = home.write("signed.zone", "$ORIGIN signed.test.\n@ 60 SOA ns admin 1 60 60 60 60\n@ NS ns.test.\n");
  const flags = ["--resolver", "none", "--zone", zone, "--sign", "signed.test", "--state-dir", "signed"];
  for (const more of [[], ["--io", "datagram"], narrowed("127.0.0.1")]) {
    await using dnsd = await start([...flags, ...more, "--workers", 1]);
    const { values } = await dnsd.ask("signed.test", "SOA", { edns: { dnssecOk: true } });
    assert.match(values[1], /^SOA 13 2 60 /);
    await dnsd.stop();
    assert.equal(dnsd.output.stderr.includes("signing is slow"), more.includes("--allow-net"));
  }
});

Deno.test("the executable downloads a compressed list, and keeps it in its state folder", async () => {
  await using site = startSite(gzipSync("ads.example\n"));
  await using dnsd = await start(["--resolver", "none", "--block", site.url, "--state-dir", "state"]);
  await eventually(async () => (await dnsd.ask("ads.example")).status === "NXDOMAIN");
  assert.equal(readdirSync(join(home.path, "state/lists")).length, 1);
});

Deno.test("the executable's workers load the HTTP client, and it exports spans", async () => {
  const paths = [];
  await using service = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async (request) => {
    await request.bytes();
    paths.push(new URL(request.url).pathname);
    return Response.json({ Status: 0, Answer: [{ name: "a.example.", type: 1, TTL: 60, data: "10.0.0.2" }] });
  });
  const url = `http://127.0.0.1:${service.addr.port}`;
  const env = { ...outside.env, OTEL_EXPORTER_OTLP_ENDPOINT: url, OTEL_TRACES_SAMPLER: "always_on" };
  await using dnsd = await start(["--resolver", `json+${url}/resolve`], { env });
  assert.deepEqual((await dnsd.ask("a.example")).values, ["10.0.0.2"]);
  await eventually(() => paths.includes("/v1/traces"));
});

Deno.test("the executable's workers load the engine for regular expressions", async () => {
  await using dnsd = await start(["--resolver", "none", "--block", home.write("regex.list", "^ads?[0-9]+\\.")]);
  assert.equal((await dnsd.ask("ad7.example")).status, "NXDOMAIN");
});

Deno.test("the executable loads the reader of geography databases", async () => {
  const { stderr } = await runDnsd(["check", "--resolver", "none", "--geoip", home.write("bad.mmdb", "text")], outside);
  assert.match(stderr, /bad\.mmdb/);
  assert.doesNotMatch(stderr, /constructor|undefined|--allow/);
});

Deno.test("--allow-net stops an upstream that it does not list, and signals still arrive", async () => {
  using listed = startUpstream(address("198.51.100.7"));
  using other = startUpstream(address(), { host: "127.0.0.2" });
  const routes = ["--resolver", listed.address, "--forward", `other.example=${other.address}`];
  await using dnsd = await start([...routes, ...narrowed("127.0.0.1"), "--query-timeout-secs", 1]);
  assert.equal(dnsd.logged("serving")[0].engine, "datagram");
  assert.deepEqual((await dnsd.ask("a.example")).values, ["198.51.100.7"]);
  assert.equal((await dnsd.ask("other.example")).status, "SERVFAIL");
  assert.deepEqual(other.seen, []);
  assert.equal((await dnsd.stop()).code, 0);
});

Deno.test("the log tells of clients that --allow-net does not list", async () => {
  await using dnsd = await start(["--resolver", "none", ...narrowed("127.0.0.2")]);
  await assert.rejects(dnsd.ask("localhost", "A", { timeout: 300 }), /no reply/);
  assert.match((await eventually(() => dnsd.logged("cannot send a reply")[0])).remedy, /clients' networks/);
});

testWith(REDIS, "the executable shares answers through Redis, unless --allow-net does not list it", async () => {
  await using redis = await TestRedis.create();
  using upstream = startUpstream();
  await using denied = await start(["--resolver", "none", "--redis", redis.url, ...narrowed("127.0.0.2")]);
  await eventually(() => /net access.*--allow-net/.test(denied.output.stderr));
  await using dnsd = await start(["--resolver", upstream.address, "--redis", redis.url]);
  let name = 0;
  await eventually(async () => {
    await dnsd.ask(`${name++}.example`);
    return Number(await outputOf(["redis-cli", "-p", String(redis.port), "dbsize"])) > 1;
  });
});

testWith(POSTGRES, "the executable reaches PostgreSQL, unless --allow-net does not list it", async () => {
  await using postgres = await TestPostgres.create();
  const add = (hosts) =>
    runDnsd(["records", "add", "a.test A 10.0.0.1", "--database", postgres.url, "--allow-net", hosts], outside);
  const denied = await add("127.0.0.2");
  assert.equal(denied.code, 1);
  assert.match(denied.stderr, /--allow-net/);
  assert.equal((await add("127.0.0.1")).code, 0);
});

Deno.test("a build with a narrowed network reaches nothing else, and cannot be widened", async () => {
  const path = join(home.path, "narrow");
  assert.equal((await runTask(["compile", "--output", path, "--allow-net=127.0.0.1", "--allow-read=/etc"])).code, 0);
  using other = startUpstream(address(), { host: "127.0.0.2" });
  await using dnsd = await start(["--resolver", other.address, "--query-timeout-secs", 1], { command: [path] });
  assert.equal((await dnsd.ask("a.example")).status, "SERVFAIL");
  assert.deepEqual(other.seen, []);
  const wider = await runDnsd(["--resolver", "none", ...narrowed("127.0.0.2")], { ...outside, command: [path] });
  assert.match(wider.stderr, /--allow-net cannot be set/);
});

Deno.test("deno compile embeds the workers and the dashboard, and turns the code cache off", async () => {
  const path = join(home.path, "compiled");
  const { stdout, stderr } = await runTask(["compile", "--output", path], { DENORT_BIN: Deno.execPath() });
  assert.match(stdout, /a compiled executable/, stderr);
  const bytes = readFileSync(path);
  for (
    const text of ["MAX_BACKLOG_FOR_LOG", "listensFor: signal", "preact_hooks.js", ".uplot", '"code_cache_key":null']
  ) {
    assert.ok(bytes.includes(text), text);
  }
});

Deno.test("no other failure of the build falls back to packing", async () => {
  const output = ["--output", join(home.path, "never")];
  for (const flag of ["-A", "--allow-run"]) assert.equal((await runTask(["compile", ...output, flag])).code, 2);
  assert.equal((await runTask(["compile", ...output], { DENORT_BIN: join(home.path, "missing") })).code, 1);
  assert.ok(!readdirSync(home.path).includes("never"));
});
