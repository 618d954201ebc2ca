import assert from "node:assert/strict";
import { cpSync, existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { StateFolder } from "../../../lib/base/state_folder.ts";
import { eventually } from "../../support/dns.ts";
import { runDnsd, startDnsd, tempFolder } from "../../support/dnsd.ts";
import { startSite } from "../downloads/site.ts";

const FIXTURE_URL = "http://lists.invalid/ads.txt";
const flagsFor = (path) => ["--resolver", "none", "--listen", "127.0.0.1:0", "--state-dir", path];
const start = (path, ...more) => startDnsd([...flagsFor(path), "--admin", "127.0.0.1:0", ...more]);
const briefly = () => ({ signal: AbortSignal.timeout(60_000) });

function folderOfVersion1() {
  const folder = tempFolder();
  cpSync(join(import.meta.dirname, "fixtures/state_1"), folder.path, { recursive: true });
  return folder;
}

Deno.test("the folder is made, with a token that the log points to, and all in it is private", async () => {
  using folder = tempFolder();
  await using site = startSite("ads.example\n");
  const path = join(folder.path, "deep/state");
  await using dnsd = await start(path, "--block", site.url);
  const { tokenFile } = dnsd.logged("serving")[0];
  const token = readFileSync(tokenFile, "utf8").trim();
  const refresh = (server, token) =>
    server.http("/api/lists/refresh", { method: "POST", headers: { authorization: `Bearer ${token}` } })
      .then(async (response) => (await response.text(), response.status));
  assert.equal(tokenFile, join(path, "admin-token"));
  assert.deepEqual([await refresh(dnsd, token), await refresh(dnsd, "another")], [200, 401]);
  assert.ok(token.length >= 32 && !dnsd.output.stderr.includes(token));
  await dnsd.stop();
  const names = ["", ...readdirSync(path, { recursive: true })];
  assert.deepEqual(names.filter((name) => statSync(join(path, name)).mode & 0o077), []);
  await using again = await start(path);
  assert.equal(await refresh(again, token), 200);
});

Deno.test("no token is made where one is set", async () => {
  using folder = tempFolder();
  await using _ = await startDnsd(flagsFor(folder.path), { admin: true });
  assert.ok(!existsSync(join(folder.path, "admin-token")));
});

Deno.test("a second server is refused while a command is not, and a killed server leaves no lock", async () => {
  using folder = tempFolder();
  await using first = await start(folder.path);
  const second = await runDnsd(flagsFor(folder.path), briefly());
  assert.equal(second.code, 1);
  assert.match(second.stderr, /another dnsd is using the state folder/);
  assert.equal((await runDnsd(["check", ...flagsFor(folder.path)])).code, 0);
  await first.stop("SIGKILL");
  await using _ = await start(folder.path);
});

Deno.test("a folder with other files keeps its mode, with a warning", async () => {
  using folder = tempFolder();
  folder.write("notes.txt", "mine");
  Deno.chmodSync(folder.path, 0o755);
  await using dnsd = await start(folder.path);
  assert.equal(dnsd.logged("chmod 700").length, 1);
  assert.equal(statSync(folder.path).mode & 0o777, 0o755);
});

Deno.test("a newer or foreign folder, or a file, is refused and left alone", async () => {
  using folder = tempFolder();
  for (
    const [text, reason] of [["dnsd state 2\n", /version 2.*upgrade dnsd/], ["1.0.3\n", /dnsd did not write this/]]
  ) {
    folder.write("version", text);
    await assert.rejects(StateFolder.hold(folder.path), reason);
    assert.deepEqual(readdirSync(folder.path), ["version"]);
  }
  await assert.rejects(StateFolder.hold(join(folder.path, "version")), /cannot use the state folder/);
});

Deno.test("a write that fails leaves the old file, and nothing else", async () => {
  using folder = tempFolder();
  using state = await StateFolder.hold(folder.path);
  await state.replace("sub/file", "old");
  await assert.rejects(state.replace(
    "sub/file",
    (async function* () {
      yield new Uint8Array(5);
      throw new Error("broken");
    })(),
  ));
  assert.equal(await state.create("sub/file", "new"), false);
  assert.deepEqual([readFileSync(state.pathOf("sub/file"), "utf8"), readdirSync(state.pathOf("sub"))], ["old", [
    "file",
  ]]);
});

Deno.test("a folder of version 1 opens whole", async () => {
  using folder = folderOfVersion1();
  await using dnsd = await start(folder.path, "--block", FIXTURE_URL);
  assert.equal((await dnsd.ask("x.tracker.example")).status, "NXDOMAIN");
  const { lists } = await (await dnsd.http("/api/lists")).json();
  assert.partialDeepStrictEqual(lists, [{ rules: 2, changedAt: 1_790_000_000_000 }]);
});

Deno.test("a list's copy of a newer version is not used, and old or half-written ones are removed", async () => {
  using folder = folderOfVersion1();
  const lists = join(folder.path, "lists");
  const [used] = readdirSync(lists);
  const [old, recent] = ["a", "b"].map((digit) => `${digit.repeat(32)}.txt`);
  folder.write(`lists/${used}`, readFileSync(join(lists, used), "utf8").replace("list 1", "list 2"));
  for (const name of [old, recent, `${used}.1234abcd.tmp`, "mine.txt"]) folder.write(`lists/${name}`, "");
  for (const name of [used, old, "mine.txt"]) Deno.utimeSync(join(lists, name), 0, 0);
  await using dnsd = await start(folder.path, "--block", FIXTURE_URL);
  assert.match(dnsd.logged("copy of a list")[0].reason, /version 2/);
  assert.equal((await dnsd.ask("ads.example")).status, "REFUSED");
  assert.deepEqual(new Set(readdirSync(lists)), new Set([used, recent, "mine.txt"]));
});

Deno.test("a list that cannot be saved is in force all the same, and is saved once it can be", async () => {
  using folder = tempFolder();
  await using site = startSite("ads.example\n");
  const obstacle = folder.write("lists", "a file where the folder should be");
  await using dnsd = await start(folder.path, "--block", site.url, "--list-refresh", "1s");
  await eventually(() => dnsd.logged("could not be updated").some(({ reason }) => /cannot be kept/.test(reason)));
  assert.equal((await dnsd.ask("ads.example")).status, "NXDOMAIN");
  Deno.removeSync(obstacle);
  await eventually(() => existsSync(obstacle) && readdirSync(obstacle).some((name) => name.endsWith(".txt")));
});

Deno.test("a zone's copy that a crash left unfinished is removed, and the finished one stays", async () => {
  using folder = tempFolder();
  await StateFolder.at(folder.path).replace("secondary/example.copy", "whole");
  folder.write("secondary/example.copy.0123abcd.tmp", "half");
  using _held = await StateFolder.hold(folder.path);
  assert.deepEqual(readdirSync(join(folder.path, "secondary")), ["example.copy"]);
});
