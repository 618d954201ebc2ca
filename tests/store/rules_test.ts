import assert from "node:assert/strict";
import { MAX_RULES } from "../../lib/store/rules/rule_store.ts";
import { add, eventually, Sink, SOA, testBothEngines } from "./support.ts";

const BLOCK = { view: "", action: "block" };

async function follow(scene) {
  const [store, sink] = [await scene.open(), new Sink()];
  sink.publishRules = (published) => Promise.resolve(void Object.assign(sink, published));
  await store.follow(sink);
  return { store, sink };
}

testBothEngines("rules", {
  async "a change is served before it is acknowledged, and reaches another server"(scene) {
    const [own, other] = [await follow(scene), await follow(scene)];
    const counts = ({ sink }) => [sink.rules.length, sink.pauses.length];
    await own.store.rules.put("a.example", BLOCK);
    await own.store.rules.pause({ view: "", endsAt: Date.now() + 60_000 });
    assert.deepEqual(counts(own), [1, 1]);
    await eventually(() => counts(other), [1, 1]);
    assert.deepEqual([await other.store.rules.delete("A.example.", ""), await other.store.rules.resume()], [1, 1]);
    await eventually(() => counts(own), [0, 0]);
  },

  async "a rule raises no zone's serial"(scene) {
    const { store, sink } = await follow(scene);
    await add(store, `lan.test SOA ${SOA(7)}`);
    await store.rules.put("a.lan.test", BLOCK);
    assert.equal(sink.serial("lan.test."), 7);
  },

  async "at the limit a rule can be changed, but none added"(scene) {
    const { store, sink } = await follow(scene);
    const rows = Array.from({ length: MAX_RULES }, (_, at) => `('n${at}.example', '', 'allow')`);
    await scene.connect()(`INSERT INTO dnsd_rules VALUES ${rows.join()}`);
    await assert.rejects(store.rules.put("more.example", BLOCK), /at most 10000 rules/);
    await store.rules.put("n0.example", BLOCK);
    assert.deepEqual([sink.rules.length, sink.rules.filter(({ action }) => action === "block").length], [MAX_RULES, 1]);
  },
});
