// Where names go, for whom, and what a reload changes.
import assert from "node:assert/strict";
import { Rcode } from "../../lib/wire/mod.ts";
import { address } from "../support/dns.ts";
import { A, assertGist, B, C, scenario, WWW } from "../resolve/scenario.ts";

const PUBLIC = "198.51.100.53";
const REVERSE = "4.3.2.10.in-addr.arpa.";
const [OLD, NEW] = [WWW.answers[0], "www.example. 300 A 198.51.100.2"];

scenario(
  "the longest forwarded domain wins, by whole labels",
  `-r ${A} --forward Example=${B} --forward corp.example=${C} --forward secret.example=none`,
  async (s) => {
    for (
      const [name, upstream] of [["a.CORP.example.", C], ["corp.example.", C], ["xcorp.example.", B], ["test.", A]]
    ) {
      await s.ask(name);
      await s.expect(upstream, `${name.toLowerCase()} A`).reply({});
    }
    assertGist(await s.ask("a.secret.example."), "NXDOMAIN");
  },
);

for (
  const [where, flags, upstream] of [
    ["no public resolver", `-r ${PUBLIC}`],
    ["a private resolver alone", `-r ${PUBLIC} -r ${A} --strategy ordered`, A],
    ["a private fallback", `-r ${PUBLIC} --fallback ${A}`, A],
    ["no public fallback", `-r ${A} --fallback ${PUBLIC}`, A],
    ["a public upstream that --forward names", `-r ${A} --forward 10.in-addr.arpa=${PUBLIC}`, PUBLIC],
  ]
) {
  scenario(`a private reverse lookup goes to ${where}`, flags, async (s) => {
    const call = await s.ask(REVERSE, "PTR");
    if (upstream) await s.expect(upstream, `${REVERSE} PTR`).reply({ rcode: Rcode.SERVFAIL });
    assert.equal(call.reply.status, upstream ? "SERVFAIL" : "NXDOMAIN");
  });
}

scenario("a reload keeps the cache warm, and new records come before it", `-r ${A}`, async (s) => {
  await s.fetch();
  await s.reload(`-r ${A} --pool-size 2 --strategy ordered --forward test=${B}`);
  assertGist(await s.ask(), `NOERROR | ${OLD}`);
  await s.reload(`-r ${A} --record '${NEW}'`);
  assertGist(await s.ask(), `NOERROR | ${NEW}`);
  await s.reload(`-r ${A}`);
  assertGist(await s.fetch(), `NOERROR | ${OLD}`);
  await s.reload(`-r ${A} --no-cache`);
  assertGist(await s.fetch({ answers: [NEW] }), `NOERROR | ${NEW}`);
});

scenario("an answer from a route that changed is not served again, even as a stale one", `-r ${A}`, async (s) => {
  await s.fetch();
  await s.reload(`-r ${A} --forward example=${B}`);
  const call = await s.ask();
  await s.expect(B).reply({ rcode: Rcode.SERVFAIL });
  assertGist(call, "SERVFAIL EDE 22");
});

scenario("a query under way ends by its old route, whose answer reaches no later query", `-r ${A}`, async (s) => {
  const before = await s.ask();
  await s.reload(`-r ${B}`);
  const after = await s.ask();
  const [oldQuery, newQuery] = [s.expect(A), s.expect(B)];
  await newQuery.reply({ answers: [NEW] });
  await oldQuery.reply(WWW);
  assertGist(before, `NOERROR | ${OLD}`);
  assertGist(after, `NOERROR | ${NEW}`);
  s.serve(B, address("198.51.100.2"));
  assertGist(await s.ask(), `NOERROR | ${NEW}`);
});

const VIEWS = `resolver = ["${A}"]
record = ["app.test A 10.0.0.9"]
[[view]]
name = "office"
networks = ["10.1.0.0/16"]
resolver = ["${B}"]
[[view]]
name = "site"
networks = ["10.0.0.0/8"]
record = ["app.test A 10.2.0.9"]
`;

scenario(
  "the first view that matches applies, inherits the rest, and shares no answer",
  { flags: "--config @dnsd.toml", files: { "dnsd.toml": VIEWS } },
  async (s) => {
    const clients = [["10.1.0.1", B, "10.0.0.9"], ["10.2.0.1", A, "10.2.0.9"], ["127.0.0.1", A, "10.0.0.9"]];
    for (const [from] of clients) await s.ask("www.example.", "A", { from });
    for (const [from, upstream] of clients) await s.expect(upstream).reply({ answers: [`www.example. 300 A ${from}`] });
    for (const [from, , app] of [...clients, ...clients]) {
      assert.deepEqual((await s.ask("www.example.", "A", { from })).reply.values, [from]);
      assert.deepEqual((await s.ask("app.test.", "A", { from })).reply.values, [app]);
    }
  },
);
