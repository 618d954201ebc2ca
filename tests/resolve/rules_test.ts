import assert from "node:assert/strict";
import { replyTo } from "../support/dns.ts";
import { A, assertGist, gist, scenario } from "./scenario.ts";

const BLOCKED = "NXDOMAIN EDE 15";
const KIDS = "10.2.0.7";
const WITH_LIST = {
  flags: `-r ${A} --block @list --config @dnsd.toml --record 'own.test CNAME ads.example'`,
  files: {
    "list": "||ads.example^\n||hard.example^$important\n@@||good.example^\n",
    "dnsd.toml": `[[view]]\nname = "kids"\nnetworks = ["${KIDS}"]\n`,
  },
};

/** `to.NAME.via.DOMAIN` is an alias of `NAME.example`, and any other name has an address. */
function upstream(query) {
  const [{ name }] = query.questions;
  const target = name.startsWith("to.") ? `${name.split(".")[1]}.example.` : name;
  const alias = target === name ? [] : [`${name} 300 CNAME ${target}`];
  return replyTo(query, { answers: [...alias, `${target} 300 A 198.51.100.1`] });
}

/** Asks twice, so that the stages and the fast path must agree. */
async function ask(s, name, options) {
  const [first, second] = [await s.ask(name, "A", options), await s.ask(name, "A", options)];
  assert.equal(gist(first), gist(second));
  return second;
}

async function assertBlocked(s, expected, options) {
  const found = {};
  for (const name of Object.keys(expected)) found[name] = gist(await ask(s, `${name}.`, options)).startsWith(BLOCKED);
  assert.deepEqual(found, expected);
}

const ttlsOf = ({ reply }) => reply.records.answers.map((record) => Number(record.split(/\s+/)[1]));

scenario("a rule beats every list, for cached names too, and the closest rule decides", WITH_LIST, async (s) => {
  s.serve(A, upstream);
  const before = {
    "x.hard.example": true,
    "good.example": false,
    "a.b.good.example": false,
    "c.b.good.example": false,
  };
  await assertBlocked(s, before);
  s.publish(["allow hard.example.", "block good.example.", "allow a.b.good.example."]);
  await assertBlocked(s, { ...before, "x.hard.example": false, "good.example": true, "c.b.good.example": true });
  await assertBlocked(s, { "notgood.example": false, "GOOD.Example": true });
  s.publish([]);
  await assertBlocked(s, before);
});

scenario("rules hold along a chain", WITH_LIST, async (s) => {
  s.serve(A, upstream);
  await assertBlocked(s, { "to.ads.via.example": true, "to.game.good.example": false, "own.test": true });
  s.publish(["allow via.example.", "block game.example."]);
  await assertBlocked(s, { "to.ads.via.example": false, "to.game.good.example": true, "to.game.any.example": true });
  s.publish(["allow ads.example."]);
  await assertBlocked(s, { "to.ads.via.example": false, "own.test": false });
});

scenario("a view's rule holds in that view alone, and beats the common one", WITH_LIST, async (s) => {
  s.serve(A, upstream);
  s.publish(["allow game.example.", "block game.example. kids", "block news.example."]);
  await assertBlocked(s, { "game.example": false, "news.example": true });
  await assertBlocked(s, { "game.example": true, "news.example": true }, { from: KIDS });
});

scenario("what a pause lets through has a TTL that ends with it, and nothing else has", WITH_LIST, async (s) => {
  s.serve(A, upstream);
  await assertBlocked(s, { "ads.example": true });
  s.publish(["block game.example."], [{ seconds: 60 }]);
  for (const left of [60, 40, 20]) {
    for (const name of ["ads.example.", "game.example."]) assert.deepEqual(ttlsOf(await ask(s, name)), [left]);
    for (const name of ["to.ads.via.example.", "own.test."]) assert.deepEqual(ttlsOf(await ask(s, name)), [left, left]);
    assert.deepEqual(ttlsOf(await ask(s, "www.example.")), [240 + left]);
    await s.advance(20_000);
  }
  await assertBlocked(s, { "ads.example": true, "game.example": true, "to.ads.via.example": true, "own.test": true });
});

scenario("a hit during a pause is answered at once, without an upstream", WITH_LIST, async (s) => {
  s.publish([], [{ seconds: 60 }]);
  await s.ask("ads.example.");
  await s.expect(A, "ads.example. A").reply({ answers: ["ads.example. 10 A 198.51.100.1"] });
  await s.advance(2000);
  assert.deepEqual(ttlsOf(await s.ask("ads.example.")), [8]);
  s.publish([]);
  assertGist(await s.ask("ads.example."), BLOCKED);
});

scenario("an answer that comes after the pause has ended may not be kept", WITH_LIST, async (s) => {
  s.publish([], [{ seconds: 0.1 }]);
  const call = await s.ask("ads.example.");
  const query = s.expect(A, "ads.example. A");
  await s.advance(150);
  await query.reply({ answers: ["ads.example. 300 A 198.51.100.1"] });
  assert.deepEqual(ttlsOf(call), [0]);
  assertGist(await s.ask("ads.example."), BLOCKED);
});

scenario("a view's pause is its own, and the later of two ends counts", WITH_LIST, async (s) => {
  s.serve(A, upstream);
  s.publish([], [{ seconds: 30, view: "kids" }, { seconds: 10 }]);
  assert.deepEqual(ttlsOf(await ask(s, "ads.example.", { from: KIDS })), [30]);
  await s.advance(10_000);
  await assertBlocked(s, { "ads.example": true });
  await assertBlocked(s, { "ads.example": false }, { from: KIDS });
});
