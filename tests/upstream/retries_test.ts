// One question and one upstream: what is sent, what is believed, and what happens when no good reply comes.
import assert from "node:assert/strict";
import { parseRecordLine } from "../../lib/local/mod.ts";
import { encodeMessage, Flag, Rcode } from "../../lib/wire/mod.ts";
import { address, replyTo, SOA } from "../support/dns.ts";
import { A, assertGist, B, scenario, silence, WWW } from "../resolve/scenario.ts";

const ANSWERED = `NOERROR | ${WWW.answers[0]}`;
const EVIL = "www.example. 300 A 203.0.113.66";

scenario("a lost datagram is sent again, and a reply to either counts", `-r ${A}`, async (s) => {
  const call = await s.ask();
  const first = s.expect(A);
  await s.advance(399);
  await s.advance(1);
  s.expect(A);
  await first.reply(WWW);
  assertGist(call, ANSWERED);
});

scenario("a silent upstream gets one query three times at most (RFC 9520 §3.1)", `-r ${A}`, async (s) => {
  s.serve(A, silence);
  await s.ask();
  await s.advance(4000);
  assert.ok(s.sent.length <= 3, `sent at ${s.sent.map(({ at }) => at)} ms`);
});

for (const seconds of [0.05, 4, 20]) {
  scenario(`SERVFAIL comes at a deadline of ${seconds} s`, `-r ${A} --query-timeout-secs ${seconds}`, async (s) => {
    s.serve(A, silence);
    const call = await s.ask();
    await s.advance(seconds * 1000);
    assertGist(call, "SERVFAIL EDE 22");
    assert.equal(call.tookMs, seconds * 1000);
  });
}

scenario("a truncated reply is fetched over TCP, and its own records are not used", `-r ${A}`, async (s) => {
  const call = await s.fetch({ flags: Flag.TC, answers: [EVIL] });
  await s.expect(A, "www.example. A tcp").reply(WWW);
  assertGist(call, ANSWERED);
});

scenario("a reply that is truncated over TCP too is a failure", `-r ${A}`, async (s) => {
  const call = await s.fetch({ flags: Flag.TC });
  await s.expect(A, "www.example. A tcp").reply({ flags: Flag.TC });
  assertGist(call, "SERVFAIL EDE 23");
});

const REJECTIONS = {
  FORMERR: { rcode: Rcode.FORMERR, edns: undefined },
  "FORMERR without the question": { rcode: Rcode.FORMERR, edns: undefined, questions: [] },
  NOTIMP: { rcode: Rcode.NOTIMP },
  BADVERS: { rcode: Rcode.BADVERS },
};
for (const [name, rejection] of Object.entries(REJECTIONS)) {
  scenario(`after ${name} the upstream is asked without EDNS, over TCP too`, `-r ${A}`, async (s) => {
    const call = await s.fetch(rejection);
    await s.expect(A).reply({ flags: Flag.TC });
    await s.expect(A, "www.example. A tcp").reply(WWW);
    assertGist(call, ANSWERED);
    assert.deepEqual(s.sent.map(({ edns }) => Boolean(edns)), [true, false, false]);
  });
}

scenario("forged and malformed replies are passed over, and the real one is still taken", `-r ${A}`, async (s) => {
  const call = await s.ask();
  const query = s.expect(A);
  const evil = (more) => replyTo(query, { answers: [EVIL], edns: undefined, ...more });
  const forgeries = [
    evil({ id: query.id ^ 1 }),
    evil({ questions: [{ name: "wwx.example.", type: "A" }] }),
    evil({ questions: [{ name: "www.example.", type: "AAAA" }] }),
    evil({ questions: [{ name: "www.example.", type: "A", class: 3 }] }),
    evil({ questions: [] }),
    evil({ questions: [...query.questions, ...query.questions] }),
    evil({ opcode: 4 }),
    evil().with(2, 0),
    evil().subarray(0, -1),
    evil().subarray(0, 5),
  ];
  for (const forgery of forgeries) await query.send(forgery);
  s.expect(A);
  assertGist(call, "waiting");
  await query.reply(WWW);
  assertGist(call, ANSWERED);
});

