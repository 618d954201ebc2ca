import assert from "node:assert/strict";
import { setImmediate, setTimeout as sleep } from "node:timers/promises";
import { Deadlines } from "../../../lib/cache/redis/deadlines.ts";
import { parseRedisUrl, safeReason } from "../../../lib/cache/redis/connection.ts";
import { makeCertificates } from "../../support/certificates.ts";
import { testWith } from "../../support/programs.ts";
import { REDIS, TestRedis } from "../../support/redis.ts";
import { captureLog, joinedServer, openProxy, openServer, until } from "./support.ts";
import { keyOf, numberedNames } from "../support.ts";

const WWW = keyOf("www.example");
const PASSWORD = "s3cret/p@ss%";
const [WELL, SLOW, AWAY] = ["is in use", "is slow, and is bypassed", "is away, and is bypassed"].map((s) =>
  `Redis ${s}`
);

async function withCertificates(body) {
  const folder = Deno.makeTempDirSync({ prefix: "dnsd-redis-" });
  try {
    await body(makeCertificates(folder, { names: ["localhost"] }), folder);
  } finally {
    Deno.removeSync(folder, { recursive: true });
  }
}

Deno.test("a deadline counts the time spent listening, and not the time the thread was busy", async () => {
  let [now, tick] = [0, undefined];
  const clock = { now: () => now, after: (_, callback) => (tick = callback, () => tick = undefined) };
  const deadlines = new Deadlines(clock, { limitMs: 8, stepMs: 1 });
  const ticksUntilLate = async (tickMs) => {
    const late = Promise.withResolvers();
    const end = deadlines.start(late.resolve);
    let ticks = 0;
    for (let last; tick !== last; ticks++) {
      now += tickMs;
      (last = tick)();
    }
    await late.promise;
    assert.equal(end(), false);
    return ticks;
  };
  assert.deepEqual([await ticksUntilLate(1), await ticksUntilLate(1000)], [8, 4]);
  assert.equal(deadlines.start(assert.fail)(), true);
  assert.equal(tick, undefined, "no timer runs while nothing waits");
});

Deno.test("a URL gives the address and the login, and its errors give away no password", () => {
  assert.deepEqual(parseRedisUrl("valkeys://me:a%2Fb@[::1]/2"), {
    label: "valkeys://[::1]:6379/2",
    ...{ host: "::1", port: 6379, isEncrypted: true, database: 2, username: "me", password: "a/b" },
  });
  const lone = parseRedisUrl("redis://s3cret@cache.test:7000");
  assert.deepEqual([lone.username, lone.password, lone.port, lone.isEncrypted], [undefined, "s3cret", 7000, false]);
  for (
    const rest of [":s3cret/x@h", "me:12/s3cret@h", "me:12#s3cret@h", ":s3cret%@h", "h?password=s3cret", "h/x", ""]
  ) {
    assert.throws(() => parseRedisUrl(`redis://${rest}`), {
      name: "UserError",
      message: /^(?!.*s3c).*not a Redis URL/,
    });
  }
  assert.equal(safeReason(new Error("ERR s3cret is wrong"), lone), "ERR *** is wrong");
});

testWith(
  REDIS,
  "a Redis that is away at the start or dies later is bypassed and rejoined, in one line each",
  async () => {
    using log = captureLog();
    await using redis = await TestRedis.create();
    await redis.kill();
    await using server = await openServer(redis.url);
    await using _quiet = await openServer(redis.url, { isQuiet: true });
    for (let round = 0; round < 2; round++) {
      server.set(WWW);
      assert.equal(await server.get(WWW), undefined);
      const errors = server.count("redisErrors");
      await until(() => server.count("redisErrors") > errors + 1);
      await redis.start();
      await until(() => server.shared.isUsable);
      server.set(WWW);
      assert.ok(await server.get(WWW));
      await redis.kill();
    }
    await until(() => !server.shared.isUsable);
    assert.deepEqual(log.messages(), [AWAY, WELL, AWAY, WELL, AWAY]);
  },
);

testWith(REDIS, "a frozen Redis costs one short wait, takes a bounded queue, and is rejoined", async () => {
  using log = captureLog();
  await using redis = await TestRedis.create();
  let activity = 0;
  await using server = await joinedServer(redis.url, { hasty: true, onActivity: () => activity++ });
  server.set(WWW);
  await until(() => server.get(WWW));
  redis.pause();
  await until(async () => !await server.get(WWW));
  assert.equal(server.shared.isUsable, false);
  assert.ok(!log.messages().includes(AWAY), "lookups stop long before the connection is given up");

  const before = activity;
  for (let writes = 0; writes < 200; writes++) server.set(WWW, { size: 60_000 });
  assert.equal(activity - before, 70, "4 MiB");
  await assert.rejects(server.shared.flush(), { name: "UserError" });
  await until(() => log.messages().includes(AWAY));
  await using second = await openServer(redis.url);
  assert.equal(second.shared.isUsable, false);
  redis.resume();
  await until(() => server.get(WWW));
});

testWith(REDIS, "a flush that meets a frozen Redis fails, and does not hang", async () => {
  await using redis = await TestRedis.create();
  await using server = await joinedServer(redis.url);
  redis.pause();
  await assert.rejects(server.shared.flush(), { name: "UserError", message: /no reply in 2000 ms/ });
});

