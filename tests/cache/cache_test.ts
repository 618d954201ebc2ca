import assert from "node:assert/strict";
import { getHeapStatistics } from "node:v8";
import * as fc from "fast-check";
import { ageRecords, recordsAt } from "../../lib/cache/answer.ts";
import { Cache } from "../../lib/cache/cache.ts";
import { Key } from "../../lib/cache/key.ts";
import { Source } from "../../lib/observe/labels.ts";
import { parseName, printName } from "../../lib/wire/text/names.ts";
import { answerOf, fill, keyOf, KIB, namesHeld, newCache, numberedNames, STAMP } from "./support.ts";

const DOMAINS = ["a.example", "b.example", "x.a.example"];
const NAMES = [".", ...DOMAINS, ...DOMAINS.flatMap((domain) => numberedNames(12, domain))];
const QUESTIONS = NAMES.flatMap((name) => [{ name, key: keyOf(name) }, { name, key: keyOf(name, { view: -5 }) }]);

function steps(largest) {
  const question = fc.constantFrom(...QUESTIONS);
  const stamp = fc.record({ generation: fc.nat(), route: fc.integer(), storedAt: fc.nat(2 ** 32 - 1) });
  const size = fc.oneof(fc.nat(40), fc.nat(largest / 10), fc.nat(largest));
  const step = (weight, kind, fields) => ({ weight, arbitrary: fc.record({ kind: fc.constant(kind), ...fields }) });
  return fc.array(
    fc.oneof(
      step(100, "set", { question, stamp, size, mark: fc.nat(), lifetime: fc.nat(), errorCode: fc.nat(65535) }),
      step(100, "get", { question }),
      step(10, "amend", { question, generation: fc.nat(), retryAt: fc.nat(2 ** 32 - 1) }),
      step(10, "delete", { question }),
      step(3, "flush", { name: fc.constantFrom(...NAMES.slice(0, 6)), subtree: fc.boolean() }),
      step(1, "clear", {}),
    ),
    { maxLength: 600, size: "max" },
  );
}

/** Runs the steps on a cache and on a map. The cache may lack what the map has only as often as it says it evicted. */
function compareWithMap(bytes, script) {
  const cache = newCache(bytes);
  const model = new Map();
  let lost = 0;
  const look = (question) => {
    const answer = cache.get(question.key);
    if (!answer) return void (lost += Number(model.delete(question)));
    const { generation, route, storedAt, retryAt } = cache.found;
    assert.deepEqual({ answer, generation, route, storedAt, retryAt }, model.get(question));
    return answer;
  };
  for (const { kind, question, ...step } of script) {
    if (kind === "get") look(question);
    if (kind === "set") {
      const answer = answerOf(question.key, step).withError(step.errorCode);
      cache.set(question.key, answer, step.stamp);
      model.set(question, { answer, ...step.stamp, retryAt: 0 });
    }
    if (kind === "amend" && look(question)) {
      cache.amend(question.key, step);
      const held = model.get(question);
      Object.assign(held, step, { generation: Math.max(held.generation, step.generation) });
    }
    if (kind === "delete") {
      cache.delete(question.key);
      model.delete(question);
    }
    if (kind === "flush" || kind === "clear") {
      const isBelow = (name) => step.name === "." || name.endsWith(`.${step.name}`);
      const doomed = QUESTIONS.filter(({ name }) => !step.name || name === step.name || step.subtree && isBelow(name));
      const held = doomed.filter(look).length;
      assert.equal(cache.flush(step.name && { name: parseName(step.name), subtree: step.subtree }), held);
      for (const each of doomed) model.delete(each);
    }
    assert.ok(cache.totals.bytes >= 0 && cache.totals.bytes <= bytes);
  }
  QUESTIONS.forEach(look);
  assert.equal(cache.totals.entries, model.size);
  assert.equal([...cache.entries()].length, model.size);
  assert.ok(lost <= cache.totals.evictions);
  return cache.totals.evictions;
}

Deno.test("a cache with room behaves as a map", () => {
  const property = fc.property(steps(1000), (script) => assert.equal(compareWithMap(4096 * KIB, script), 0));
  fc.assert(property, { seed: 1, numRuns: 30 });
});

Deno.test("a full cache gives the last answer stored or none, and counts what it drops", () => {
  let evictions = 0;
  const property = fc.property(steps(20_000), (script) => void (evictions += compareWithMap(64_000, script)));
  fc.assert(property, { seed: 2, numRuns: 60 });
  assert.ok(evictions > 1000);
});

