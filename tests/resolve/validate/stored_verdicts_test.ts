// What one server has kept, in its cache file or in Redis, and what the next makes of it.
import assert from "node:assert/strict";
import { ask, eventually, startUpstream } from "../../support/dns.ts";
import { startDnsd, tempFolder } from "../../support/dnsd.ts";
import { testWith } from "../../support/programs.ts";
import { REDIS, TestRedis } from "../../support/redis.ts";
import { ANCHOR, keyLine, upstreamOf, verdict, WITH_AD } from "./small_zone.ts";

/** `isKept` tells when a server has stored its answer. */
async function checkVerdicts(folder, storage, isKept = () => true) {
  let asked = 0;
  const script = upstreamOf();
  const upstream = startUpstream((query) => (asked += Number(query.questions[0].type === "A"), script(query)));
  const anchored = (key) => ["--dnssec", "on", "--trust-anchor", folder.write("anchor", key)];
  const run = async (flags, entries) => {
    const before = asked;
    await using server = await startDnsd(["--resolver", `127.0.0.1:${upstream.port}`, ...storage, ...flags]);
    if (storage.includes("--redis")) await eventually(() => server.logged("Redis is in use")[0]);
    const reply = await ask(server.port, "www.tld.", "A", WITH_AD);
    await eventually(() => isKept(entries));
    await server.stop();
    return `${verdict(reply)}, ${asked > before ? "fetched" : "kept"}`;
  };
  try {
    assert.equal(await run([], 1), "NOERROR, fetched");
    assert.equal(await run(anchored(ANCHOR), 2), "NOERROR AD, fetched");
    // A Redis that is late by a few milliseconds is passed over.
    await eventually(async () => await run(anchored(ANCHOR), 2) === "NOERROR AD, kept");
    assert.equal(await run(anchored(keyLine(new Uint8Array(32))), 2), "SERVFAIL, fetched");
  } finally {
    await upstream.close();
  }
}

Deno.test("an entry of the cache file is used only under the anchors that it was checked by", async () => {
  using folder = tempFolder();
  await checkVerdicts(folder, ["--cache-file", `${folder.path}/cache`]);
});

testWith(REDIS, "an entry of Redis is used only under the anchors that it was checked by", async () => {
  using folder = tempFolder();
  await using redis = await TestRedis.create();
  const isKept = async (entries) => (await redis.command("keys", "*:tld.www.:*")).match(/www/g)?.length === entries;
  await checkVerdicts(folder, ["--redis", redis.url], isKept);
});
