import assert from "node:assert/strict";
import { runRecords } from "../../lib/cli/records.ts";
import { UsageError } from "../../lib/base/fault.ts";
import { Scene, SOA } from "./support.ts";

const MODULE = import.meta.resolve("../../lib/cli/records.ts");

/** Runs the command in a process of its own, and gives its output. */
async function records(scene, ...words) {
  const code = `import { runRecords } from "${MODULE}"; await runRecords(...${
    JSON.stringify([words, scene.location])
  })`;
  const { success, stdout, stderr } = await new Deno.Command(Deno.execPath(), { args: ["eval", code] }).output();
  const [out, notes] = [stdout, stderr].map((bytes) => new TextDecoder().decode(bytes));
  assert.ok(success, notes);
  return { out: out.replaceAll("\t", " "), notes };
}

Deno.test("records are added, listed and removed, singly or by set", async () => {
  await using scene = new Scene();
  const added = await records(scene, "add", "a.test A 10.0.0.1", "a.test A 10.0.0.2", "b.test 5 TXT hi");
  assert.deepEqual(added, { out: "", notes: "added 3 records\n" });
  await records(scene, "remove", "a.test", "A", "10.0.0.1");
  assert.equal((await records(scene, "list", "A.test")).out, "a.test. 60 IN A 10.0.0.2\n");
  await records(scene, "remove", "a.test A");
  assert.equal((await records(scene, "export")).out, 'b.test. 5 IN TXT "hi"\n');
});

Deno.test("an import takes an origin, and warns of names outside its zone", async () => {
  await using scene = new Scene();
  const file = scene.file(`@ 60 SOA ${SOA(1)}\nwww A 10.0.0.1\nstray.example. A 10.0.0.2\n`);
  assert.match((await records(scene, "import", `home.test=${file}`)).notes, /lan\.zone:3: stray.*\nimported 3 records/);
  assert.equal((await records(scene, "list", "www")).out, "www.home.test. 60 IN A 10.0.0.1\n");
});

Deno.test("several servers' first commands may run at once", async () => {
  await using scene = new Scene();
  await Promise.all([1, 2, 3, 4].map((n) => records(scene, "add", `a.test A 10.0.0.${n}`)));
  assert.equal((await (await scene.open()).list()).records.length, 4);
});

Deno.test("bad input is refused before the database is created", async () => {
  await using scene = new Scene();
  const run = (...words) => runRecords(words, scene.location);
  for (const words of [[], ["ad"], ["add"], ["export", "x"], ["import"]]) {
    await assert.rejects(run(...words), UsageError);
  }
  await assert.rejects(run("add", "a.test A 10.0.0.1", "b.test A 10.0.0.256"), /"b.test A 10.0.0.256": /);
  await assert.rejects(run("import", `${scene.folder}/missing.zone`), /missing\.zone.*no such file/);
  const file = scene.file("$TTL 60\na A 1\nb A 10.0.0.1\nc MX x\n");
  await assert.rejects(run("import", file), /lan\.zone:2: .*\n.*lan\.zone:4: .*\nnothing was imported/);
  assert.throws(() => Deno.statSync(scene.location), Deno.errors.NotFound);
});
