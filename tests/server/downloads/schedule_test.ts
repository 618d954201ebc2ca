import assert from "node:assert/strict";
import { Schedule } from "../../../lib/server/downloads/schedule.ts";
import { FakeClock, settle } from "../../support/fake_clock.ts";

const HOUR = 3_600_000;

/** A list notes the second of each try, and then does as its `outcome` says. */
function scheduleOf(lists, intervalMs = 24 * HOUR) {
  const clock = new FakeClock();
  for (const list of lists) Object.assign(list, { tries: [], checkedAt: list.ageMs && clock.date() - list.ageMs });
  const schedule = new Schedule(clock, async (list, signal) => {
    list.tries.push(clock.now() / 1000);
    const failure = await list.outcome?.(signal);
    if (!failure) Object.assign(list, { isComplete: true, checkedAt: clock.date() });
    return failure;
  });
  schedule.follow(lists, intervalMs);
  return { schedule, clock, pass: (milliseconds) => settle().then(() => clock.advance(milliseconds)) };
}

const stalls = (signal) => new Promise((resolve) => signal.onabort = () => resolve({ reason: "stopped" }));

Deno.test("a list is fetched when its copy is missing, old, or dated in the future", async () => {
  const lists = [{}, ...[20, 30, -1].map((hours) => ({ isComplete: true, ageMs: hours * HOUR }))];
  await scheduleOf(lists).pass(25 * HOUR);
  assert.deepEqual(lists.map(({ tries }) => tries), [[0, 86_400], [4 * 3600], [0, 86_400], [0, 86_400]]);
});

Deno.test("retries back off to an hour, and a success ends them", async () => {
  const list = { outcome: () => ({ reason: "down" }) };
  const { schedule, pass } = scheduleOf([list]);
  await pass(4 * HOUR);
  const gaps = list.tries.slice(1).map((time, at) => time - list.tries[at]);
  assert.deepEqual(gaps, [2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 3600, 3600]);
  list.outcome = undefined;
  await pass(10 * HOUR);
  assert.equal(list.tries.length, 15);
  assert.partialDeepStrictEqual(schedule.progressOf(list), { failures: 14, fault: null });
});

Deno.test("Retry-After is obeyed, up to the usual interval", async () => {
  const lists = [600_000, 100 * HOUR].map((retryAfterMs) => ({ outcome: () => ({ reason: "429", retryAfterMs }) }));
  await scheduleOf(lists, HOUR).pass(HOUR);
  assert.deepEqual(lists.map(({ tries }) => tries[1]), [600, 3600]);
});

Deno.test("a slow host holds up no other, four run at once, and a list that is removed is stopped", async () => {
  const lists = [{ outcome: stalls }, {}, ...Array.from({ length: 4 }, () => ({ outcome: stalls }))];
  const { schedule, clock, pass } = scheduleOf(lists);
  await pass(1000);
  assert.deepEqual(lists.map(({ tries }) => tries.length), [1, 1, 1, 1, 1, 0]);
  schedule.follow(lists.slice(1), HOUR);
  await pass(1000);
  assert.equal(lists[5].tries.length, 1);
  await schedule.close();
  assert.equal(clock.timers.size, 0);
});

Deno.test("a refresh waits for a download that began after it was asked for", async () => {
  const first = Promise.withResolvers();
  const list = { outcome: () => first.promise };
  const { schedule } = scheduleOf([list]);
  const both = Promise.all([schedule.updateAll(), schedule.updateAll()]);
  first.resolve();
  await both;
  assert.equal(list.tries.length, 2);
});
