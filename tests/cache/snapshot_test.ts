import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { loadSnapshot, saveSnapshot } from "../../lib/cache/file/snapshot.ts";
import { UserError } from "../../lib/base/fault.ts";
import { Source } from "../../lib/observe/labels.ts";
import { printName } from "../../lib/wire/text/names.ts";
import { answerOf, fill, keyOf, KIB, namesHeld, newCache, numberedNames, STAMP } from "./support.ts";

const OPTIONS = { now: STAMP.storedAt + 10, maxStaleSecs: 0, accept: () => true };
const FIXTURE = `${import.meta.dirname}/fixtures/version-1.cache`;

function testInFolder(name, body) {
  Deno.test(name, async () => {
    const folder = Deno.makeTempDirSync({ prefix: "dnsd-cache-" });
    try {
      await body(`${folder}/cache`, folder);
    } finally {
      Deno.removeSync(folder, { recursive: true });
    }
  });
}

function cacheWith(names) {
  const cache = newCache(64 * KIB);
  fill(cache, names);
  return cache;
}

async function assertRefused(path, pattern) {
  const cache = newCache(64 * KIB);
  await assert.rejects(loadSnapshot(cache, path, OPTIONS), (error) => {
    assert.ok(error instanceof UserError && error.message.startsWith(`${path}: `), error);
    assert.match(error.message, pattern);
    return true;
  });
  assert.equal(cache.totals.entries, 0);
}

testInFolder(
  "a file of many pieces comes back whole, though the cache is read during the save",
  async (path, folder) => {
    const [before, after] = [newCache(8192 * KIB), newCache(8192 * KIB)];
    const keys = numberedNames(3000).map((name, index) => keyOf(name, { view: -index, variant: index % 16 }));
    const answer = (index) => answerOf(keys[index], { mark: index, size: index % 300 === 0 ? 65_000 : index % 200 });
    keys.forEach((key, index) => before.set(key, answer(index), { ...STAMP, route: -1 - index }));
    const meddler = setInterval(() => before.get(keys[0]));
    assert.equal(await saveSnapshot(before, path).finally(() => clearInterval(meddler)), 3000);
    assert.equal(await loadSnapshot(after, path, OPTIONS), 3000);
    keys.forEach((key, index) => {
      assert.deepEqual(after.get(key), answer(index));
      const { generation, route, storedAt } = after.found;
      assert.deepEqual({ generation, route, storedAt }, { ...STAMP, generation: 0, route: -1 - index });
    });
    assert.deepEqual([...Deno.readDirSync(folder)].map(({ name }) => name), ["cache"]);
  },
);

Deno.test("a file of version 1 opens whole", async () => {
  const cache = newCache();
  assert.equal(await loadSnapshot(cache, FIXTURE, OPTIONS), 3);
  for (
    const [key, options, errorCode, route, storedAt] of [
      [keyOf("www.example", { type: 1 }), {}, -1, 7, 1_700_000_000],
      [keyOf("gone.example", { view: -2, variant: 13 }), { rcode: 3, lifetime: 60 }, 15, -9, 1_699_999_990],
      [keyOf(".", { recordClass: 3 }), { size: 300, lifetime: 86400 }, -1, 0, 1_699_990_000],
    ]
  ) {
    assert.deepEqual(cache.get(key), answerOf(key, options).withError(errorCode));
    assert.deepEqual([cache.found.route, cache.found.storedAt], [route, storedAt]);
  }
});

testInFolder("our own answers and failures are not saved", async (path) => {
  const cache = cacheWith(["found"]);
  fill(cache, ["absent"], { rcode: 3 });
  fill(cache, ["shared"], { source: Source.redis });
  fill(cache, ["failed"], { rcode: 2 });
  fill(cache, ["refused"], { rcode: 5 });
  for (const source of ["local", "blocked", "none"]) fill(cache, [source], { source: Source[source] });
  assert.equal(await saveSnapshot(cache, path), 3);
  const loaded = newCache();
  await loadSnapshot(loaded, path, OPTIONS);
  assert.deepEqual(Array.from(loaded.entries(), ({ key }) => printName(key.name)).sort(), [
    "absent.",
    "found.",
    "shared.",
  ]);
});

testInFolder("what is too old, from the future or not accepted is skipped", async (path) => {
  await saveSnapshot(cacheWith(["a", "b"]), path);
  const countAt = (age, maxStaleSecs) =>
    loadSnapshot(newCache(), path, { ...OPTIONS, now: STAMP.storedAt + age, maxStaleSecs });
  assert.deepEqual(await Promise.all([-1, 0, 299, 300].map((age) => countAt(age, 0))), [0, 2, 2, 0]);
  assert.deepEqual(await Promise.all([349, 350].map((age) => countAt(age, 50))), [2, 0]);
  const cache = newCache();
  const accept = (key, wire) => printName(key.name) === "b." && printName(wire, 12) === "b.";
  assert.equal(await loadSnapshot(cache, path, { ...OPTIONS, accept }), 1);
  assert.deepEqual(namesHeld(cache, ["a", "b"]), ["b"]);
});

