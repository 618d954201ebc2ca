import assert from "node:assert/strict";
import { openStore, StoreUnavailableError } from "../../../lib/store/mod.ts";
import { POSTGRES, TestPostgres } from "../../support/postgres.ts";
import { testWith } from "../../support/programs.ts";
import { add, eventually, INSERT, Scene } from "../support.ts";

const A = (name) => `${name}.test. 60 A 10.0.0.1`;
const insert = (name) => `${INSERT} VALUES ('${name}.test', 'A', '10.0.0.1')`;

testWith(POSTGRES, "PostgreSQL", async (test) => {
  await using server = await TestPostgres.create();
  const step = (name, scenario) =>
    test.step(name, async () => {
      await using scene = new Scene(await server.createDatabase());
      await scenario(scene);
    });

  await step("transactions that commit out of order are all served, and hold up nobody", async (scene) => {
    const { store, sink } = await scene.follow();
    const [early, late] = [scene.connect(), scene.connect()];
    await early("BEGIN");
    await early(insert("a"));
    await late(insert("b"));
    await add(store, A("c"));
    assert.deepEqual(sink.lines, [A("b"), A("c")]);
    await early("COMMIT");
    await eventually(() => sink.lines, [A("a"), A("b"), A("c")]);
    assert.equal(sink.resets, 1);
  });

  await step("TRUNCATE is served", async (scene) => {
    const { store, sink } = await scene.follow();
    await add(store, A("a"));
    await scene.connect()(`TRUNCATE records; ${insert("b")}`);
    await eventually(() => sink.lines, [A("b")]);
  });

  await step("a role with rights on records alone can write, in a schema of its own", async (scene) => {
    const sql = scene.connect();
    await sql("CREATE TABLE records (title TEXT); CREATE SCHEMA dns");
    scene.location += "?search_path=dns";
    const { sink } = await scene.follow();
    await sql("CREATE ROLE clerk; GRANT USAGE ON SCHEMA dns TO clerk; GRANT INSERT ON dns.records TO clerk");
    await sql(`SET ROLE clerk; ${insert("a").replace("records", "dns.records")}`);
    await eventually(() => sink.lines, [A("a")]);
  });

  for (const [outage, mend] of [["stop", "start"], ["kill", "start"], ["freeze", "thaw"]]) {
    await step(`after a ${outage} the records stay, writes fail, and all is caught up later`, async (scene) => {
      const { store, sink } = await scene.follow({ lockWaitMs: 500 });
      await add(store, A("a"));
      await server[outage]();
      try {
        await Promise.all(["x", "y", "z"].map((name) => assert.rejects(add(store, A(name)), StoreUnavailableError)));
        await eventually(() => store.available, false);
        assert.deepEqual(sink.lines, [A("a")]);
      } finally {
        await server[mend]();
      }
      await server.query(insert("b"), scene.location);
      await add(store, A("c"));
      assert.deepEqual([sink.lines, sink.resets > 1, store.available], [[A("a"), A("b"), A("c")], true, true]);
    });
  }

  await test.step("errors never show the password", async () => {
    const host = `127.0.0.1:${server.port}`;
    for (
      const url of [`postgres://dnsd:sesame@${host}/postgres`, `postgresql://dnsd@${host}/postgres?password=sesame`]
    ) {
      const { message } = await openStore(url).catch((error) => error);
      assert.match(message, /\*\*\*.*password authentication failed/);
      assert.doesNotMatch(message, /sesame/);
    }
    for (
      const url of [`postgres://127.0.0.1:${server.port}/sesame@${host}/postgres`, `mysql://dnsd:sesame@${host}/x`]
    ) {
      const { message } = await openStore(url).catch((error) => error);
      assert.match(message, /is not a (valid URL|database)/);
      assert.doesNotMatch(message, /sesame/);
    }
  });
});
