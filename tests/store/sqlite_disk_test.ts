import assert from "node:assert/strict";
import { StoreUnavailableError } from "../../lib/store/mod.ts";
import { testWith } from "../support/programs.ts";
import { add, exported, Scene } from "./support.ts";

const A = (name) => `${name}.test. 60 A 10.0.0.1`;

for (const suffixes of [[""], ["-wal"], ["", "-wal", "-shm"]]) {
  Deno.test(`writes are refused once ${suffixes.map((each) => `FILE${each}`)} is gone, and records stay`, async () => {
    await using scene = new Scene();
    const { store, sink } = await scene.follow();
    await add(store, A("a"));
    for (const suffix of suffixes) Deno.removeSync(scene.location + suffix);
    await assert.rejects(add(store, A("b")), /^StoreUnavailableError: cannot use .* was removed or replaced/);
    assert.deepEqual(sink.lines, [A("a")]);
  });
}

Deno.test("a first write does not make a removed file anew", async () => {
  await using scene = new Scene();
  const store = await scene.open();
  Deno.removeSync(scene.location);
  await assert.rejects(add(store, A("a")), StoreUnavailableError);
  assert.deepEqual([...Deno.readDirSync(scene.folder)], []);
});

Deno.test("a file that replaces the database is not written to, and opens whole afterwards", async () => {
  await using scene = new Scene();
  await using backup = new Scene();
  const saved = await backup.open();
  await add(saved, A("saved"));
  await saved.close();
  const { store } = await scene.follow();
  await add(store, A("a"));
  Deno.renameSync(backup.location, scene.location);
  await assert.rejects(add(store, A("b")), /removed or replaced/);
  await store.close();
  assert.match(await exported(await scene.open()), /^saved\.test\.[^\n]*\n$/);
});

// A limit on the size of files fails writes as a full disk does, and takes no privilege to set.
testWith(["prlimit", "sh"], "a server starts where no file can grow, and takes writes once one can", async () => {
  await using scene = new Scene();
  const store = await scene.open();
  await add(store, A("a"));
  await store.close();
  const code = `import { add, eventually, Scene } from ${JSON.stringify(import.meta.resolve("./support.ts"))};
    await using scene = new Scene(${JSON.stringify(scene.location)});
    const { store, sink } = await scene.follow();
    console.log(String(sink.lines), await add(store, "${A("b")}").catch((error) => error.name));
    new Deno.Command("prlimit", { args: ["--fsize=unlimited", "--pid", String(Deno.pid)] }).outputSync();
    await add(await scene.open(), "${A("c")}");
    await eventually(() => sink.lines.length, 2);
    await add(store, "${A("d")}");
    console.log(String(sink.lines));`;
  const args = ["-c", `trap '' XFSZ; exec prlimit --fsize=1024: "$@"`, "sh", Deno.execPath(), "eval", code];
  const { stdout } = await new Deno.Command("sh", { args, stderr: "inherit" }).output();
  assert.equal(new TextDecoder().decode(stdout), `${A("a")} StoreUnavailableError\n${["a", "c", "d"].map(A)}\n`);
});
