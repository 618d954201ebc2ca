import assert from "node:assert/strict";
import { encodeEnvelope, redisKeyOf } from "../../../lib/cache/redis/format.ts";
import { Source } from "../../../lib/observe/labels.ts";
import { parseName } from "../../../lib/wire/text/names.ts";
import { testWith } from "../../support/programs.ts";
import { REDIS, TestRedis } from "../../support/redis.ts";
import { joinedServer, openProxy, openServer, ROUTE, until } from "./support.ts";
import { answerOf, keyOf, numberedNames } from "../support.ts";

const WWW = keyOf("www.example");
const scope = (name, subtree = false) => ({ name: parseName(name), subtree });

testWith(REDIS, "one server's answer reaches another, aged, though their clocks are hours apart", async () => {
  await using redis = await TestRedis.create();
  await using writer = await joinedServer(redis.url, { skewMs: 7_200_400 });
  await using reader = await joinedServer(redis.url.replace("redis", "valkey"), { skewMs: -3_600_000 });
  const before = reader.now();
  writer.set(WWW, { age: 100, size: 65_000 });
  await writer.get(WWW);
  const { wire, storedAt, lifetime } = await reader.get(WWW);
  assert.deepEqual([wire, lifetime], [answerOf(WWW, { size: 65_000 }).wire, 300]);
  assert.ok(storedAt >= before - 102 && storedAt <= reader.now() - 100, `${reader.now() - storedAt} s old`);
  const left = Number(await redis.command("TTL", "dnsd:1:answer:example.www.:16:1:0:4:4294967289"));
  assert.ok(left > 170 && left <= 200, `Redis keeps it for ${left} s`);
  assert.equal(await reader.get(keyOf("other.example")), undefined);
  assert.deepEqual(["redisHits", "redisMisses", "redisErrors"].map(reader.count), [1, 1, 0]);
});

testWith(REDIS, "views, routes, variants, types, classes and databases stay apart", async () => {
  await using redis = await TestRedis.create();
  let activity = 0;
  await using server = await joinedServer(redis.url, { onActivity: () => activity++ });
  await using other = await joinedServer(`${redis.url}/3`);
  server.set(WWW);
  const reused = keyOf("WWW.example");
  const before = activity;
  const lookup = server.get(reused);
  assert.equal(activity, before + 1);
  reused.setRest(1, 1, 1, 1);
  assert.ok(await lookup);
  assert.ok(activity >= before + 3);
  const differing = [{ view: 1 }, { variant: 5 }, { type: 1 }, { recordClass: 3 }].map((to) =>
    keyOf("www.example", to)
  );
  for (const key of [...differing, keyOf("example\\.www")]) assert.equal(await server.get(key), undefined);
  assert.equal(await server.shared.get(WWW, ROUTE + 1), undefined);
  assert.equal(await other.get(WWW), undefined);
});

testWith(
  REDIS,
  "our own answers, failures and expired answers are not shared, and closing loses no write",
  async () => {
    await using redis = await TestRedis.create();
    await using server = await joinedServer(redis.url);
    const unshared = [{ source: Source.local }, { source: Source.blocked }, { rcode: 2 }, { lifetime: 0 }, {
      age: 300,
    }];
    for (const options of unshared) server.set(WWW, options);
    server.set(keyOf("gone.example"), { rcode: 3 });
    await server.shared.close();
    assert.equal(await redis.command("KEYS", "*"), redisKeyOf(keyOf("gone.example"), ROUTE));
    assert.equal(server.count("redisErrors"), 0);
    assert.equal(await server.get(keyOf("gone.example")), undefined);
  },
);

testWith(REDIS, "a value that no dnsd wrote is an error, and one that outlived its time is a miss", async () => {
  await using redis = await TestRedis.create();
  await using server = await joinedServer(redis.url);
  const name = redisKeyOf(WWW, ROUTE);
  const good = { wire: answerOf(WWW).wire, expiresAt: Date.now() + 200_000, lifetime: 300 };
  const lookUp = async (changes) => {
    await redis.command("SET", name, encodeEnvelope({ ...good, ...changes }));
    return await server.get(WWW);
  };
  const sizes = [11, 65_536, 1_000_000].map((size) => ({ wire: new Uint8Array(size) }));
  for (const changes of [...sizes, { lifetime: 0 }, { lifetime: 2 ** 31 }, { lifetime: 100 }]) {
    assert.equal(await lookUp(changes), undefined);
  }
  assert.equal(await lookUp({ expiresAt: Date.now() - 500 }), undefined);
  assert.ok(await lookUp({}));
  await redis.command("DEL", name);
  await redis.command("LPUSH", name, "a list");
  assert.equal(await server.get(WWW), undefined);
  assert.deepEqual(["redisHits", "redisMisses", "redisErrors"].map(server.count), [1, 1, 7]);
});