testInFolder("a missing file and the file of an empty cache load nothing", async (path) => {
  assert.equal(await loadSnapshot(newCache(), path, OPTIONS), 0);
  assert.equal(await saveSnapshot(newCache(), path), 0);
  assert.equal(await loadSnapshot(newCache(), path, OPTIONS), 0);
});

testInFolder("a file that is cut, extended or changed at any byte loads nothing", async (path) => {
  await saveSnapshot(cacheWith(["a", "b"]), path);
  const good = Deno.readFileSync(path);
  for (let at = 0; at < good.length; at++) {
    Deno.writeFileSync(path, good.subarray(0, at));
    await assertRefused(path, /is damaged/);
    Deno.writeFileSync(path, good.with(at, good[at] ^ 0x10));
    await assertRefused(path, at < 16 ? /left alone/ : /is damaged/);
  }
  Deno.writeFileSync(path, Uint8Array.of(...good, 0));
  await assertRefused(path, /is damaged/);
});

testInFolder("a malformed entry under a right checksum loads nothing", async (path) => {
  await saveSnapshot(cacheWith(["a"]), path);
  const good = Deno.readFileSync(path).subarray(0, -32);
  const body = Uint8Array.of(...good, ...good.subarray(16).with(23 + 12, 0xc0));
  Deno.writeFileSync(path, Uint8Array.of(...body, ...createHash("sha256").update(body).digest()));
  await assertRefused(path, /an entry is malformed/);
});

testInFolder("a damaged or empty file is replaced by the next save", async (path) => {
  for (const length of [-7, 5, 0]) {
    Deno.writeFileSync(path, Deno.readFileSync(FIXTURE).subarray(0, length));
    await saveSnapshot(cacheWith(["a"]), path);
    assert.equal(await loadSnapshot(newCache(), path, OPTIONS), 1);
  }
});

testInFolder("another kind of file, or a newer one, is never replaced", async (path, folder) => {
  const text = (text) => new TextEncoder().encode(text);
  for (
    const [bytes, pattern] of [
      [text("127.0.0.1 localhost\n::1 localhost\n"), /not a dnsd cache file/],
      [text("x"), /not a dnsd cache file/],
      [Deno.readFileSync(FIXTURE).with(15, 2), /newer dnsd \(format 2\)/],
    ]
  ) {
    Deno.writeFileSync(path, bytes);
    await assertRefused(path, pattern);
    await assert.rejects(saveSnapshot(cacheWith(["a"]), path), pattern);
    assert.deepEqual(Deno.readFileSync(path), bytes);
  }
  await assertRefused(folder, /not a dnsd cache file/);
  await assert.rejects(saveSnapshot(newCache(), `${folder}/none/cache`), /none\/cache: .* folder does not exist/);
});

testInFolder("the file is private, whatever was left at the temporary path", async (path, folder) => {
  Deno.writeTextFileSync(`${folder}/other`, "kept");
  Deno.linkSync(`${folder}/other`, `${path}.tmp`);
  await saveSnapshot(cacheWith(["a"]), path);
  assert.equal(Deno.statSync(path).mode & 0o777, 0o600);
  assert.equal(Deno.readTextFileSync(`${folder}/other`), "kept");
});

testInFolder("a save that fails leaves the last file, and the next save works", async (path, folder) => {
  const cache = cacheWith(["a", "b"]);
  await saveSnapshot(cache, path);
  await assert.rejects(saveSnapshot({ entries: () => assert.fail("no space") }, path), /cannot write.*no space/);
  assert.equal([...Deno.readDirSync(folder)].length, 1);
  assert.equal(await loadSnapshot(newCache(), path, OPTIONS), 2);
  assert.deepEqual(await Promise.all([saveSnapshot(cache, path), saveSnapshot(cacheWith(["c"]), path)]), [2, 1]);
  assert.equal(await loadSnapshot(newCache(), path, OPTIONS), 1);
});

testInFolder("saving and loading need permissions for the file and its temporary twin alone", async (path, folder) => {
  Deno.writeTextFileSync(
    `${folder}/main.js`,
    `import { loadSnapshot, saveSnapshot } from "${import.meta.resolve("../../lib/cache/file/snapshot.ts")}";
     import { fill, newCache, STAMP } from "${import.meta.resolve("./support.ts")}";
     const cache = newCache();
     const load = () => loadSnapshot(cache, Deno.args[0], { now: STAMP.storedAt, maxStaleSecs: 0, accept: () => true });
     fill(cache, ["a"]);
     console.log([await load(), await saveSnapshot(cache, Deno.args[0]), await load()].join());`,
  );
  const permissions = ["read", "write"].map((right) => `--allow-${right}=${path},${path}.tmp`);
  const args = ["run", "--no-config", "--no-prompt", ...permissions, `${folder}/main.js`, path];
  const { stdout, stderr } = await new Deno.Command(Deno.execPath(), { args }).output();
  assert.equal(new TextDecoder().decode(stdout), "0,1,1\n", new TextDecoder().decode(stderr));
});