scenario("a malformed reply brings in the next resolver", `-r ${A} -r ${B}`, async (s) => {
  const call = await s.ask();
  const query = s.expect(A);
  await query.send(replyTo(query, { ...WWW, edns: undefined }).subarray(0, -1));
  s.expect(A);
  await s.expect(B).reply(WWW);
  assertGist(call, ANSWERED);
});

scenario("IDs vary, and even a pool of one port is replaced as it is used", `-r ${A} --pool-size 1`, async (s) => {
  s.serve(A, address());
  for (let n = 0; n < 300; n++) await s.ask(`n${n}.example.`, "A", { id: 7 });
  assert.ok(new Set(s.sent.map(({ id }) => id)).size > 280);
  assert.equal(new Set(s.sent.map(({ socket }) => socket)).size, 3);
});

scenario("records that do not belong to the question are dropped", `-r ${A}`, async (s) => {
  const kept = {
    answers: ["www.example. 300 CNAME cdn.test.", "cdn.test. 300 A 198.51.100.1"],
    authorities: ["test. 300 NS ns.test."],
    additionals: ["ns.test. 300 A 198.51.100.53"],
  };
  const call = await s.fetch({
    answers: ["bank.test. 300 A 203.0.113.66", ...kept.answers],
    authorities: ["bank.test. 300 NS evil.test.", ...kept.authorities],
    additionals: ["evil.test. 300 A 203.0.113.66", ...kept.additionals, "bank.test. 300 A 203.0.113.66"],
  });
  assert.deepEqual(call.reply.records, kept);
  assert.deepEqual((await s.ask()).reply.records, kept);
  await s.ask("cdn.test.");
  s.expect(A, "cdn.test. A");
});

scenario("a denial with another zone's SOA is not kept", `-r ${A}`, async (s) => {
  const call = await s.fetch({ rcode: Rcode.NXDOMAIN, authorities: [`other.${SOA}`] });
  assert.deepEqual(call.reply.records.authorities, []);
  assertGist(await s.fetch(), ANSWERED);
});

scenario("a name that points into a TTL does not change as the TTL counts down", `-r ${A}`, async (s) => {
  const call = await s.ask();
  const query = s.expect(A);
  const head = replyTo(query, { answers: ["www.example. 256 A 198.51.100.1"], edns: undefined });
  const lastByteOfTtl = head.length - 7;
  // An NS record of the root, whose owner and data are both pointers to that zero.
  const record = [0xc0, lastByteOfTtl, 0, 2, 0, 1, 0, 0, 1, 0, 0, 2, 0xc0, lastByteOfTtl];
  await query.send(Uint8Array.of(...head.with(9, 1), ...record));
  s.expect(A);
  await query.reply(WWW);
  assert.equal(call.reply.status, "NOERROR");
  await s.advance(1000);
  assert.deepEqual((await s.ask()).reply.values, ["198.51.100.1"]);
});

scenario("an SOA that lacks its minimum is malformed", `-r ${A}`, async (s) => {
  const call = await s.ask();
  const query = s.expect(A);
  const soa = parseRecordLine(SOA);
  await query.reply({ rcode: Rcode.NXDOMAIN, authorities: [{ ...soa, rdata: soa.rdata.subarray(0, -4) }] });
  s.expect(A);
  assertGist(call, "waiting");
});

scenario("queries that come back round a loop end in SERVFAIL, and fall quiet", `-r ${A} --workers 2`, async (s) => {
  const owed = new Map();
  s.serve(A, silence);
  const call = await s.ask();
  for (let tick = 0; tick < 1500; tick++) {
    for (const query of [...s.sent, ...s.checks].filter((each) => !owed.has(each))) {
      owed.set(query, await s.send(encodeMessage(query), { worker: owed.size % 2 }));
    }
    for (const [query, { bytes }] of owed) if (bytes) await query.send(bytes);
    await s.advance(20);
  }
  assert.equal(call.reply.status, "SERVFAIL");
  assert.ok(owed.size < 20 && owed.keys().every(({ at }) => at < 10_000));
});
