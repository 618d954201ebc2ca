import assert from "node:assert/strict";
import * as fc from "fast-check";
import { DAY, NOW, query, storeOnDisk } from "./support.ts";

Deno.test("pages give exactly the rows that match, newest first, however deep they lie", () => {
  using history = storeOnDisk();
  const sources = ["cache", "cache", "cache", "blocked", "upstream"];
  const all = Array.from({ length: 12_000 }, (_, at) =>
    query({
      time: NOW - 3 * DAY + (at >> 1) * 40_000,
      name: `n${at % 997}.${at < 300 ? "old_" : at % 3 ? "a" : "b"}.example.`,
      client: `10.0.0.${at % 11 ? 1 : 2}`,
      source: sources[at % 5],
    }));
  history.add(all);
  const maybe = (...values) => fc.constantFrom(undefined, ...values);
  const filters = fc.record({
    name: maybe("old_", "n99.", "n5.b", "example", "%", "_", "'", "nowhere"),
    client: maybe("10.0.0.1", "10.0.0.2", "10.0.0.3"),
    source: maybe("cache", "blocked", "stale"),
    since: maybe(all[100].time),
    until: maybe(all[11_000].time),
    limit: fc.constantFrom(7, 100),
  });
  fc.assert(
    fc.property(filters, (filter) => {
      const { name = "", client, source, since = 0, until = Infinity, limit } = filter;
      const expected = all.filter((row) =>
        row.name.includes(name) && row.client === (client ?? row.client) && row.source === (source ?? row.source) &&
        row.time >= since && row.time < until
      ).reverse();
      for (let page = 0, after; page < 3; page++) {
        const { queries, next } = history.store.page({ ...filter, after }, NOW);
        assert.deepEqual(queries, expected.slice(page * limit, (page + 1) * limit));
        assert.equal(next !== undefined, expected.length > (page + 1) * limit);
        if (!(after = next)) break;
      }
    }),
    { seed: 1, numRuns: 150 },
  );
});

Deno.test("no row is lost to a crowded millisecond, or to a clock that is set back", () => {
  using history = storeOnDisk();
  for (const time of [NOW, NOW + 1, NOW, NOW - DAY]) history.add(Array.from({ length: 1500 }, () => query({ time })));
  assert.equal(history.rows({ limit: 10_000 }).length, 6000);
});
