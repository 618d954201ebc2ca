import assert from "node:assert/strict";
import { MOST_DEVICES } from "../../lib/history/storage/summaries.ts";
import { batchOf, DAY, HOUR, MINUTE, NOW, query, storeOnDisk } from "./support.ts";

const ad = (fields) => query({ name: "ads.example.", source: "blocked", ...fields });

Deno.test("each range counts its own queries, for all devices and for one, across restarts", () => {
  using history = storeOnDisk();
  for (const ago of [8 * DAY, 3 * DAY, 5 * HOUR, 10 * MINUTE, 0, 0]) {
    const time = NOW - ago;
    history.add([query({ time }), ad({ time }), ad({ time, client: "10.0.0.2" })], time);
    history.restart(time);
  }
  for (const [range, times] of Object.entries({ hour: 3, day: 4, week: 5 })) {
    const { totals, names, blocked, clients, series, since, stepMs } = history.overview(range);
    assert.deepEqual([totals.queries, totals.blocked, totals.sources.cache], [3 * times, 2 * times, times]);
    assert.deepEqual(names, [{ key: "www.example.", count: times }]);
    assert.deepEqual(blocked, [{ key: "ads.example.", count: 2 * times }]);
    assert.deepEqual(clients, [
      { key: "10.0.0.1", count: 2 * times, blocked: times },
      { key: "10.0.0.2", count: times, blocked: times },
    ]);
    assert.deepEqual(series.map(({ time }) => time), series.map((_, step) => since + step * stepMs));
    const device = history.overview(range, "10.0.0.2");
    assert.deepEqual([device.totals.queries, device.names, device.blocked[0].count], [times, [], times]);
  }
  assert.deepEqual(history.overview("hour").series.filter(({ queries }) => queries), [
    { time: NOW - 10 * MINUTE, queries: 3, blocked: 2, cached: 1 },
    { time: NOW, queries: 6, blocked: 4, cached: 2 },
  ]);
});

Deno.test("in a sample, totals are exact and each row stands for its share of its source", () => {
  using history = storeOnDisk();
  const batch = batchOf([query(), query({ client: "10.0.0.2" }), ad()]);
  history.store.add({ ...batch, totals: [7, 0, 10, 0, 1000, 0, 0], isSample: true }, NOW);
  const { totals, clients, isSampled } = history.overview("day");
  assert.deepEqual([totals.queries, clients.map(({ count }) => count), isSampled], [1017, [510, 500], true]);
  assert.equal(history.rows().length, 3);
});

Deno.test("among endless names and devices, the busy ones keep their exact counts", () => {
  using history = storeOnDisk();
  const other = (at) => query({ name: `n${at}.example.`, client: `10.1.${at >> 8}.${at & 255}` });
  history.add(Array.from({ length: 10_000 }, (_, at) => at > 5000 && at % 10 === 9 ? query() : other(at)));
  const { totals, names, clients } = history.overview("week");
  assert.deepEqual([totals.queries, names[0].count, clients[0].count], [10_000, 500, 500]);
  const queriesOf = (at) => history.overview("week", other(at).client).totals.queries;
  assert.deepEqual([queriesOf(MOST_DEVICES - 1), queriesOf(MOST_DEVICES)], [1, 0]);
});
