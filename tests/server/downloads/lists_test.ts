// Lists by URL, in a whole server and in the commands.
import assert from "node:assert/strict";
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { makeCertificates } from "../../support/certificates.ts";
import { address, eventually, replyTo, SOA, startUpstream } from "../../support/dns.ts";
import { runDnsd, startDnsd, tempFolder, TOKEN } from "../../support/dnsd.ts";
import { testWith } from "../../support/programs.ts";
import { freePort, startConfigured } from "../support.ts";
import { startRawSite, startSite } from "./site.ts";

const isBlocked = async (dnsd, name, options) => (await dnsd.ask(name, "A", options)).status === "NXDOMAIN";
const refresh = async (dnsd) => (await (await dnsd.http("/api/lists/refresh", { method: "POST" })).json()).lists;
const flagsFor = (url, folder) => ["--resolver", "none", "--block", url, "--state-dir", folder.path];
const copyIn = (folder) => join(folder.path, "lists", ...readdirSync(join(folder.path, "lists")));

Deno.test("a bad download changes nothing and is shown, and a restart blocks from the copy", async () => {
  using folder = tempFolder();
  await using site = startSite("old.example\n");
  await using dnsd = await startDnsd(flagsFor(site.url, folder), { admin: true });
  await eventually(() => isBlocked(dnsd, "old.example"));
  site.reply = "new.example\nnot a name\n";
  assert.partialDeepStrictEqual(await refresh(dnsd), [{ source: site.url, rules: 1, skippedLines: 1, fault: null }]);
  assert.deepEqual([await isBlocked(dnsd, "old.example"), await isBlocked(dnsd, "new.example")], [false, true]);
  const bad = [
    [() => new Response("a.example\n", { status: 503 }), /503 Service Unavailable/],
    [" \r\n", /empty/],
    ["\ufeff\n<html>\na.example\nb.example\n", /web page/],
    ['{"error": "over quota"}', /no usable line/],
    ["# Made today\n", /nothing but comments/],
    ["PK\x03\x04\na.example\n", /not text/],
    [gzipSync("a.example\n").subarray(0, -4), /cut short/],
  ];
  for (const [reply, reason] of bad) {
    site.reply = reply;
    assert.match((await refresh(dnsd))[0].fault, reason);
    await eventually(() => dnsd.logged("could not be updated").some((entry) => reason.test(entry.reason)));
    assert.deepEqual([await isBlocked(dnsd, "a.example"), await isBlocked(dnsd, "new.example")], [false, true]);
  }
  assert.deepEqual([await dnsd.metric("dnsd_list_up"), await dnsd.metric("dnsd_list_rules")], [0, 1]);
  assert.ok(await dnsd.metric("dnsd_list_failures_total") >= bad.length);
  assert.match(
    (await runDnsd(["status", "--admin", dnsd.admin], { env: { DNS_SERVER_ADMIN_TOKEN: TOKEN } })).stdout,
    /^fault .*list.txt: .*cut short/m,
  );
  await dnsd.stop("SIGKILL");
  await using again = await startDnsd(flagsFor(site.url, folder));
  assert.ok(await isBlocked(again, "new.example"));
});

Deno.test("an unchanged list is neither sent nor written again, and a damaged copy is replaced", async () => {
  using folder = tempFolder();
  await using site = startSite(({ headers }) =>
    headers.has("if-none-match")
      ? new Response(null, { status: 304 })
      : new Response("ads.example\n", { headers: { etag: '"1"' } })
  );
  const start = () => startDnsd(flagsFor(site.url, folder), { admin: true });
  await using first = await start();
  const [{ changedAt }] = await refresh(first);
  await first.stop();
  const { ino, size } = statSync(copyIn(folder));
  site.seen.length = 0;
  await using second = await start();
  assert.partialDeepStrictEqual(await refresh(second), [{ changedAt, rules: 1, fault: null }]);
  assert.deepEqual(site.seen.map((each) => each["if-none-match"]), ['"1"']);
  assert.equal(statSync(copyIn(folder)).ino, ino);
  await second.stop();
  Deno.truncateSync(copyIn(folder), size - 3);
  await using third = await start();
  await refresh(third);
  assert.ok(await isBlocked(third, "ads.example"));
  assert.match(third.logged("copy of a list")[0].reason, /cut short/);
  assert.equal(statSync(copyIn(folder)).size, size);
});

Deno.test("a host that stalls holds up neither the start, nor another list, nor the stop", async () => {
  using slow = startRawSite("", { stalls: true });
  await using site = startSite("ads.example\n");
  await using dnsd = await startDnsd(["--resolver", "none", "--block", `${slow.url},${site.url}`]);
  await eventually(() => isBlocked(dnsd, "ads.example"));
  assert.equal((await dnsd.stop()).code, 0);
  assert.deepEqual(dnsd.logged("could not be updated"), []);
  assert.equal(dnsd.logged("give --state-dir").length, 1);
});

