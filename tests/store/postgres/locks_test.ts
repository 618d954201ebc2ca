import assert from "node:assert/strict";
import { POSTGRES, TestPostgres } from "../../support/postgres.ts";
import { testWith } from "../../support/programs.ts";
import { add, eventually, INSERT, Scene, SOA } from "../support.ts";

const UPDATE = "UPDATE records SET ttl = ttl + 1";

testWith(POSTGRES, "locks in PostgreSQL", async (test) => {
  // A deadlock is then found almost as soon as it forms.
  await using server = await TestPostgres.create({ settings: ["deadlock_timeout=1ms", "fsync=off"] });
  const step = (name, scenario) =>
    test.step(name, async () => {
      await using scene = new Scene(await server.createDatabase());
      const followed = await scene.follow({ lockWaitMs: 5000 });
      await add(followed.store, `lan.test SOA ${SOA(1)}`, "a.lan.test A 10.0.0.1");
      await scenario(scene, followed);
    });

  await step("a stream of plain SQL is never aborted, and does not keep our writes out", async (scene, followed) => {
    const { store, sink } = followed;
    await scene.follow();
    const sql = scene.connect();
    let isWriting = true;
    const write = async () => {
      for (let at = 2; at < 12; at++) await store.put("a.lan.test", "A", { data: [`10.0.0.${at}`] });
    };
    const update = async () => {
      for (let count = 0; count < 50 || isWriting; count++) await sql(UPDATE);
    };
    await Promise.all([update(), write().finally(() => isWriting = false)]);
    await eventually(() => sql("SELECT 1 FROM dnsd_changes, dnsd_schema WHERE seq > serials_raised_through"), []);
    assert.match(sink.lines[0], /A 10.0.0.11$/);
    assert.ok(sink.serial("lan.test.") > 11);
  });

  for (
    const [first, second] of [[UPDATE, "SELECT 1"], ["LOCK records", "TRUNCATE records"], [UPDATE, "TRUNCATE records"]]
  ) {
    await step(`a write gives way to "${first}; ${second}", and follows it`, async (scene, { store, sink }) => {
      const [sql, watcher] = [scene.connect(), scene.connect()];
      await sql(`BEGIN; ${first}`);
      const put = store.put("a.lan.test", "A", { data: ["10.0.0.2"] });
      const waiting = "SELECT 1 FROM pg_locks WHERE NOT granted AND mode = 'ExclusiveLock'";
      await eventually(async () => (await watcher(waiting)).length > 0, true);
      // TRUNCATE wants the pending triggers run first.
      await sql(`${second.startsWith("TRUNCATE") ? "SET CONSTRAINTS ALL IMMEDIATE;" : ""} ${second}; COMMIT`);
      await put;
      assert.equal(sink.lines[0], "a.lan.test. 60 A 10.0.0.2");
    });
  }

  await step("a row that stays locked refuses the write, and its serial is raised later", async (scene, { sink }) => {
    const sql = scene.connect();
    await sql("BEGIN; SELECT 1 FROM records FOR UPDATE");
    await scene.connect()(`${INSERT} VALUES ('b.lan.test', 'A', '10.0.0.3')`);
    await assert.rejects(add(await scene.open({ lockWaitMs: 200 }), "c.lan.test A 10.0.0.4"), /locked by another/);
    await eventually(() => [sink.lines.length, sink.serial("lan.test.")], [3, 1]);
    await sql("COMMIT");
    await eventually(() => sink.serial("lan.test."), 2);
  });
});
