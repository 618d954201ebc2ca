import assert from "node:assert/strict";
import { UserError } from "../../lib/base/fault.ts";
import { Rcode } from "../../lib/wire/mod.ts";
import { A, B, scenario, STRANGER, WWW } from "./scenario.ts";

scenario("explain shows each attempt, and then the cache", `-r ${A} -r ${B} --strategy ordered`, async (s) => {
  const explaining = s.services[0].explain({ name: "www.example" });
  await s.expect(A).reply({ rcode: Rcode.REFUSED });
  const second = s.expect(B);
  await s.advance(7);
  await second.reply(WWW);
  const { rcode, source, durationMs, steps, answer } = await explaining;
  assert.deepEqual([rcode, source, durationMs], ["NOERROR", "upstream", 7]);
  assert.match(JSON.stringify(steps), /10\.0\.0\.1[^"]*: it said REFUSED.*10\.0\.0\.2[^"]*: it said NOERROR/);
  assert.match(answer, /198\.51\.100\.1/);
  assert.equal((await s.services[0].explain({ name: "www.example" })).source, "cache");
});

scenario("explain asks as the given client, and takes an address for its reverse name", `-r ${A}`, async (s) => {
  assert.equal((await s.services[0].explain({ name: "www.example", client: STRANGER })).rcode, "REFUSED");
  const { name, type, source } = await s.services[0].explain({ name: "127.0.0.1" });
  assert.deepEqual([name, type, source], ["1.0.0.127.in-addr.arpa.", "PTR", "local"]);
});

scenario("explain refuses a bad name, type or client as the user's mistake", `-r ${A}`, async (s) => {
  for (const bad of [{ name: "a..b" }, { name: "1.2.3.999" }, { type: "NOPE" }, { client: "nobody" }]) {
    await assert.rejects(s.services[0].explain({ name: "localhost", ...bad }), UserError);
  }
});
