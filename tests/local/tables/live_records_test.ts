import assert from "node:assert/strict";
import * as fc from "fast-check";
import { LiveRecords, LocalNames, parseRecordLine } from "../../../lib/local/mod.ts";
import { parseName, Type } from "../../../lib/wire/mod.ts";
import { APEX, ask, namesOf } from "../support.ts";

const SOA = "SOA ns.lan admin.lan 1 1 1 1 1";
const NO_FILES = { hosts: [], zones: [], blocklists: [] };
const readerOf = (live) => new LocalNames(NO_FILES, structuredClone(live.shared));

function put(live, name, ...records) {
  live.replace(
    parseName(name),
    records.map((record) => ({ ...parseRecordLine(`${name} ${record}`), row: 2 ** 40 + 7 })),
  );
}

Deno.test("a record is a single name until an SOA above it makes a zone, with no new reader", () => {
  const live = new LiveRecords();
  const names = readerOf(live);
  const answers = () => ["single", "zone"].map((rule) => ask(names, rule, "a.lan A")?.[1]);
  put(live, "A.lan", "A 10.0.0.1");
  assert.deepEqual(answers(), ["a.lan. 60 A 10.0.0.1", undefined]);
  put(live, "lan", SOA);
  assert.deepEqual(answers(), [undefined, "a.lan. 60 A 10.0.0.1"]);
  assert.deepEqual(names.zone(parseName("a.lan"), Type.A).places(), [`database row ${2 ** 40 + 7}`]);
  put(live, "lan");
  put(live, "a.lan");
  assert.deepEqual(answers(), [undefined, undefined]);
});

Deno.test("the closest zone answers, be it a file or in the database", () => {
  const live = new LiveRecords();
  put(live, "lan", SOA);
  put(live, "deep.sub.lan", SOA);
  const names = namesOf({ "sub.lan.zone": APEX }, { database: live.shared });
  const zones = ["x.lan", "x.sub.lan", "x.deep.sub.lan"].map((name) =>
    ask(names, "zone", `${name} A`)[1].split(" ")[1]
  );
  assert.deepEqual(zones, ["lan.", "sub.lan.", "deep.sub.lan."]);
});

Deno.test("a name exists just while it or a name below it has records", () => {
  const name = fc.array(fc.constantFrom("a", "b"), { minLength: 1, maxLength: 3 }).map((labels) =>
    `${labels.join(".")}.lan`
  );
  fc.assert(
    fc.property(fc.array(fc.tuple(name, fc.boolean()), { maxLength: 40, size: "max" }), name, (writes, asked) => {
      const live = new LiveRecords();
      put(live, "lan", SOA);
      for (const [owner, isAdded] of writes) put(live, owner, ...isAdded ? ["TXT x"] : []);
      const exists = [...new Map(writes)].some(([owner, isAdded]) => isAdded && `.${owner}`.endsWith(`.${asked}`));
      assert.equal(ask(readerOf(live), "zone", `${asked} A`)[0], exists ? "NOERROR" : "NXDOMAIN");
    }),
    { seed: 1, numRuns: 200 },
  );
});

Deno.test("endless writes are compacted away, and lose nothing", () => {
  const live = new LiveRecords();
  put(live, "lan", SOA);
  put(live, "kept.deep.lan", "A 10.0.0.1", "A 10.0.0.2");
  const tables = new Set();
  for (let index = 0; index < 30_000; index++) {
    put(live, `n${index}.x.lan`, "A 10.0.0.3");
    put(live, `n${index - 1}.x.lan`);
    tables.add(live.shared);
  }
  assert.ok(tables.size > 1 && tables.size < 10, `${tables.size} tables`);
  assert.ok(live.shared.arena.byteLength < 1.1 * [...tables][0].arena.byteLength);
  const names = readerOf(live);
  const sizes = ["kept.deep", "deep", "n29999.x", "n5.x"].map((name) => ask(names, "zone", `${name}.lan A`));
  assert.deepEqual(sizes.map((lines) => `${lines[0]} ${lines.length}`), [
    "NOERROR 3",
    "NOERROR 2",
    "NOERROR 2",
    "NXDOMAIN 2",
  ]);
});

Deno.test("another thread sees each set whole while it is being replaced", async () => {
  const source = `
    import { LocalNames } from "${import.meta.resolve("../../../lib/local/mod.ts")}";
    onmessage = ({ data: { files, shared, name, seen } }) => {
      const names = new LocalNames(files, shared);
      for (let last = 0; last !== 255; Atomics.store(seen, 0, last)) {
        const values = names.single(name, 1).answers.map(({ rdata }) => rdata[3]);
        if (values.length !== 3 || new Set(values).size !== 1) Atomics.add(seen, 1, 1);
        last = values[0];
      }
    };`;
  const live = new LiveRecords();
  const write = (value) => put(live, "a.lan", ...[1, 2, 3].map((part) => `A 10.0.${part}.${value}`));
  write(1);
  const seen = new Int32Array(new SharedArrayBuffer(8));
  const reaches = async (value) => {
    for (let tries = 0; tries < 2000 && Atomics.load(seen, 0) !== value; tries++) {
      await new Promise((go) => setTimeout(go, 5));
    }
    assert.equal(Atomics.load(seen, 0), value);
  };
  const worker = new Worker(`data:text/javascript,${encodeURIComponent(source)}`, { type: "module" });
  try {
    worker.postMessage({ files: NO_FILES, shared: live.shared, name: parseName("a.lan"), seen });
    await reaches(1);
    for (let index = 0; index < 5000; index++) write(1 + index % 200);
    write(255);
    await reaches(255);
    assert.equal(seen[1], 0);
  } finally {
    worker.terminate();
  }
});
