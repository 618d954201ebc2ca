import assert from "node:assert/strict";
import { isDatabaseUrl } from "../../lib/store/mod.ts";
import { parseName } from "../../lib/wire/text/names.ts";
import { add, Sink, SOA, testBothEngines } from "./support.ts";

const RECORDS = [
  '*.dev.test. 30 TXT "it\'s" "a;b"',
  "lan.test. 300 NS ns.lan.test.",
  `lan.test. 300 SOA ${SOA(7)}`,
  "ns.lan.test. 60 A 10.0.0.1",
  "odd.test. 60 TYPE999 \\# 2 ABCD",
];

/** Fills the database from a fixture, and gives a connection to it. */
async function restore(scene, version) {
  const file = `fixtures/version_${version}${isDatabaseUrl(scene.location) ? "_postgres" : ""}.sql`;
  const sql = scene.connect();
  await sql(Deno.readTextFileSync(new URL(file, import.meta.url)));
  return sql;
}

const versions = async (sql, table) => (await sql(`SELECT version FROM ${table}`)).map(({ version }) => version);

testBothEngines("migration", {
  async "a database of version 1 opens whole, and can be written"(scene) {
    const sql = await restore(scene, 1);
    const { store, sink } = await scene.follow();
    assert.deepEqual([sink.faults, sink.lines], [[], RECORDS]);
    await add(store, "a.lan.test A 10.0.0.2");
    assert.deepEqual([sink.lines.length, sink.serial("lan.test.")], [6, 8]);
    assert.deepEqual(await versions(sql, "dnsd_migrations"), [2]);
    await store.rules.put("a.example", { view: "", action: "allow" });
    assert.equal((await store.rules.list()).rules.length, 1);
  },

  async "a database of version 2 opens whole"(scene) {
    await restore(scene, 2);
    const { store, sink } = await scene.follow();
    assert.deepEqual([sink.faults, sink.lines], [[], RECORDS]);
    assert.deepEqual(await store.rules.list(), {
      rules: [
        { name: parseName("game.example."), view: "kids", action: "block" },
        { name: parseName("pay.shop.example."), view: "", action: "allow" },
      ],
      pauses: [{ view: "kids", endsAt: 1_800_000_000_000 }],
    });
    const claim = (algorithm) => store.signedZones.claim(parseName("lan.test."), [Uint8Array.of(1, 1, 3, algorithm)]);
    assert.deepEqual([await claim(15), await claim(14), await claim(13)], [false, true, false]);
  },

  async "a program that knows only version 1 is still admitted"(scene) {
    const sql = await restore(scene, 1);
    await scene.open();
    assert.deepEqual(await versions(sql, "dnsd_schema"), [1]);
  },

  async "servers that start together migrate once"(scene) {
    const sql = await restore(scene, 1);
    await Promise.all([scene.open(), scene.open(), scene.open()]);
    assert.deepEqual(await versions(sql, "dnsd_migrations"), [2]);
  },

  async "a reader does not migrate"(scene) {
    const [sql, sink] = [await restore(scene, 1), new Sink()];
    await (await scene.open({ readOnly: true })).load(sink);
    assert.deepEqual(sink.lines, RECORDS);
    await assert.rejects(versions(sql, "dnsd_migrations"), /no such table|does not exist/);
  },

  async "a step that fails leaves nothing behind, and the records in service"(scene) {
    const sql = await restore(scene, 1);
    await sql("CREATE TABLE dnsd_rules (sport TEXT)");
    const { store, sink } = await scene.follow();
    await add(store, "a.lan.test A 10.0.0.2");
    assert.equal(sink.lines.length, 6);
    await assert.rejects(store.rules.list(), /could not be migrated/);
    await assert.rejects(versions(sql, "dnsd_migrations"), /no such table|does not exist/);
  },
});
