import assert from "node:assert/strict";
import { parseCommandLine } from "../../lib/config/flags.ts";
import { database, time } from "../../lib/config/values/kinds.ts";
import { loadSettings } from "../../lib/config/load.ts";
import { printName } from "../../lib/wire/mod.ts";
import { runDnsd, tempFolder } from "../support/dnsd.ts";

const load = (...args) => loadSettings([parseCommandLine(args).flags]);
const resolvers = async (text) => (await load("-r", text)).settings.resolver.map(({ label }) => label);

Deno.test("a time is seconds or has units", () => {
  const { parse } = time(0, 1e6);
  const texts = ["90", "0.5", "500ms", "90s", "1h30m", "1H 30M", "1.1h", "7d", "1w"];
  assert.deepEqual(texts.map((text) => parse(text, "")), [90, 0.5, 0.5, 90, 5400, 5400, 3960, 604_800, 604_800]);
  for (const text of ["", "h", "-1s", "1h30", "1y", "1e3", "2w"]) assert.throws(() => parse(text, ""), /is not a time/);
  assert.throws(() => time(0, 60, { isWhole: true }).parse("500ms", ""), /whole seconds from 0s to 1m/);
});

Deno.test("settings in seconds take units", async () => {
  const { settings } = await load("--max-ttl", "1h", "--query-timeout-secs", "1500ms", "--max-stale-secs", "2d");
  assert.partialDeepStrictEqual(settings, { maxTtl: 3600, queryTimeoutSecs: 1.5, maxStaleSecs: 172_800 });
});

Deno.test("commas separate upstreams, except inside a URL", async () => {
  assert.deepEqual(await resolvers("10.0.0.1, 10.0.0.2:54,"), ["10.0.0.1:53", "10.0.0.2:54"]);
  assert.equal((await resolvers("https://dns.test/q?a=1,10.0.0.1")).length, 1);
  assert.equal((await resolvers("https://dns.test/q,10.0.0.1,tls://10.0.0.2#dns.test")).length, 3);
});

Deno.test("commas separate routes", async () => {
  const { settings } = await load("--forward", "a,b=10.0.0.1", "--forward", "c=10.0.0.2,10.0.0.3,d=10.0.0.4");
  assert.deepEqual(
    settings.forward.map(({ domain, upstream }) => printName(domain) + upstream.host),
    ["a.10.0.0.1", "b.10.0.0.1", "c.10.0.0.2", "c.10.0.0.3", "d.10.0.0.4"],
  );
});

Deno.test("commas separate files, unless one has that name", async () => {
  using folder = tempFolder();
  const [a, b, both] = ["a", "b", "a,b"].map((name) => folder.write(name, ""));
  assert.deepEqual((await load("--hosts", `${a},${b}`, "--hosts", both)).settings.hosts, [a, b, both]);
});

Deno.test("a port may follow # or @", async () => {
  assert.deepEqual(await resolvers("127.0.0.1#5335,::1#54,10.0.0.1@55"), ["127.0.0.1:5335", "[::1]:54", "10.0.0.1:55"]);
});

Deno.test("sqlite: names a file", () => {
  const texts = ["sqlite:a.db", "sqlite:///var/a.db", "a.db"];
  assert.deepEqual(texts.map((text) => database.parse(text, "/etc/")), ["/etc/a.db", "/var/a.db", "/etc/a.db"]);
  assert.throws(() => database.parse("sqlite:", ""), /names no file/);
});

Deno.test("a pasted character is named as the cause", async () => {
  for (
    const [args, cause] of [
      [["--pool-size\u00a08"], /non-breaking space/],
      [["--pool-size", "\u201c8\u201d"], /curly quote/],
      [["\u2013pool-size", "8"], /typographic dash/],
      [["--record", "a.test\u00a0A 10.0.0.1"], /non-breaking space/],
    ]
  ) {
    const { code, stderr } = await runDnsd(["check", "-r", "none", ...args]);
    assert.notEqual(code, 0);
    assert.match(stderr, cause);
  }
});

Deno.test("what is valid and surely unmeant passes with a warning", async () => {
  using folder = tempFolder();
  const root = folder.write("root", "$ORIGIN .\n@ 60 SOA ns.test. me.test. 1 1 1 1 1\n@ NS ns.test.\n");
  const records = ["a.test TXT v=spf1 -all", "b.test CNAME 10.0.0.1", "http://app.test A 10.0.0.1"];
  const args = ["--cache-size", "150000", "--zone", root, ...records.flatMap((each) => ["--record", each])];
  const { code, stderr } = await runDnsd(["check", "-r", "none", ...args]);
  assert.equal(code, 0, stderr);
  for (const warning of [/double quotes/, /A or AAAA/, /without a scheme/, /not entries/, /is the root/]) {
    assert.match(stderr, warning);
  }
});

Deno.test("what is merely unusual gets no warning", async () => {
  const records = ['a.test TXT "v=spf1 -all"', "1.0/25.0.0.10.in-addr.arpa PTR a.test", "a.test MX 0 ."];
  const args = ["--cache-size", "128KiB", ...records.flatMap((each) => ["--record", each])];
  assert.partialDeepStrictEqual(await runDnsd(["check", "-r", "none", ...args]), { code: 0, stderr: "" });
});
