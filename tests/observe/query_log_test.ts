import assert from "node:assert/strict";
import { UserError } from "../../lib/base/fault.ts";
import { maskClient, MOST_WAITING_LINES, QueryLog } from "../../lib/observe/query_log.ts";
import { testWith } from "../support/programs.ts";

const ENTRY = {
  time: 86_400_007,
  durationMs: 1.5,
  client: "10.0.0.7",
  transport: "udp",
  name: "a.",
  type: "A",
  rcode: "NOERROR",
  source: "cache",
};
const named = (...names) => names.map((name) => ({ ...ENTRY, name }));
const linesIn = (path) => Deno.readTextFileSync(path).split("\n").slice(0, -1);
const namesIn = (path) => linesIn(path).map((line) => JSON.parse(line).name);

function scratch() {
  const folder = Deno.makeTempDirSync();
  const counts = { dropped: 0 };
  const open = (path) => new QueryLog(path, (lines) => counts.dropped += lines);
  return {
    folder,
    path: `${folder}/queries.log`,
    counts,
    open,
    [Symbol.dispose]: () => Deno.removeSync(folder, { recursive: true }),
  };
}

/** Runs a script in a process of its own, with `QueryLog` and `entry` at hand. */
async function runScript(script, wrapper = []) {
  const head = `import { QueryLog } from "${import.meta.resolve("../../lib/observe/query_log.ts")}";`;
  const [program, ...args] = [
    ...wrapper,
    Deno.execPath(),
    "eval",
    `${head} const entry = ${JSON.stringify(ENTRY)}; ${script}`,
  ];
  const { stdout, stderr, success } = await new Deno.Command(program, { args }).output();
  assert.ok(success, new TextDecoder().decode(stderr));
  return new TextDecoder().decode(stdout);
}

Deno.test("a masked client is its /24 or /48", () => {
  const clients = [
    "10.1.2.3",
    "255.255.255.255",
    "::ffff:10.1.2.3",
    "2001:db8:ffff:ffff:1:2:3:4",
    "fe80::1%eth0",
    "::1",
  ];
  assert.deepEqual(clients.map(maskClient), [
    "10.1.2.0",
    "255.255.255.0",
    "10.1.2.0",
    "2001:db8:ffff::",
    "fe80::",
    "::",
  ]);
});

Deno.test("queries are appended in order, one line each, whatever their names hold", async () => {
  using place = scratch();
  for (const names of [["a."], ['b"\n\\.', "c."]]) {
    const log = place.open(place.path);
    for (const entry of named(...names)) log.write([entry]);
    await log.close();
  }
  assert.deepEqual(namesIn(place.path), ["a.", 'b"\n\\.', "c."]);
  assert.deepEqual(JSON.parse(linesIn(place.path)[0]), { ...ENTRY, v: 1, time: "1970-01-02T00:00:00.007Z" });
  assert.equal(Deno.statSync(place.path).mode & 0o007, 0);
});

Deno.test("a line that an earlier run left unfinished is not continued", async () => {
  using place = scratch();
  Deno.writeTextFileSync(place.path, '{"v":1,"ti');
  const log = place.open(place.path);
  log.write([ENTRY]);
  await log.close();
  assert.equal(JSON.parse(linesIn(place.path)[1]).name, "a.");
});

Deno.test("a path of - is standard output, which stays open", async () => {
  const output = await runScript(
    `const log = new QueryLog("-"); log.write([entry]); await log.close(); console.log("end")`,
  );
  assert.match(output, /^\{"v":1,.*\}\nend\n$/);
});

Deno.test("a file that cannot be opened is named, with the remedy", () => {
  using place = scratch();
  for (const path of [`${place.folder}/missing/queries.log`, place.folder]) {
    assert.throws(() => place.open(path), (error) => error instanceof UserError && error.message.includes(`${path}: `));
  }
});

Deno.test("rotation loses no line, even during a write or when the new file cannot be made", async () => {
  using place = scratch();
  const log = place.open(place.path);
  log.write(named("a."));
  Deno.renameSync(place.path, `${place.path}.1`);
  Deno.mkdirSync(place.path);
  log.reopen();
  Deno.removeSync(place.path);
  log.reopen();
  log.write(named("b."));
  await log.close();
  assert.deepEqual([namesIn(`${place.path}.1`), namesIn(place.path), place.counts.dropped], [["a."], ["b."], 0]);
});

Deno.test("every line is either written or counted", async () => {
  using place = scratch();
  const log = place.open(place.path);
  log.write(Array(MOST_WAITING_LINES + 5).fill(ENTRY));
  assert.equal(place.counts.dropped, 5);
  await log.close();
  // A close that runs out of time counts the write that is under way, which may yet land.
  assert.ok(linesIn(place.path).length + place.counts.dropped >= MOST_WAITING_LINES + 5);
});

testWith(["bash"], "a disk that fills costs counted lines, and a torn line spoils no other", async () => {
  using place = scratch();
  const script = `
    const path = ${JSON.stringify(place.path)}, full = Promise.withResolvers();
    const log = new QueryLog(path, full.resolve);
    log.write(Array(20).fill(entry));
    console.log(await full.promise, Deno.readTextFileSync(path).split("\\n").length - 1);
    Deno.truncateSync(path, 10);
    log.write([entry]);
    await log.close();`;
  const output = await runScript(script, [
    "bash",
    "-c",
    'trap "" XFSZ; ulimit -f 1; DENO_DIR=/dev/null exec "$@"',
    "-",
  ]);
  const [dropped, written] = output.match(/\b\d+\b/g).map(Number);
  assert.ok(dropped > 0 && written > 0);
  assert.equal(dropped + written, 20);
  assert.equal(JSON.parse(linesIn(place.path)[1]).name, "a.");
});

testWith(["mkfifo"], "a pipe that nobody reads holds up neither the start nor the end", async () => {
  using place = scratch();
  await new Deno.Command("mkfifo", { args: [place.path] }).output();
  const output = await runScript(`
    let dropped = 0;
    const log = new QueryLog(${JSON.stringify(place.path)}, (lines) => dropped += lines);
    log.write(Array(50_000).fill(entry));
    await log.close();
    console.log(String(dropped));
    Deno.exit();`);
  assert.ok(Number(output) > 40_000, output);
});
