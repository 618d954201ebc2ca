// Each name of a chain is answered by whoever would answer it directly.
import assert from "node:assert/strict";
import { Source } from "../../lib/observe/labels.ts";
import { bareAnswer } from "../../lib/upstream/question.ts";
import { Rcode } from "../../lib/wire/codes.ts";
import { replyTo, SOA } from "../support/dns.ts";
import { A, assertGist, B, scenario } from "./scenario.ts";

const ALIAS = "www.example. 300 CNAME cdn.test.";
const TARGET = "cdn.test. 300 A 198.51.100.1";
const WHOLE = `NOERROR | ${ALIAS} | ${TARGET}`;
const withList = (text) => ({ flags: `-r ${A} --block @list`, files: { list: text } });

scenario("a whole chain is asked for once, and goes out in order", `-r ${A}`, async (s) => {
  assertGist(await s.fetch({ answers: [TARGET, ALIAS] }), WHOLE);
  assertGist(await s.ask(), WHOLE);
});

scenario("a DNAME goes out before the CNAME that it implies", `-r ${A}`, async (s) => {
  const answers = ["example. 300 DNAME test.", "www.example. 300 CNAME www.test.", "www.test. 300 A 198.51.100.1"];
  assert.deepEqual((await s.fetch({ answers: answers.toReversed() })).reply.records.answers, answers);
});

scenario("a chain that stops at an alias is followed, and is never kept as whole", `-r ${A}`, async (s) => {
  const first = await s.fetch({ answers: [ALIAS] });
  await s.expect(A, "cdn.test. A").reply({ rcode: Rcode.SERVFAIL });
  assert.equal(first.reply.status, "SERVFAIL");
  await s.advance(3000);
  const second = await s.ask();
  await s.expect(A, "cdn.test. A").reply({ answers: [TARGET] });
  assert.deepEqual(second.reply.values, ["cdn.test.", "198.51.100.1"]);
});

scenario("a chain that ends in a denial is not followed", `-r ${A}`, async (s) => {
  assertGist(
    await s.fetch({ answers: [ALIAS], authorities: [SOA.replace("example.", "test.")] }),
    `NOERROR | ${ALIAS}`,
  );
});

scenario("an upstream's alias of our own name gets our answer, also after a reload", `-r ${A}`, async (s) => {
  assertGist(await s.fetch({ answers: [ALIAS, TARGET] }), WHOLE);
  await s.reload(`-r ${A} --record 'cdn.test A 10.0.0.7'`);
  for (let turn = 0; turn < 2; turn++) assertGist(await s.ask(), `NOERROR | ${ALIAS} | cdn.test. 60 A 10.0.0.7`);
  await s.reload(`-r ${A}`);
  assertGist(await s.ask(), WHOLE);
});

scenario(
  "an alias into a forwarded domain is answered by that domain's upstream",
  `-r ${A} --forward test=${B}`,
  async (s) => {
    const call = await s.fetch({
      rcode: Rcode.NXDOMAIN,
      answers: [ALIAS],
      authorities: [SOA.replace("example.", "test.")],
    });
    await s.expect(B, "cdn.test. A").reply({ answers: [TARGET] });
    assertGist(call, WHOLE);
    assert.deepEqual(call.reply.records.authorities, []);
  },
);

scenario("a program's stage answers its names in an upstream's chain", {
  flags: `-r ${A}`,
  stage: (query) =>
    Promise.resolve(query.name[1] === 0x63 ? bareAnswer(query, Rcode.NXDOMAIN, Source.local) : undefined),
}, async (s) => {
  assertGist(await s.fetch({ answers: [ALIAS, TARGET] }), `NXDOMAIN | ${ALIAS}`);
});

for (const [what, length, end] of [["too long", 40, "end."], ["a loop", 3, "www.example."]]) {
  scenario(`a chain that is ${what} is SERVFAIL`, `-r ${A}`, async (s) => {
    const names = ["www.example.", ...Array.from({ length }, (_, n) => `n${n}.`), end];
    const answers = names.slice(1).map((name, n) => `${names[n]} 300 CNAME ${name}`);
    assertGist(await s.fetch({ answers: [...answers, "end. 300 A 198.51.100.1"] }), "SERVFAIL EDE 0");
  });
}

scenario("two cut chains that lead to each other both fail, without waiting", `-r ${A} --no-cache`, async (s) => {
  const other = { "www.example.": "cdn.test.", "cdn.test.": "www.example." };
  s.serve(
    A,
    (query) => replyTo(query, { answers: [`${query.questions[0].name} 9 CNAME ${other[query.questions[0].name]}`] }),
    1,
  );
  const calls = [await s.ask(), await s.ask("cdn.test.")];
  await s.advance(100);
  assert.deepEqual(calls.map(({ reply }) => reply.status), ["SERVFAIL", "SERVFAIL"]);
});

scenario(
  "an exception lifts blocks in its chain, and for no other question",
  withList("||cdn.test^\n@@||www.example^"),
  async (s) => {
    const call = await s.fetch({ answers: [ALIAS] });
    await s.expect(A, "cdn.test. A").reply({ answers: [TARGET] });
    assertGist(call, WHOLE);
    assertGist(await s.ask("cdn.test."), "NXDOMAIN EDE 15");
    assertGist(await s.ask(), WHOLE);
  },
);
