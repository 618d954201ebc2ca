import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Alarms, Reminder } from "../../lib/base/timers.ts";
import { FakeClock } from "../support/fake_clock.ts";

Deno.test("alarms that are set, moved and cleared ring when a plain map says, on one timer", async () => {
  const step = fc.tuple(fc.constantFrom("set", "set", "set", "clear", "wait"), fc.nat(19), fc.nat(200));
  const agrees = fc.asyncProperty(fc.array(step, { maxLength: 150, size: "max" }), async (steps) => {
    const [clock, model] = [new FakeClock(), new Map()];
    const alarms = new Alarms(clock);
    const reminders = Array.from({ length: 20 }, (_, number) =>
      new Reminder((now) => {
        assert.equal(now, model.get(number));
        model.delete(number);
      }));
    for (const [action, number, milliseconds] of steps) {
      if (action === "wait") await clock.advance(milliseconds >> 2);
      else if (action === "clear") model.delete(number), alarms.clear(reminders[number]);
      else model.set(number, clock.now() + milliseconds), alarms.set(reminders[number], model.get(number));
      assert.ok(clock.timers.size <= 1);
    }
    await clock.advance(200);
    assert.equal(model.size, 0);
  });
  await fc.assert(agrees, { seed: 1035, numRuns: 200 });
});

Deno.test("an alarm can set itself again as it rings, until the alarms are closed", async () => {
  const [clock, rung] = [new FakeClock(), []];
  const alarms = new Alarms(clock);
  const again = new Reminder((now) => rung.push(now) && alarms.set(again, now + 10));
  alarms.set(again, 5);
  await clock.advance(30);
  alarms.close();
  alarms.set(again, 40);
  await clock.advance(30);
  assert.deepEqual([rung, clock.timers.size], [[5, 15, 25], 0]);
});

Deno.test("an alarm that throws does not silence the others", async () => {
  const [clock, rung] = [new FakeClock(), []];
  const alarms = new Alarms(clock);
  alarms.set(new Reminder(() => assert.fail("boom")), 5);
  alarms.set(new Reminder((now) => rung.push(now)), 10);
  await clock.advance(5).catch(() => {});
  await clock.advance(5);
  assert.deepEqual(rung, [10]);
});
