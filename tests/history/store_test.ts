import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { HistoryStore, ROWS_IN_MEMORY } from "../../lib/history/storage/store.ts";
import { batchOf, DAY, HOUR, MINUTE, NOW, query, storeOnDisk, textOf } from "./support.ts";

function execute(path, sql) {
  const database = new DatabaseSync(path);
  database.exec(sql);
  database.close();
}

Deno.test("a file of version 1 opens whole", () => {
  const sql = Deno.readTextFileSync(new URL("./fixtures/version_1.sql", import.meta.url));
  using history = storeOnDisk({ before: (path) => execute(path, sql) });
  const sources = ["none", "local", "blocked", "upstream", "cache", "stale", "redis"];
  assert.deepEqual(history.rows().reverse(), [
    ...sources.map((source) => query({ source })),
    query({ dnssec: "secure", client: "fd00::1", type: "AAAA", transport: "tls" }),
  ]);
  const { totals, names } = history.overview("week");
  assert.deepEqual([totals.queries, totals.blocked, names], [8, 1, [{ key: "www.example.", count: 7 }]]);
});

Deno.test("rows are visible at once, and reach the disk once a minute", () => {
  using history = storeOnDisk();
  const reader = new DatabaseSync(history.path);
  const onDisk = new Set();
  for (let second = 0; second < 600; second++) {
    const time = NOW + second * 1000;
    history.add([query({ time })], time);
    assert.equal(history.rows({ limit: 1 }, time)[0].time, time);
    history.store.maintain(time);
    if (second >= 300) onDisk.add(reader.prepare("SELECT count(*) AS rows FROM queries").get().rows);
  }
  reader.close();
  assert.equal(onDisk.size, 6);
  assert.equal(Deno.statSync(history.path).mode & 0o077, 0);
});

Deno.test("an idle history writes nothing", () => {
  using history = storeOnDisk();
  history.add([query()]);
  history.store.maintain(NOW);
  const before = textOf(`${history.path}-wal`);
  for (let minute = 1; minute < 30; minute++) history.store.maintain(NOW + minute * MINUTE);
  assert.ok(textOf(`${history.path}-wal`) === before);
});

Deno.test("old names and addresses leave the file, and their totals stay", () => {
  using history = storeOnDisk({ keepMs: HOUR });
  history.add([query({ time: NOW - DAY, name: "secret.example.", client: "10.7.7.7" })], NOW - DAY);
  history.store.maintain(NOW - DAY);
  assert.deepEqual(history.rows(), []);
  history.add([query()]);
  history.restart();
  assert.doesNotMatch(textOf(history.path), /secret|10\.7\.7\.7/);
  assert.deepEqual([history.rows(), history.overview("week").totals.queries], [[query()], 2]);
});

Deno.test("at its size, the history drops its oldest rows", () => {
  using history = storeOnDisk({ mostBytes: 500_000 });
  for (let minute = 0; minute < 30; minute++) {
    const time = NOW + minute * MINUTE;
    history.add(Array.from({ length: 500 }, (_, at) => query({ time, name: `n${at}.m${minute}.example.` })), time);
    for (let second = 0; second < 10; second++) history.store.maintain(time + second * 1000);
  }
  history.restart(NOW + 30 * MINUTE);
  assert.ok(Deno.statSync(history.path).size < 700_000);
  assert.deepEqual([".m0.", ".m29."].map((name) => history.rows({ name }).length), [0, 500]);
  assert.equal(history.overview("day", "", NOW + HOUR).totals.queries, 15_000);
});

Deno.test("in memory, the latest rows are kept", () => {
  const store = new HistoryStore({ path: undefined, keepMs: DAY, mostBytes: 0 });
  for (const name of ["a.", "b."]) store.add(batchOf(Array(ROWS_IN_MEMORY + 1).fill(query({ name }))), NOW);
  store.maintain(NOW);
  assert.deepEqual(
    store.page({ limit: 10_000 }, NOW).queries.map(({ name }) => name),
    Array(ROWS_IN_MEMORY).fill("b."),
  );
  assert.equal(store.overview({ range: "hour", client: "" }, NOW).totals.queries, 2 * ROWS_IN_MEMORY + 2);
  store.close(NOW);
});

Deno.test("masking covers what was stored before it", () => {
  using history = storeOnDisk();
  history.add(["10.1.2.3", "10.1.2.4"].map((client) => query({ client })));
  history.restart();
  history.store.maskClients();
  history.add([query({ client: "10.1.2.0" })]);
  assert.equal(history.rows({ client: "10.1.2.0" }).length, 3);
  history.restart();
  assert.deepEqual(history.overview("day").clients, [{ key: "10.1.2.0", count: 3, blocked: 0 }]);
  assert.doesNotMatch(textOf(history.path), /"10\.1\.2\.[34]|10\.1\.2\.3|10\.1\.2\.4/);
});

Deno.test("masking leaves no address in free pages or in the write-ahead log", () => {
  using history = storeOnDisk();
  history.add(Array.from({ length: 200 }, (_, index) => query({ client: `10.1.2.${index + 1}` })));
  history.store.maintain(NOW);
  history.store.maskClients();
  history.store.maintain(NOW);
  assert.equal(history.rows({ client: "10.1.2.0" }).length, 200);
  for (const suffix of ["", "-wal"]) {
    assert.equal(/10\.1\.2\.[1-9]/.exec(textOf(history.path + suffix))?.[0], undefined);
  }
});

const DAMAGE = {
  "is no database": () => new TextEncoder().encode("\ufeffsome text\r\n".repeat(100)),
  "was cut short": (bytes) => bytes.subarray(0, 10_000),
  "has a ruined middle": (bytes) => bytes.fill(0x55, 8192),
};
for (const [how, ruin] of Object.entries(DAMAGE)) {
  Deno.test(`a file that ${how} is set aside, and the history goes on`, () => {
    using history = storeOnDisk();
    history.add([query({ name: "old." })]);
    history.restart(NOW, () => Deno.writeFileSync(history.path, ruin(Deno.readFileSync(history.path))));
    history.add([query()]);
    history.restart();
    assert.deepEqual([history.rows(), history.overview("day").kept], [[query()], "disk"]);
    assert.ok(Deno.statSync(`${history.path}.damaged`).size > 0);
  });
}

Deno.test("a later version's file and another program's stay untouched, and the fault is shown", () => {
  for (const [sql, fault] of [["user_version = 2", /version 2.*upgrade/], ["application_id = 7", /another program/]]) {
    using history = storeOnDisk();
    history.restart(NOW, () => execute(history.path, `PRAGMA ${sql}`));
    const before = textOf(history.path);
    history.add([query()]);
    history.store.maintain(NOW);
    assert.deepEqual([history.rows(), history.overview("day").kept], [[query()], "memory"]);
    assert.match(history.overview("day").fault, fault);
    assert.ok(textOf(history.path) === before);
  }
});

Deno.test("while the file cannot be written, totals go on, and afterwards so do the rows", () => {
  using history = storeOnDisk();
  const other = new DatabaseSync(history.path);
  other.exec("BEGIN IMMEDIATE");
  history.add([query({ name: "lost." })]);
  assert.match(history.overview("day").fault, /cannot be written/);
  other.close();
  history.add([query()]);
  history.store.maintain(NOW);
  assert.equal(history.overview("day").fault, undefined);
  history.restart();
  assert.deepEqual([history.rows(), history.overview("day").totals.queries], [[query()], 2]);
});
