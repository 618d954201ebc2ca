import assert from "node:assert/strict";
import { extend, percentile } from "../../lib/admin/dashboard/overview/series.js";

const boundsMs = [1, 10];
const reading = (time, buckets, startedAt = 0) => ({
  time,
  startedAt,
  sources: { cache: buckets[0], upstream: buckets[1] + buckets[2] },
  latency: { boundsMs, buckets },
});

Deno.test("a percentile is interpolated within its bucket, and stops at the last bound", () => {
  const at = (fraction) => percentile(fraction, { boundsMs, buckets: [50, 40, 10] });
  assert.deepEqual([0.25, 0.7, 0.99].map(at), [0.5, 5.5, 10]);
  assert.equal(percentile(0.5, { boundsMs, buckets: [0, 0, 0] }), null);
});

Deno.test("the charts show the change between readings, and a gap after a silence or a restart", () => {
  const history = [reading(1000, [900, 0, 0]), reading(3000, [900, 100, 0])].reduce(extend, []);
  assert.deepEqual(history.map(({ rate, p50 }) => [rate, p50]), [[null, null], [50, 5.5]]);
  assert.equal(extend(history, reading(60_000, [999, 100, 0])).at(-1).rate, null);
  assert.deepEqual(extend(history, reading(4000, [1, 0, 0], 3500)).map(({ rate }) => rate), [null]);
});