testWith(REDIS, "a flush deletes a name, a subtree or all our answers, and reaches every server once", async () => {
  await using redis = await TestRedis.create();
  await using first = await joinedServer(redis.url);
  await using second = await joinedServer(redis.url);
  await redis.command("SET", "someone:else", "kept");
  const names = ["a.example", "www.a.example", "ab.example", "*.example", "example", "."];
  for (const name of [...names, ...numberedNames(3000, "a.example")]) first.set(keyOf(name));
  assert.equal(first.shared.isUsable, false, "no lookup joins so long a line");
  const left = async () => (await Promise.all(names.map((name) => first.get(keyOf(name))))).map(Boolean).map(Number);
  await first.shared.flush(scope("*.example"));
  await first.shared.flush(scope("EXAMPLE"));
  assert.deepEqual(await left(), [1, 1, 1, 0, 0, 1]);
  await first.shared.flush(scope("a.example", true));
  assert.deepEqual(await left(), [0, 0, 1, 0, 0, 1]);
  assert.equal(await redis.command("DBSIZE"), "4");
  const expected = ["*.example.", "EXAMPLE.", "*.a.example."];
  assert.deepEqual(first.flushes, expected);
  await until(() => second.flushes.length === 3);
  await second.shared.flush();
  assert.deepEqual((await redis.command("KEYS", "*")).split("\n").sort(), ["dnsd:1:flushes", "someone:else"]);
  await until(() => first.flushes.length === 4);
  assert.deepEqual([first.flushes, second.flushes], [[...expected, "all"], [...expected, "all"]]);
});

testWith(REDIS, "a server that was cut off catches up, by emptying its cache if it missed too much", async () => {
  await using redis = await TestRedis.create();
  await using proxy = await openProxy(redis);
  await using near = await joinedServer(redis.url);
  await using far = await joinedServer(proxy.url);
  const whileCutOff = async (names) => {
    proxy.cut();
    await until(() => !far.shared.isUsable);
    await assert.rejects(far.shared.flush(), { name: "UserError", message: /cannot flush the other servers/ });
    for (const name of names) await near.shared.flush(scope(name));
    await redis.command("LPUSH", "dnsd:1:flushes", `not a note: ${names[0]}`);
    proxy.isCut = false;
    await until(() => far.flushes.length > 0);
    return far.flushes.splice(0);
  };
  assert.deepEqual(await whileCutOff(["a", "b"]), ["a.", "b."]);
  assert.deepEqual(await whileCutOff(["c"]), ["c."]);
  assert.deepEqual(await whileCutOff(numberedNames(130)), ["all"]);
  assert.equal(await redis.command("LLEN", "dnsd:1:flushes"), "129");
});

testWith(REDIS, "a new server applies the flushes since it started, or since its cache file was saved", async () => {
  await using redis = await TestRedis.create();
  await using proxy = await openProxy(redis);
  await using old = await joinedServer(redis.url);
  await redis.command("LPUSH", "dnsd:1:flushes", JSON.stringify({ id: "1", at: Date.now() - 60_000, name: "before." }));
  proxy.cut();
  await using late = await openServer(proxy.url, { skewMs: 3_600_000 });
  await until(() => late.count("redisErrors") > 1);
  await old.shared.flush(scope("after"));
  proxy.isCut = false;
  await using restored = await joinedServer(redis.url, { flushesSince: Date.now() - 120_000 });
  await until(() => late.flushes.length > 0 && restored.flushes.length > 0);
  assert.deepEqual([late.flushes, restored.flushes], [["after."], ["before.", "after."]]);
});

testWith(REDIS, "a restart of Redis empties no server's cache, and flushes still arrive", async () => {
  await using redis = await TestRedis.create();
  await using first = await joinedServer(redis.url);
  await using second = await joinedServer(redis.url);
  await first.shared.flush(scope("a"));
  await until(() => second.flushes.length === 1);
  await redis.restart();
  await until(() => first.count("redisErrors") > 0 && first.shared.isUsable);
  await first.shared.flush(scope("b"));
  await until(() => second.flushes.length > 1);
  assert.deepEqual(second.flushes, ["a.", "b."]);
});
