import assert from "node:assert/strict";
import { Rcode } from "../../lib/wire/mod.ts";
import { address, replyTo } from "../support/dns.ts";
import { A, always, B, scenario, silence } from "../resolve/scenario.ts";

const [DOWN, UP] = ["an upstream is down", "an upstream is up again"];
const IN_ORDER = `-r ${A} -r ${B} --strategy ordered`;
const changes = (s) => s.logged.map(({ message }) => message);
const isDead = ({ questions }) => questions[0].name.endsWith("dead.example.");
let names = 0;

/** Gives each worker a new name ten times a second. */
async function traffic(s, seconds, domain = "example.") {
  const calls = [];
  for (let tick = 0; tick < seconds * 10; tick++) {
    for (const worker of s.services.keys()) {
      calls.push(await s.ask(`n${names++}.${domain}`, "A", { worker }));
      await s.advance(100 / s.services.length);
    }
  }
  return calls;
}

for (const workers of [1, 2]) {
  const flags = `--workers ${workers}`;

  scenario(`a breaker opens and closes, each logged once (${flags})`, `${IN_ORDER} ${flags}`, async (s) => {
    s.serve(A, silence);
    s.serve(B, address(), 5);
    const calls = await traffic(s, 6);
    assert.deepEqual([s.stateOf(A), changes(s)], ["down", [DOWN]]);
    const [sent, checks] = [s.sent.length, s.checks.length];
    calls.push(...await traffic(s, 5));
    assert.ok(s.sent.slice(sent).every(({ upstream }) => upstream === B));
    assert.equal(s.checks.length - checks, 5);
    assert.ok(calls.every(({ reply }) => reply.status === "NOERROR"));
    s.serve(A, address(), 5);
    await s.advance(1100);
    assert.deepEqual([s.stateOf(A), changes(s)], ["up", [DOWN, UP]]);
    const quiet = s.checks.length;
    await s.advance(10_000);
    assert.equal(s.checks.length, quiet);
  });

  scenario(`a domain that never answers does not open the breaker (${flags})`, `-r ${A} ${flags}`, async (s) => {
    s.serve(A, (query) => isDead(query) ? undefined : address()(query), 5);
    await traffic(s, 20, "dead.example.");
    assert.deepEqual(changes(s), []);
  });
}

scenario("a domain that fails everywhere opens no breaker", IN_ORDER, async (s) => {
  for (const upstream of [A, B]) s.serve(upstream, always({ rcode: Rcode.SERVFAIL }), 5);
  await traffic(s, 5, "dead.example.");
  assert.deepEqual([s.stateOf(A), s.stateOf(B), changes(s)], ["up", "up", []]);
});

scenario("a domain that fails at one resolver does not open its breaker", IN_ORDER, async (s) => {
  s.serve(A, (query) => isDead(query) ? replyTo(query, { rcode: Rcode.SERVFAIL }) : address()(query), 5);
  s.serve(B, address(), 5);
  await traffic(s, 5, "dead.example.");
  assert.deepEqual(changes(s), []);
});

scenario(
  "a domain that fails at one authoritative server does not take its other domains down",
  `-r none --strategy ordered --forward dead.example=${A} --forward dead.example=${B} --forward live.example=${A}`,
  async (s) => {
    const isLive = ({ questions }) => questions[0].name.endsWith("live.example.");
    s.serve(A, (query) => isLive(query) ? address()(query) : replyTo(query, { rcode: Rcode.REFUSED }), 5);
    s.serve(B, address(), 5);
    await traffic(s, 5, "dead.example.");
    const calls = [await s.ask("a.live.example."), await s.ask("b.live.example.")];
    await s.advance(10);
    assert.deepEqual(calls.map(({ reply }) => reply.status), ["NOERROR", "NOERROR"]);
  },
);

scenario("an upstream that refuses what another answers is down until it stops", IN_ORDER, async (s) => {
  s.serve(A, always({ rcode: Rcode.REFUSED }), 5);
  s.serve(B, address(), 5);
  await traffic(s, 5);
  s.serve(A, address(), 5);
  await s.advance(1100);
  assert.deepEqual(changes(s), [DOWN, UP]);
});

scenario("with every breaker open, some queries are tried and the rest fail at once", `-r ${A}`, async (s) => {
  s.serve(A, silence);
  await s.ask();
  await s.advance(7000);
  assert.equal(s.stateOf(A), "down");
  s.serve(A, (query) => query.edns && address()(query), 5);
  const calls = [await s.ask("a.example."), await s.ask("b.example.")];
  await s.advance(5);
  assert.deepEqual(calls.map(({ reply, tookMs }) => [reply.status, tookMs]), [["NOERROR", 5], ["SERVFAIL", 0]]);
  assert.deepEqual(changes(s), [DOWN, UP]);
});
