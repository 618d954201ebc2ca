import assert from "node:assert/strict";
import { DeviceNames } from "../../lib/history/mod.ts";
import { FakeClock } from "../support/fake_clock.ts";

const answer = (name) => ({ rcode: "NOERROR", answer: `;x.arpa.\t\tIN\tPTR\n\nx.arpa.\t60\tIN\tPTR\t${name}.` });

Deno.test("a name is looked up once in 15 seconds, and outlasts a failed lookup", async () => {
  const clock = new FakeClock();
  const results = [answer("tv.lan"), { rcode: "SERVFAIL", answer: "" }, { rcode: "NXDOMAIN", answer: "" }];
  const names = new DeviceNames(() => Promise.resolve(results.shift()), clock);
  for (const expected of ["tv.lan", "tv.lan", undefined]) {
    for (let again = 0; again < 2; again++) assert.equal((await names.of(["10.0.0.1"])).get("10.0.0.1"), expected);
    await clock.advance(15_000);
  }
  assert.equal(results.length, 0);
});

Deno.test("lookups that hang are few, and hold up no page", async () => {
  const asked = [];
  const names = new DeviceNames(({ name }) => (asked.push(name), new Promise(() => {})), new FakeClock());
  await Promise.all([0, 1, 2, 3].map((page) => names.of(Array.from({ length: 200 }, (_, at) => `10.0.${page}.${at}`))));
  assert.equal(asked.length, 32);
});