Deno.test("keys ignore letter case, and keep types, classes, views and variants apart", () => {
  const cache = newCache();
  fill(cache, ["www.example"]);
  assert.ok(cache.get(keyOf("WwW.eXample")));
  for (const other of [{ type: 1 }, { recordClass: 3 }, { view: 1 }, { variant: 5 }]) {
    assert.equal(cache.get(keyOf("www.example", other)), undefined);
  }
});

Deno.test("a reused key holds nothing of the name before, at any length", () => {
  const longest = ["a".repeat(63), "b".repeat(63), "c".repeat(63), "d".repeat(61)].join(".");
  const reused = new Key();
  for (const text of [longest, "abcd", "abc", "ab", "a", "\\000", "."]) {
    const name = parseName(text);
    assert.deepEqual(reused.setName(name, 0, name.length).setRest(16, 1, 0, 4).bytes, keyOf(text).bytes);
    assert.deepEqual(new Key().load(reused.words.slice(0, reused.size)).name, name);
  }
});

Deno.test("the cache fills its block, and writes nothing outside its rings", () => {
  for (const bytes of [64_000, 100_001, 2100 * KIB]) {
    const memory = Cache.allocate(bytes);
    const head = new Int32Array(memory).slice(0, 16);
    const cache = new Cache(memory);
    const names = numberedNames(Math.ceil(bytes / 100));
    fill(cache, names, { size: 200 });
    const { entries, evictions, bytes: used } = cache.totals;
    assert.ok(memory.byteLength <= bytes && used <= bytes && used > bytes * 0.8, `${used} of ${bytes}`);
    assert.equal(entries + evictions, names.length);
    assert.equal(namesHeld(cache, names).length, entries);
    for (const { key, answer } of cache.entries()) assert.deepEqual(answer, answerOf(key, { size: 200 }));
    assert.deepEqual(new Int32Array(memory).slice(0, 16), head);
  }
});

Deno.test("the largest message is kept whole, and is passed over by a cache too small for it", () => {
  const key = keyOf("big.example");
  const answer = answerOf(key, { size: 65535 - answerOf(key, { size: 0 }).wire.length });
  const [large, small] = [newCache(), newCache(64_000)];
  for (const cache of [large, small]) {
    fill(cache, ["www.example", "big.example"]);
    cache.set(key, answer, STAMP);
  }
  assert.deepEqual(large.get(key), answer);
  assert.deepEqual(namesHeld(small, ["www.example", "big.example"]), ["www.example"], "nor is the old answer kept");
});

Deno.test("a read leaves the ID and the question alone, and declines a target that is too small", () => {
  const cache = newCache();
  const key = keyOf("www.example");
  const { wire } = answerOf(key);
  fill(cache, ["www.example"]);
  const bytes = new Uint8Array(wire.length + 3).fill(0xee);
  const view = new DataView(bytes.buffer);
  assert.equal(cache.read(key, { view, capacity: wire.length - 1 }), 0);
  assert.equal(cache.read(key, { view, capacity: wire.length }), wire.length);
  const expected = wire.slice().fill(0xee, 0, 2).fill(0xee, 4, 6).fill(0xee, 12, recordsAt(wire));
  assert.deepEqual(bytes.subarray(0, wire.length), expected);
});

Deno.test("a hit allocates nothing", () => {
  const cache = newCache();
  const key = keyOf("www.example");
  fill(cache, ["www.example"]);
  const target = { view: new DataView(new ArrayBuffer(516)), capacity: 512 };
  const growth = () => {
    globalThis.gc();
    const before = getHeapStatistics().used_heap_size;
    for (let reads = 0; reads < 20_000; reads++) cache.read(key, target);
    return Math.abs(getHeapStatistics().used_heap_size - before);
  };
  // The smallest object takes 16 bytes. The first rounds also pay for compiling.
  const least = Math.min(...Array.from({ length: 10 }, growth));
  assert.ok(least < 20_000, `${least} bytes for 20,000 hits`);
});

