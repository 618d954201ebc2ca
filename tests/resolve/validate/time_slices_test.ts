import assert from "node:assert/strict";
import { setImmediate as nextTurn } from "node:timers/promises";
import { TimeSlices } from "../../../lib/resolve/validate/time_slices.ts";
import { FakeClock } from "../../support/fake_clock.ts";

Deno.test("checks go on in their order, 2 ms at a time, and a timer lets the sockets in between", async () => {
  const clock = new FakeClock();
  const slices = new TimeSlices(clock);
  const done = [];
  const results = [1, 2, 3, 4, 5].map((check) =>
    slices.run(() => {
      clock.time += 1;
      done.push(check);
      if (check === 3) throw new Error("the third fails");
      return check;
    })
  );
  const outcomes = Promise.allSettled(results);
  assert.deepEqual(done, [1, 2]);
  for (let turn = 0; turn < 20; turn++) await nextTurn();
  assert.deepEqual(done, [1, 2, 3, 4]);
  await clock.advance(1);
  assert.deepEqual((await outcomes).map(({ value, reason }) => value ?? reason.message), [
    1,
    2,
    "the third fails",
    4,
    5,
  ]);
});
