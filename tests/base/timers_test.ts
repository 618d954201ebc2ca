import assert from "node:assert/strict";
import * as fc from "fast-check";
import { CallbackTimer, Timers } from "../../lib/base/timers.ts";
import { FakeClock } from "../support/fake_clock.ts";

Deno.test("timers that are set, moved and cleared expire when a plain map says, on one timeout", async () => {
  const step = fc.tuple(fc.constantFrom("set", "set", "set", "clear", "wait"), fc.nat(19), fc.nat(200));
  const agrees = fc.asyncProperty(fc.array(step, { maxLength: 150, size: "max" }), async (steps) => {
    const [clock, model] = [new FakeClock(), new Map()];
    const timers = new Timers(clock);
    const callbacks = Array.from({ length: 20 }, (_, number) =>
      new CallbackTimer((now) => {
        assert.equal(now, model.get(number));
        model.delete(number);
      }));
    for (const [action, number, milliseconds] of steps) {
      if (action === "wait") await clock.advance(milliseconds >> 2);
      else if (action === "clear") model.delete(number), timers.clear(callbacks[number]);
      else model.set(number, clock.now() + milliseconds), timers.set(callbacks[number], model.get(number));
      assert.ok(clock.timers.size <= 1);
    }
    await clock.advance(200);
    assert.equal(model.size, 0);
  });
  await fc.assert(agrees, { seed: 1035, numRuns: 200 });
});

Deno.test("a timer can set itself again as it expires, until the timers are closed", async () => {
  const [clock, expired] = [new FakeClock(), []];
  const timers = new Timers(clock);
  const again = new CallbackTimer((now) => expired.push(now) && timers.set(again, now + 10));
  timers.set(again, 5);
  await clock.advance(30);
  timers.close();
  timers.set(again, 40);
  await clock.advance(30);
  assert.deepEqual([expired, clock.timers.size], [[5, 15, 25], 0]);
});

Deno.test("a timer that throws does not silence the others", async () => {
  const [clock, expired] = [new FakeClock(), []];
  const timers = new Timers(clock);
  timers.set(new CallbackTimer(() => assert.fail("boom")), 5);
  timers.set(new CallbackTimer((now) => expired.push(now)), 10);
  await clock.advance(5).catch(() => {});
  await clock.advance(5);
  assert.deepEqual(expired, [10]);
});
