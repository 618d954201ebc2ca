// Whom a query goes to: strategies, hedges, fail-over and fallbacks.
import assert from "node:assert/strict";
import { extendedErrorOption, Rcode } from "../../lib/wire/mod.ts";
import { address, replyTo } from "../support/dns.ts";
import { A, always, assertGist, B, C, scenario, silence, WWW } from "../resolve/scenario.ts";

const ANSWERED = `NOERROR | ${WWW.answers[0]}`;
const IN_ORDER = `-r ${A} -r ${B} --strategy ordered`;
let names = 0;

/** Asks for new names one after the other, and returns the upstream to which each went first. */
async function firstChoices(s, count, pause = 100) {
  const choices = [];
  while (choices.length < count) {
    const before = s.sent.length;
    await s.ask(`n${names++}.example.`);
    choices.push(s.sent[before].upstream);
    await s.advance(pause);
  }
  return choices;
}

scenario("ordered keeps to the first, even if it is slower", IN_ORDER, async (s) => {
  s.serve(A, address(), 15);
  assert.deepEqual(await firstChoices(s, 60), Array(60).fill(A));
});

scenario("round-robin asks each in turn", `-r ${A} -r ${B} -r ${C} --strategy round-robin`, async (s) => {
  for (const upstream of [A, B, C]) s.serve(upstream, address());
  const choices = await firstChoices(s, 6);
  assert.deepEqual(choices.slice(0, 3).sort(), [A, B, C]);
  assert.deepEqual(choices.slice(3), choices.slice(0, 3));
});

scenario("least-busy avoids the upstream that owes a reply", `-r ${A} -r ${B} --strategy least-busy`, async (s) => {
  s.serve(A, address(), 150);
  s.serve(B, address(), 1);
  assert.equal((await firstChoices(s, 20, 5)).filter((each) => each === A).length, 1);
});

scenario("fastest takes the quickest, and notices when another is quicker", `-r ${A} -r ${B}`, async (s) => {
  s.serve(A, address(), 15);
  s.serve(B, address(), 10);
  const toSlower = (await firstChoices(s, 200)).filter((each) => each === A).length;
  assert.ok(toSlower >= 2 && toSlower <= 5, `${toSlower} of 200`);
  s.serve(A, address(), 1);
  assert.deepEqual((await firstChoices(s, 520)).slice(-5), Array(5).fill(A));
});

scenario("a late answer is hedged, and the first good reply wins", `-r ${A} -r ${B}`, async (s) => {
  const call = await s.ask();
  const first = s.expect(A);
  await s.advance(199);
  await s.advance(1);
  const second = s.expect(B);
  await first.reply(WWW);
  await second.reply({ answers: ["www.example. 300 A 198.51.100.2"] });
  assertGist(call, ANSWERED);
  assertGist(await s.ask(), ANSWERED);
  assert.deepEqual([s.count("hedges"), s.stateOf(A), s.stateOf(B)], [1, "up", "up"]);
});

scenario("late means later than is usual for that upstream", `-r ${A} -r ${B}`, async (s) => {
  s.serve(A, address(), 4);
  s.serve(B, address(), 5);
  await firstChoices(s, 20);
  s.serve(A, silence);
  const call = await s.ask();
  await s.advance(100);
  assert.equal(call.tookMs, 25);
});

scenario("an upstream that keeps losing races drops in rank", `-r ${A} -r ${B}`, async (s) => {
  s.serve(A, address(), 2);
  s.serve(B, address(), 10);
  assert.equal((await firstChoices(s, 10)).at(-1), A);
  // It still passes its health checks.
  s.serve(A, (query) => query.edns ? undefined : address()(query), 2);
  assert.deepEqual(await firstChoices(s, 5), [A, A, B, B, B]);
});

scenario("hedges stop at the budget: a burst, then a share of traffic", `-r ${A} -r ${B}`, async (s) => {
  s.serve(A, silence);
  s.serve(B, silence);
  await firstChoices(s, 300, 0);
  await s.advance(300);
  assert.equal(s.count("hedges"), 100);
  await firstChoices(s, 300, 0);
  await s.advance(300);
  assert.equal(s.count("hedges"), 130);
});

for (const failure of ["SERVFAIL", "REFUSED", "a closed port"]) {
  scenario(`${failure} fails over at once, and last to a fallback`, `${IN_ORDER} --fallback ${C}`, async (s) => {
    const fail = (query) => failure in Rcode ? query.reply({ rcode: Rcode[failure] }) : query.fail("refused");
    const call = await s.ask();
    await fail(s.expect(A));
    await fail(s.expect(B));
    await s.expect(C).reply(WWW);
    assertGist(call, ANSWERED);
    assert.equal(call.tookMs, 0);
  });
}

scenario("NXDOMAIN is an answer, and does not fail over", `${IN_ORDER} --fallback ${C}`, async (s) => {
  assertGist(await s.fetch({ rcode: Rcode.NXDOMAIN }), "NXDOMAIN");
});

scenario("a fallback is asked once the resolvers are well overdue", `-r ${A} --fallback ${C}`, async (s) => {
  s.serve(A, silence);
  const call = await s.ask();
  await s.advance(999);
  await s.advance(1);
  await s.expect(C).reply(WWW);
  assertGist(call, ANSWERED);
});

scenario("a forwarded domain never reaches a fallback", `-r ${A} --fallback ${C} --forward example=${B}`, async (s) => {
  s.serve(B, always({ rcode: Rcode.SERVFAIL, edns: { options: [extendedErrorOption(6)] } }));
  assertGist(await s.ask(), "SERVFAIL EDE 6");
});

/** Answers health checks at once, and nothing else. */
const recursing = (query) => query.questions[0].name === "." ? replyTo(query) : undefined;

scenario("ordered waits for a first upstream that is alive and recursing", IN_ORDER, async (s) => {
  s.serve(A, recursing, 1);
  const call = await s.ask();
  await s.advance(2900);
  await s.sent[0].reply(WWW);
  assertGist(call, ANSWERED);
  assert.equal(s.stateOf(A), "up");
});

scenario("ordered asks the second before the time is up, and still prefers the first", IN_ORDER, async (s) => {
  s.serve(A, recursing, 1);
  s.serve(B, address(), 5);
  const call = await s.ask();
  await s.advance(4000);
  assert.deepEqual([call.tookMs, s.stateOf(A)], [3005, "up"]);
});

scenario("ordered leaves a first upstream that shows no sign of life", IN_ORDER, async (s) => {
  s.serve(A, silence);
  s.serve(B, address(), 5);
  const call = await s.ask();
  await s.advance(1100);
  assert.deepEqual([call.tookMs, await firstChoices(s, 1)], [1005, [B]]);
});

scenario("a referral is no answer, so the next upstream is asked", IN_ORDER, async (s) => {
  const call = await s.fetch({ authorities: [". 300 NS a.root.example."] });
  await s.expect(B).reply(WWW);
  assertGist(call, ANSWERED);
});

scenario("one lost datagram does not cost the fastest upstream its place", `-r ${A} -r ${B}`, async (s) => {
  s.serve(A, address(), 20);
  s.serve(B, address(), 35);
  await firstChoices(s, 10);
  s.serve(A, silence);
  assert.deepEqual(await firstChoices(s, 1), [A]);
  s.serve(A, address(), 20);
  await s.advance(3000);
  assert.deepEqual(await firstChoices(s, 5), Array(5).fill(A));
});
