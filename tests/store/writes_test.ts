import assert from "node:assert/strict";
import { parseRecordLine } from "../../lib/local/record_line.ts";
import { InvalidRecordError, RecordConflictError, StoreUnavailableError } from "../../lib/store/mod.ts";
import { add, exported, INSERT, Sink, SOA, testBothEngines } from "./support.ts";

const ZONE = `$ORIGIN lan.test.\n$TTL 300\n@ SOA ${
  SOA(7)
}\n@ NS ns\n@ MX 10 Mail\nns A 10.0.0.1\n* 5 TXT "a;b" "\\000'?"
a\\.b\\. TYPE999 \\# 2 abcd\n`;

testBothEngines("writes", {
  async "a write is published before it resolves, and touches its own name only"(scene) {
    const { store, sink } = await scene.follow();
    await store.put("other.test", "TXT", { data: ["hello"] });
    await store.put("Bücher.Test.", "a", { ttl: 5, data: ["10.0.0.1", "10.0.0.2", "10.0.0.1"] });
    await store.put("bücher.test", "A", { ttl: 9, data: ["10.0.0.2", "10.0.0.3"] });
    const books = "xn--bcher-kva.test.";
    assert.deepEqual(sink.lines, ['other.test. 60 TXT "hello"', `${books} 9 A 10.0.0.2`, `${books} 9 A 10.0.0.3`]);
    assert.deepEqual([await store.delete(books, "A"), await store.delete(books, "A")], [2, 0]);
    assert.deepEqual(sink.lines, ['other.test. 60 TXT "hello"']);
    assert.deepEqual([sink.resets, sink.replaced], [1, ["other.test.", books, books, books]]);
  },

  async "writes that come together are each published before they resolve"(scene) {
    const { store, sink } = await scene.follow();
    await Promise.all(Array.from({ length: 50 }, async (_, n) => {
      await store.put(`n${n}.test`, "A", { data: [`10.0.0.${n}`] });
      assert.ok(sink.lines.includes(`n${n}.test. 60 A 10.0.0.${n}`));
    }));
  },

  async "bad input names its field, and changes nothing"(scene) {
    const store = await scene.open();
    await add(store, "a.test A 10.0.0.1");
    const good = ["10.0.0.2"];
    for (
      const [name, type, set, field, index] of [
        ["a..test", "A", { data: good }, "name"],
        ["a b.test", "A", { data: good }, "name"],
        ["a.test", "ANY", { data: good }, "type"],
        ["a.test", "NOPE", { data: good }, "type"],
        ...[-1, 1.5, 2 ** 31, "60", [60]].map((ttl) => ["a.test", "A", { ttl, data: good }, "ttl"]),
        ...[[], "10.0.0.2", undefined].map((data) => ["a.test", "A", { data }, "data"]),
        ["a.test", "A", { data: [...good, "10.0.0.256"] }, "data", 1],
        ["a.test", "A", { data: [7] }, "data", 0],
        ["a.test", "TXT", { data: ["v=DMARC1; p=none"] }, "data", 0],
        ["a.test", "TXT", { data: ["a".repeat(40_000), "b".repeat(40_000)] }, "data", 1],
      ]
    ) {
      const error = await store.put(name, type, set).catch((error) => error);
      assert.ok(error instanceof InvalidRecordError);
      assert.deepEqual([error.field, error.index], [field, index], error.message);
    }
    await assert.rejects(store.put("a.test", "A", { ttl: "60", data: good }), /without quotes/);
    assert.equal(await exported(store), "a.test.\t60\tIN\tA\t10.0.0.1\n");
  },

  async "a CNAME stands alone, even when two servers race"(scene) {
    const [one, two] = [await scene.open(), await scene.open()];
    await add(one, "a.test A 10.0.0.1", "c.test CNAME a.test", "c.test NSEC d.test CNAME");
    await assert.rejects(one.put("A.test", "CNAME", { data: ["x.test"] }), RecordConflictError);
    await assert.rejects(one.put("c.test", "TXT", { data: ["x"] }), RecordConflictError);
    await assert.rejects(add(one, "c.test CNAME b.test"), RecordConflictError);
    await one.put("c.test", "CNAME", { data: ["b.test"] });
    const race = await Promise.allSettled([add(one, "r.test A 10.0.0.1"), add(two, "r.test CNAME a.test")]);
    assert.deepEqual(race.map(({ reason }) => reason?.name).sort(), ["RecordConflictError", undefined]);
  },

  async "add joins a set and gives it its TTL, and remove is all or nothing"(scene) {
    const { store, sink } = await scene.follow();
    await add(store, "a.test MX 1 One.test");
    await add(store, "a.test 30 MX 2 two.test", "a.test 30 MX 1 ONE.test");
    assert.deepEqual(sink.lines, ["a.test. 30 MX 1 One.test.", "a.test. 30 MX 2 two.test."]);
    await assert.rejects(
      store.remove(["a.test MX 2 two.test", "b.test MX 2 two.test"].map(parseRecordLine)),
      /no record/,
    );
    await store.remove([parseRecordLine("A.test. MX 1 one.test.")]);
    assert.deepEqual(sink.lines, ["a.test. 30 MX 2 two.test."]);
  },

  async "pages cover every row once, in order, and the filter is plain text"(scene) {
    const store = await scene.open();
    await add(
      store,
      "b.test TXT x",
      "b.test A 10.0.0.1",
      "b.test A 10.0.0.2",
      "_a.test A 10.0.0.3",
      "ü.test A 10.0.0.4",
    );
    await scene.connect()(`${INSERT} VALUES ('C.Test.', 'a', 'bad')`);
    const seen = [];
    for (let page = { next: "" }; page.next !== undefined;) {
      page = await store.list({ limit: 2, after: page.next });
      seen.push(page.records.map(({ name, type }) => `${name} ${type}`).join());
    }
    assert.deepEqual(seen, ["_a.test. A,b.test. A", "b.test. A,b.test. TXT", "C.Test. a,xn--tda.test. A"]);
    for (const [name, count] of [["B.TEST.", 3], ["_", 1], ["%", 0], ["'", 0], ["\0", 0], ["ü", 1]]) {
      assert.equal((await store.list({ name })).records.length, count, name);
    }
    await assert.rejects(store.list({ after: "junk" }), InvalidRecordError);
  },

  async "an import exports back to the same records, and changes nothing when repeated"(scene) {
    const store = await scene.open();
    await scene.import(store, ZONE);
    const text = await exported(store);
    assert.deepEqual(text.replaceAll("\t", " ").trimEnd().split("\n"), [
      `lan.test. 300 IN SOA ${SOA(7)}`,
      `*.lan.test. 5 IN TXT "a;b" "\\000'?"`,
      "a\\.b\\..lan.test. 300 IN TYPE999 \\# 2 ABCD",
      "lan.test. 300 IN NS ns.lan.test.",
      "lan.test. 300 IN MX 10 Mail.lan.test.",
      "ns.lan.test. 300 IN A 10.0.0.1",
    ]);
    assert.deepEqual(await scene.import(store, text), { inserted: 0, removed: 0 });
    assert.equal(await exported(store), text);
  },

  async "an import that fails late leaves nothing, and names the line"(scene) {
    const store = await scene.open();
    await add(store, "last.lan.test A 10.0.0.1");
    const text = `$ORIGIN lan.test.\n$TTL 60\n$GENERATE 1-1200 h$ A 10.0.0.1\nlast CNAME h1\n`;
    await assert.rejects(scene.import(store, text), /lan\.zone:4: last\.lan\.test\. cannot have both A and CNAME/);
    assert.equal((await store.list()).records.length, 1);
  },

  async "a write raises the serial of its own zone, once, and only if it changes something"(scene) {
    const { store, sink } = await scene.follow();
    const serials = () => [sink.serial("lan.test."), sink.serial("sub.lan.test.")];
    await scene.import(store, ZONE);
    await add(store, `sub.lan.test SOA ${SOA(4294967295)}`, "single.test A 10.0.0.1");
    assert.deepEqual(serials(), [7, 4294967295]);
    for (const _ of [1, 2]) await add(store, "a.lan.test A 10.0.0.1", "b.lan.test A 10.0.0.1");
    assert.deepEqual(serials(), [8, 4294967295]);
    await store.put("x.sub.lan.test", "A", { data: ["10.0.0.1"] });
    assert.deepEqual(serials(), [8, 1]);
    await scene.import(store, ZONE);
    assert.deepEqual(serials(), [8, 1]);
    await scene.import(store, ZONE.replace("10.0.0.1", "10.0.0.2"));
    assert.deepEqual(serials(), [9, 1]);
    await store.put("lan.test", "SOA", { data: [SOA(100)] });
    assert.deepEqual(serials(), [100, 1]);
  },

  async "a write gives up on a held lock, while the thread and readers go on"(scene) {
    const { store, sink } = await scene.follow({ lockWaitMs: 300 });
    await add(store, "a.test A 10.0.0.1");
    const sql = scene.connect();
    await sql("BEGIN");
    await sql("UPDATE records SET ttl = 5");
    let settled = false;
    const write = assert.rejects(store.delete("a.test", "A"), StoreUnavailableError).finally(() => settled = true);
    await new Promise((resolve) => setTimeout(resolve, 20));
    assert.equal(settled, false);
    await write;
    assert.equal((await store.list()).records.length, 1);
    await sql("ROLLBACK");
    await store.delete("a.test", "A");
    assert.deepEqual([sink.lines, sink.resets], [[], 1]);
  },

  async "servers that start together create one schema"(scene) {
    const stores = await Promise.all(Array.from({ length: 5 }, () => scene.open()));
    await Promise.all(stores.map((store, n) => add(store, `a.test A 10.0.0.${n}`)));
    assert.equal((await stores[0].list()).records.length, 5);
  },

  async "a reader finds a missing database empty, and cannot write"(scene) {
    const [store, sink] = [await scene.open({ readOnly: true }), new Sink()];
    await store.load(sink);
    assert.deepEqual([sink.lines, [...Deno.readDirSync(scene.folder)]], [[], []]);
    await assert.rejects(add(store, "a.test A 10.0.0.1"), /reading only/);
    await assert.rejects(scene.connect()("SELECT * FROM records"), /no such table|does not exist/);
  },

  async "a newer schema is refused"(scene) {
    await scene.open();
    await scene.connect()("UPDATE dnsd_schema SET version = 3");
    for (const readOnly of [true, false]) await assert.rejects(scene.open({ readOnly }), /version 3.*upgrade dnsd/);
  },

  async "somebody else's table of records is refused"(scene) {
    const sql = scene.connect();
    await sql("CREATE TABLE records (title TEXT)");
    await assert.rejects(scene.open(), /not (a )?dnsd/);
    await assert.rejects(sql("SELECT * FROM dnsd_schema"), /no such table|does not exist/);
  },
});
