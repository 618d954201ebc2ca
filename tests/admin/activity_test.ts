import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Activity } from "../../lib/admin/activity.ts";
import { withPage } from "../../lib/admin/dashboard/records/record_sets.js";
import { extend } from "../../lib/admin/dashboard/overview/series.js";
import { TopTable } from "../../lib/history/mod.ts";
import { fakeBackend, serveAdmin } from "./support.ts";

function pass(backend, entries) {
  for (const visit of backend.watchers) visit(entries.map((entry) => ({ client: "10.0.0.1", time: 0, ...entry })));
}

Deno.test("activity is gathered before anybody asks for it", async () => {
  await using admin = await serveAdmin();
  pass(admin.backend, [{ name: "a." }, { name: "a." }, { name: "ads.", source: "blocked" }]);
  const { names, blocked, clients } = (await admin.call("GET /api/activity")).json;
  assert.deepEqual([names, blocked], [[{ key: "a.", count: 2 }], [{ key: "ads.", count: 1 }]]);
  assert.deepEqual(clients, [{ key: "10.0.0.1", count: 3 }]);
});

Deno.test("the tail keeps the newest hundred, and turning masking on forgets all", () => {
  const backend = fakeBackend();
  const activity = new Activity(backend);
  activity.report();
  pass(backend, Array.from({ length: 5000 }, (_, time) => ({ name: `n${time}.`, time })));
  const { queries } = activity.report();
  assert.deepEqual([queries.length, queries[0].name], [100, "n4999."]);
  backend.settings = { maskClients: true };
  assert.doesNotMatch(JSON.stringify(activity.report()), /10\.0\.0\.1/);
  activity.close();
});

Deno.test("a top table stays within its capacity and its bound of error", () => {
  const key = fc.oneof(fc.constantFrom("a", "b"), fc.nat(500).map(String));
  fc.assert(
    fc.property(fc.array(key, { maxLength: 500, size: "max" }), (keys) => {
      const table = new TopTable(8);
      for (const key of keys) table.add(key);
      const counts = new Map(table.top(Infinity).map(({ key, count }) => [key, count]));
      assert.ok(counts.size <= 8);
      for (const [key, { length }] of Map.groupBy(keys, (key) => key)) {
        const missed = length - (counts.get(key) ?? 0);
        assert.ok(missed >= 0 && missed <= 2 * keys.length / 8);
      }
    }),
    { seed: 1 },
  );
});

Deno.test("charts show the change between readings, and start afresh after a restart", () => {
  const reading = (time, buckets, startedAt = 0) => ({
    time,
    startedAt,
    sources: { cache: buckets[0], upstream: buckets[1] },
    latency: { boundsMs: [1, 11], buckets },
  });
  const history = [reading(1000, [0, 500, 0]), reading(3000, [90, 510, 0])].reduce(extend, []);
  const { rate, p95, p99 } = history.at(-1);
  assert.deepEqual([rate, p95, p99], [50, 6, 10]);
  assert.deepEqual(extend(history, reading(4000, [1, 0, 0], 3500)).map(({ rate }) => rate), [null]);
});

Deno.test("the editor never offers part of a set that a page has cut", () => {
  const rows = (...pairs) => pairs.map(([name, data]) => ({ name, type: "A", ttl: 60, data }));
  const first = withPage({ sets: [] }, { records: rows(["a", "1"], ["b", "2"]), next: "more" });
  assert.deepEqual(first.sets.map(({ name }) => name), ["a"]);
  assert.deepEqual(withPage(first, { records: rows(["b", "3"]) }).sets.map(({ data }) => data), [["1"], ["2", "3"]]);
});