testWith(["openssl"], "a list that blocks its own host is still updated, and its secrets are never shown", async () => {
  using folder = tempFolder();
  const { ca, cert, key } = makeCertificates(folder.path, { names: ["lists.example"] });
  const tls = { cert: Deno.readTextFileSync(cert), key: Deno.readTextFileSync(key) };
  await using site = startSite("lists.example\ncdn.example\nnot a name\n", tls);
  using upstream = startUpstream((query) => {
    const [{ name, type }] = query.questions;
    const answers = [`${name} 0 CNAME cdn.example.`, ...type === "A" ? ["cdn.example. 0 A 127.0.0.1"] : []];
    return replyTo(query, { answers, authorities: type === "A" ? [] : [SOA] });
  });
  const path = "/SECRET0123456789abcdef0123/list.txt?token=SECRET";
  const flags = ["--resolver", upstream.address, "--ca", ca, "--state-dir", folder.path, "--rebind-protection"];
  const url = `https://me:SECRET@lists.example:${site.port}${path}`;
  await using dnsd = await startDnsd([...flags, "--block", url, "--log-level", "debug"], { admin: true });
  await eventually(() => isBlocked(dnsd, "lists.example"));
  assert.equal((await refresh(dnsd))[0].fault, null);
  assert.ok(await isBlocked(dnsd, "lists.example"));
  assert.equal(site.seen.at(-1).path, path);
  site.reply = "";
  await refresh(dnsd);
  const shown = [
    Deno.readTextFileSync(copyIn(folder)),
    (await runDnsd(["check", "--resolver", "none", "--block", url])).stderr,
  ];
  for (const route of ["/metrics", "/api/lists", "/api/status", "/api/explain?name=lists.example"]) {
    shown.push(await (await dnsd.http(route)).text());
  }
  for (const text of [...shown, dnsd.output.stderr]) {
    assert.match(text, /lists\.example/);
    assert.doesNotMatch(text, /SECRET/);
  }
});

Deno.test("a reload adds and removes URLs, for views too, and one URL is fetched once", async () => {
  await using ads = startSite("ads.example\nshop.example\n");
  await using allowed = startSite("shop.example\n");
  const base = `resolver = ["none"]\nblock = ["${ads.url}"]\n`;
  await using dnsd = await startConfigured(base);
  await eventually(() => isBlocked(dnsd, "ads.example"));
  const view = `[[view]]\nnetworks = ["127.0.0.2/32"]\nallow = ["${allowed.url}"]\n`;
  const from = { from: "127.0.0.2" };
  await dnsd.save(base + view);
  await eventually(async () => !await isBlocked(dnsd, "shop.example", from));
  assert.ok(await isBlocked(dnsd, "shop.example"));
  assert.deepEqual([ads.seen.length, allowed.seen.length], [1, 1]);
  await dnsd.save(`${base}${view}block-subdomains = true\n`);
  await eventually(() => isBlocked(dnsd, "x.ads.example", from));
  await dnsd.save('resolver = ["none"]\n');
  assert.deepEqual([await refresh(dnsd), await isBlocked(dnsd, "ads.example")], [[], false]);
});

Deno.test("--allow-net admits the hosts of the lists, and no other that they redirect to", async () => {
  using upstream = startUpstream(address("127.0.0.1"));
  await using site = startSite("ads.example\n");
  await using mirror = startSite("other.example\n");
  await using moved = startSite(() => Response.redirect(mirror.url));
  const listen = `127.0.0.1:${freePort()}`;
  const lists = ["--block", site.url.replace("127.0.0.1", "localhost"), "--block", moved.url];
  await using dnsd = await startDnsd([
    "--resolver",
    upstream.address,
    "--listen",
    listen,
    "--allow-net",
    upstream.address,
    ...lists,
  ]);
  await eventually(() => dnsd.logged("downloaded a list").length > 0 && dnsd.logged("could not be updated").length > 0);
  assert.ok(await isBlocked(dnsd, "ads.example", { tcp: true }));
  assert.match(dnsd.logged("could not be updated")[0].reason, /after a redirect.*--allow-net/);
  assert.deepEqual(mirror.seen, []);
});

Deno.test("check reads copies alone, while explain and preview download what is missing and write nothing", async () => {
  using folder = tempFolder();
  using upstream = startUpstream(address("127.0.0.1"));
  await using site = startSite("ads.example\n");
  await using added = startSite("game.example\n");
  const flags = ["--resolver", upstream.address, "--block", site.url, "--state-dir", folder.path];
  assert.match((await runDnsd(["check", ...flags])).stderr, /list.txt is not checked.*\(warning\)/);
  assert.deepEqual(site.seen, []);
  await using dnsd = await startDnsd(flags, { admin: true });
  await refresh(dnsd);
  await dnsd.ask("game.example");
  await dnsd.stop();
  site.seen.length = 0;
  assert.match((await runDnsd(["check", ...flags])).stdout, /^OK.* 1 block rule/);
  flags.push("--block", `http://lists.example:${added.port}/more`);
  assert.match((await runDnsd(["explain", "game.example", ...flags])).stdout, /blocked by .*\/more:1/);
  assert.match((await runDnsd(["preview", ...flags])).stdout, /1 +game.example.*\/more:1/);
  assert.deepEqual([site.seen, readdirSync(join(folder.path, "lists")).length], [[], 1]);
  added.reply = "";
  const failed = await runDnsd(["preview", ...flags]);
  assert.equal(failed.code, 1);
  assert.match(failed.stderr, /more cannot be downloaded: it is empty/);
});