testWith(REDIS, "a Redis that answers late is bypassed until it is quick again", async () => {
  await using redis = await TestRedis.create();
  await using proxy = await openProxy(redis);
  await using server = await joinedServer(proxy.url, { hasty: true });
  using log = captureLog();
  server.set(WWW);
  proxy.delayMs = 100;
  await until(async () => !await server.get(WWW) && log.entries.length > 0);
  await server.shared.flush(undefined);
  assert.deepEqual([log.messages(), server.shared.isUsable], [[SLOW], false]);
  proxy.delayMs = 0;
  await until(() => server.shared.isUsable);
  assert.deepEqual(log.messages(), [SLOW, WELL]);
});

testWith(REDIS, "a thread that is busy for longer than the deadline does not blame Redis", async () => {
  await using redis = await TestRedis.create();
  await using server = await joinedServer(redis.url, { hasty: true });
  server.set(WWW);
  await until(() => server.get(WWW));
  const never = new Int32Array(new SharedArrayBuffer(4));
  for (const [busyMs, nextTurn] of [[100, sleep], [3, setImmediate]]) {
    let hits;
    (async () => {
      const found = [];
      while (found.length < 4) found.push(Boolean(await server.get(WWW)));
      hits = found;
    })();
    for (; !hits; await nextTurn()) Atomics.wait(never, 0, 0, busyMs);
    assert.deepEqual(hits, [true, true, true, true]);
  }
});

testWith(REDIS, "a Redis that is full is reported once, and still read", async () => {
  await using redis = await TestRedis.create();
  await using server = await joinedServer(redis.url);
  using log = captureLog();
  server.set(WWW);
  await server.get(WWW);
  await redis.command("CONFIG", "SET", "maxmemory", "1");
  for (const name of numberedNames(5)) server.set(keyOf(name));
  assert.ok(await server.get(WWW));
  assert.deepEqual([log.messages(), server.count("redisErrors")], [["Redis refuses a command"], 5]);
  assert.match(log.entries[0].fields.reason, /^OOM/);
});

testWith(REDIS, "the user that the manual describes can do everything", async () => {
  const manual = Deno.readTextFileSync(new URL("../../../docs/fleet.md", import.meta.url));
  await using redis = await TestRedis.create({ password: PASSWORD });
  assert.equal(await redis.command(...manual.match(/^ACL SETUSER .*/m)[0].split(" ")), "OK");
  await using server = await joinedServer(`redis://dnsd:PASSWORD@127.0.0.1:${redis.port}/1`);
  server.set(WWW);
  assert.ok(await server.get(WWW));
  await server.shared.flush();
  assert.deepEqual([await server.get(WWW), server.flushes, server.count("redisErrors")], [undefined, ["all"], 0]);
});

testWith([...REDIS, "openssl"], "a wrong password, authority or name is refused, and no secret is logged", async () => {
  await withCertificates(async (tls) => {
    await using redis = await TestRedis.create({ tls, password: PASSWORD });
    await using old = await TestRedis.create({ password: PASSWORD, args: ["--rename-command", "HELLO", ""] });
    const [url, roots] = [redis.url.replace("127.0.0.1", "localhost"), [Deno.readTextFileSync(tls.ca)]];
    for (
      const [wrongUrl, options, reason] of [
        [url.replace("s3cret", "s3cret-not"), { roots }, /WRONGPASS/],
        [url.replace(/:s3.*@/, ""), { roots }, /NOAUTH/],
        [url, {}, /certificate/],
        [redis.url, { roots }, /certificate/],
        [old.url, {}, /unknown command/],
      ]
    ) {
      using log = captureLog();
      await using server = await openServer(wrongUrl, options);
      await until(() => log.entries.length > 0);
      const { message } = await server.shared.flush().catch((error) => error);
      assert.match(message, reason);
      assert.doesNotMatch(JSON.stringify(log.entries) + message, /s3cret/);
      assert.equal(server.shared.isUsable, false);
    }
  });
});

testWith(
  [...REDIS, "openssl"],
  "TLS and a password work in a bundled Worker that may only use the network",
  async () => {
    await withCertificates(async (tls, folder) => {
      await using redis = await TestRedis.create({ tls, password: PASSWORD });
      const deno = async (...args) => {
        const { success, stdout, stderr } = await new Deno.Command(Deno.execPath(), { args }).output();
        assert.ok(success, new TextDecoder().decode(stderr));
        return new TextDecoder().decode(stdout);
      };
      await deno("bundle", "--quiet", "--output", `${folder}/bundle.js`, `${import.meta.dirname}/worker.ts`);
      const url = redis.url.replace("rediss", "valkeys").replace("127.0.0.1", "localhost");
      const flags = ["--no-config", "--no-prompt", "--allow-net", `--allow-read=${folder}/bundle.js`];
      const run = (root, ...more) =>
        deno("run", ...flags, ...more, `${folder}/bundle.js`, url, Deno.readTextFileSync(root));
      assert.equal(await run(tls.ca), "300\n");
      // Here its authority is among the usual ones, and the extra root is of no use.
      Deno.mkdirSync(`${folder}/other`);
      assert.equal(await run(makeCertificates(`${folder}/other`).ca, `--cert=${tls.ca}`), "300\n");
    });
  },
);