Deno.test("a flush takes one name, a subtree or everything, in every view and of every type", () => {
  const cache = newCache(4096 * KIB);
  const left = () => Array.from(cache.entries(), ({ key }) => printName(key.name)).sort();
  fill(cache, ["a.example", "www.a.example", "deep.www.a.example", "xa.example", "x\\001a.example", "example"]);
  const other = keyOf("www.a.example", { type: 1, view: 9 });
  cache.set(other, answerOf(other), STAMP);
  assert.equal(cache.flush({ name: parseName("WWW.a.example"), subtree: false }), 2);
  assert.equal(cache.flush({ name: parseName("A.example"), subtree: true }), 2);
  assert.deepEqual(left(), ["example.", "x\\001a.example.", "xa.example."]);
  assert.equal(cache.flush(), 3);
  assert.deepEqual([left(), cache.totals.bytes], [[], 0]);
});

Deno.test("amend changes the entry that was read, and not one that has replaced it", () => {
  const memory = Cache.allocate(64 * KIB);
  const [cache, other] = [new Cache(memory, 1), new Cache(memory, 2)];
  const key = keyOf("www.example");
  const amended = (changes, meanwhile = () => {}) => {
    fill(cache, ["www.example"]);
    cache.get(key);
    meanwhile();
    cache.amend(key, changes);
    other.get(key);
    return [other.found.generation, other.found.retryAt];
  };
  assert.deepEqual(amended({ generation: 5 }), [5, 0]);
  assert.deepEqual(amended({ retryAt: 9 }), [1, 9]);
  const replacements = [[{}, { storedAt: STAMP.storedAt + 1 }], [{}, { route: 8 }], [{ source: Source.local }, {}]];
  for (const [options, stamp] of replacements) {
    const replace = () => other.set(key, answerOf(key, options), { ...STAMP, ...stamp });
    assert.deepEqual(amended({ generation: 5, retryAt: 9 }, replace), [1, 0]);
  }
});

Deno.test("popular names survive a flood of one-off names many times the cache's size", () => {
  const cache = newCache(256 * KIB);
  const popular = numberedNames(500, "popular.example");
  fill(cache, numberedNames(5000, "before.example"));
  for (const name of popular) {
    fill(cache, [name]);
    cache.get(keyOf(name));
  }
  fill(cache, numberedNames(50_000, "flood.example"));
  const kept = namesHeld(cache, popular).length;
  assert.ok(kept >= 490, `${kept} of 500`);
});

Deno.test("a name that comes back soon after its eviction is kept through the next flood", () => {
  const cache = newCache(256 * KIB);
  const returning = numberedNames(100, "returning.example");
  fill(cache, [...numberedNames(1000, "before.example"), ...returning, ...numberedNames(100, "a")], { size: 200 });
  assert.deepEqual(namesHeld(cache, returning), []);
  fill(cache, [...returning, ...numberedNames(5000, "flood.example")], { size: 200 });
  assert.ok(namesHeld(cache, returning).length >= 90);
});

Deno.test("listing the entries does not count as hits", () => {
  const cache = newCache();
  fill(cache, ["www.example"]);
  assert.equal([...cache.entries(), ...cache.entries()].length, 2);
  cache.get(keyOf("www.example"));
  assert.equal(cache.found.hits, 1);
});

Deno.test("a large cache with few entries writes to little of its block", () => {
  const memory = Cache.allocate(64 * 1024 * KIB);
  fill(new Cache(memory), numberedNames(10_000));
  const pages = new Set();
  new Int32Array(memory).forEach((word, at) => word !== 0 && pages.add(at >> 10));
  assert.ok(pages.size * 4 < 3 * 1024, `${pages.size} pages of 4 KiB`);
});

Deno.test("growing the index loses no entry, even to a listing that is under way", () => {
  const cache = newCache(1900 * KIB);
  const [early, late] = [numberedNames(600), numberedNames(1500, "late.example")];
  fill(cache, early);
  const listed = new Set();
  for (const { key } of cache.entries()) {
    if (listed.size === 0) fill(cache, late);
    listed.add(String(key.name));
  }
  assert.deepEqual(early.filter((name) => !listed.has(String(keyOf(name).name))), []);
  assert.deepEqual([namesHeld(cache, [...early, ...late]).length, cache.totals.entries], [2100, 2100]);
});

Deno.test("TTLs count down to a floor", () => {
  const key = keyOf("www.example");
  const { wire } = answerOf(key);
  ageRecords(wire, recordsAt(wire), 100, 30);
  assert.deepEqual(wire, answerOf(key, { lifetime: 200 }).wire);
  ageRecords(wire, recordsAt(wire), 1000, 30);
  assert.deepEqual(wire, answerOf(key, { lifetime: 30 }).wire);
});
