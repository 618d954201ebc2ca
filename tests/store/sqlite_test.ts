import assert from "node:assert/strict";
import { add, eventually, INSERT, Scene } from "./support.ts";

Deno.test("somebody else's file is refused untouched", async () => {
  await using scene = new Scene();
  await scene.connect()("CREATE TABLE songs (title TEXT)");
  for (const location of [scene.location, scene.file("x", "byte"), scene.file("a A 10.0.0.1\n".repeat(99), "text")]) {
    const before = Deno.readFileSync(scene.location = location);
    await assert.rejects(scene.open(), /is not a dnsd database/);
    assert.deepEqual(Deno.readFileSync(location), before);
  }
  assert.equal([...Deno.readDirSync(scene.folder)].length, 3);
});

Deno.test("a folder, or a file in a missing folder, is refused with the remedy", async () => {
  await using scene = new Scene();
  scene.location = scene.folder;
  await assert.rejects(scene.open(), /name a new file/);
  scene.location = `${scene.folder}/missing/records.db`;
  await assert.rejects(scene.open(), /create its folder first/);
});

Deno.test("a reader leaves no file behind", async () => {
  await using scene = new Scene();
  for (const readOnly of [false, true]) {
    const store = await scene.open({ readOnly });
    await store.list();
    await store.close();
  }
  assert.deepEqual([...Deno.readDirSync(scene.folder)].map(({ name }) => name), ["records.db"]);
});

Deno.test("a row that OR REPLACE pushes out is no longer served", async () => {
  await using scene = new Scene();
  const { store, sink } = await scene.follow();
  await add(store, "a.test A 10.0.0.1", "b.test A 10.0.0.2", "c.test A 10.0.0.3");
  await scene.connect()(`REPLACE INTO records VALUES (1, 'd.test', 'A', 60, '10.0.0.4');
    UPDATE OR REPLACE records SET id = 2 WHERE id = 3`);
  await eventually(() => sink.lines, ["c.test. 60 A 10.0.0.3", "d.test. 60 A 10.0.0.4"]);
});

Deno.test("values of the wrong kind spoil only their own rows", async () => {
  await using scene = new Scene();
  await scene.open();
  await scene.connect()(`${INSERT} VALUES ('a.test', 'A', '10.0.0.1'), (x'ff00', 'A', 5), ('b.test', 1, x'00');
    INSERT INTO records (name, type, ttl, data)
    VALUES ('c.test', 'A', 9223372036854775807, '10.0.0.1'), ('d.test', 'A', 'soon', '10.0.0.1')`);
  const { sink } = await scene.follow();
  assert.deepEqual([sink.lines, sink.faults.length], [["a.test. 60 A 10.0.0.1"], 4]);
});

Deno.test("programs that come and go lose none of a running server's writes", async () => {
  await using scene = new Scene();
  const { store, sink } = await scene.follow();
  const code = `import { DatabaseSync } from "node:sqlite";
    const database = new DatabaseSync(${JSON.stringify(scene.location)}, { timeout: 5000 });
    database.exec("${INSERT} SELECT 'seen.test', 'TXT', count(*) FROM records");
    database.close();`;
  for (const count of [1, 3]) {
    await add(store, `a.test A 10.0.0.${count}`);
    await new Deno.Command(Deno.execPath(), { args: ["eval", code] }).output();
    await eventually(() => sink.lines.at(-1), `seen.test. 60 TXT "${count}"`);
  }
});
