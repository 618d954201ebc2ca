// Each client's reply is its own, and fits.
import assert from "node:assert/strict";
import { extendedErrors, Flag, OptionCode, Rcode } from "../../lib/wire/mod.ts";
import { address, queryBytes, replyTo, SOA } from "../support/dns.ts";
import { A, assertGist, scenario, WWW } from "./scenario.ts";

const SIGNATURE = "www.example. 300 RRSIG A 13 2 300 20300201000000 20300101000000 1 example. AAAA";
const cookie = { code: OptionCode.COOKIE, data: new Uint8Array(8).fill(7) };
const addresses = (count, owner = "www.example.") =>
  Array.from({ length: count }, (_, n) => `${owner} 300 A 198.51.100.${n}`);
const sendSeveral = (s, ...names) =>
  s.send(queryBytes("", "A", { questions: names.map((name) => ({ name, type: "A" })), edns: {} }));

scenario("clients that share a query or an entry get nothing of each other's", `-r ${A}`, async (s) => {
  const clients = [
    ["WWW.example.", { id: 1, flags: Flag.RD | Flag.AD, edns: { options: [cookie] } }],
    ["www.EXAMPLE.", { id: 2, flags: Flag.RD, edns: undefined }],
  ];
  const askAll = () => Promise.all(clients.map(([name, options]) => s.ask(name, "A", options)));
  const shared = await askAll();
  const query = s.expect(A);
  assert.deepEqual(query.edns.options, []);
  await query.reply({ answers: [...WWW.answers, SIGNATURE], flags: Flag.AD | Flag.AA, edns: { options: [cookie] } });
  for (const calls of [shared, await askAll()]) {
    calls.forEach(({ reply }, index) => {
      const [name, { id, flags, edns }] = clients[index];
      assert.deepEqual(
        [reply.id, reply.questions[0].name, reply.flags, reply.edns?.options, reply.values],
        [id, name, Flag.QR | Flag.RA | flags, edns && [], ["198.51.100.1"]],
      );
    });
  }
});

scenario("DO and CD go upstream, and their answers are kept apart", `-r ${A}`, async (s) => {
  const signed = await s.fetch({ answers: [...WWW.answers, SIGNATURE], flags: Flag.AD }, { edns: { dnssecOk: true } });
  assert.deepEqual([signed.reply.answers.length, signed.reply.edns.dnssecOk], [2, true]);
  assert.ok(signed.reply.flags & Flag.AD);
  assert.ok((await s.fetch(WWW, { flags: Flag.RD | Flag.CD })).reply.flags & Flag.CD);
  await s.fetch();
  const bits = s.sent.map(({ edns, flags }) => [edns.dnssecOk, Boolean(flags & Flag.CD)]);
  assert.deepEqual(bits, [[true, false], [false, true], [false, false]]);
});

// The header and the question take 29 bytes, each address 16, and OPT 11.
for (
  const [client, options, most] of [
    ["UDP without EDNS", { edns: undefined }, 30],
    ["a payload size below 512", { edns: { payloadSize: 100 } }, 29],
    ["a payload size of 600", { edns: { payloadSize: 600 } }, 35],
    ["a payload size of 4096", { edns: { payloadSize: 4096 } }, 74],
  ]
) {
  scenario(`${client} takes ${most} addresses, and gets TC for more`, `-r ${A}`, async (s) => {
    s.serve(A, (query) => {
      const [{ name }] = query.questions;
      return replyTo(query, { answers: addresses(name === "fit.example." ? most : most + 1, name) });
    });
    for (const _ of ["a miss", "a hit"]) {
      const [fit, big] = [await s.ask("fit.example.", "A", options), await s.ask("big.example.", "A", options)];
      assert.deepEqual([fit.reply.flags & Flag.TC, fit.reply.answers.length], [0, most]);
      assert.deepEqual([big.reply.flags & Flag.TC, big.reply.answers.length], [Flag.TC, 0]);
    }
    assert.equal((await s.ask("big.example.", "A", { ...options, transport: "tcp" })).reply.answers.length, most + 1);
  });
}

const DELEGATING = {
  flags: `-r ${A} --zone @test.zone`,
  files: { "test.zone": `@ 60 SOA ns admin 1 1 1 1 1\n@ NS ns\nsub NS ns.sub\n${addresses(40, "ns.sub").join("\n")}` },
};

scenario("additional records are left out without TC, unless they are a referral's glue", DELEGATING, async (s) => {
  const delegation = { authorities: ["example. 300 NS ns.example."], additionals: addresses(40, "ns.example.") };
  assert.ok((await s.ask("a.sub.test.", "A", { edns: undefined })).reply.flags & Flag.TC);
  const { reply } = await s.fetch({ ...WWW, ...delegation }, { edns: undefined });
  assert.deepEqual([reply.flags & Flag.TC, reply.answers.length, reply.additionals], [0, 1, []]);
});

scenario("replies are padded for those who ask over an encrypted transport", `-r ${A}`, async (s) => {
  const bare = (await s.fetch()).bytes.length;
  const edns = { options: [{ code: OptionCode.PADDING, data: new Uint8Array(3) }] };
  for (const [transport, length] of Object.entries({ udp: bare, tcp: bare, tls: 468, https: 468, quic: 468 })) {
    assert.equal((await s.ask("www.example.", "A", { transport, edns })).reply.bytes.length, length);
    assert.equal((await s.ask("www.example.", "A", { transport })).reply.bytes.length, bare);
  }
});

scenario("several questions are each resolved, and merged with NOERROR if any had it", `-r ${A}`, async (s) => {
  const call = await sendSeveral(s, "no.example.", "www.example.", "localhost.", "www.example.");
  await s.expect(A, "no.example. A").reply({ rcode: Rcode.NXDOMAIN, authorities: [SOA] });
  await s.expect(A).reply(WWW);
  assertGist(call, `NOERROR | ${WWW.answers[0]} | localhost. 10800 A 127.0.0.1`);
  assert.equal(call.reply.questions.length, 4);
  assertGist(await sendSeveral(s, "no.example.", "x.invalid."), "NXDOMAIN");
});

scenario("several questions come back in the client's letter case", `-r ${A}`, async (s) => {
  s.serve(A, address());
  const names = ["a.ExAmPlE.", "b.eXaMpLe."];
  const [head, tail] = names.map((name) => queryBytes(name));
  const { reply } = await s.send(Uint8Array.of(...head.with(5, 2), ...tail.subarray(12)));
  assert.deepEqual(reply.questions.map(({ name }) => name), names);
});

scenario(
  "a failure does not show clients an upstream's path, which often names an account",
  "-r https://10.0.0.1/s3cret",
  async (s) => {
    const { reply } = await s.fetch({ rcode: Rcode.SERVFAIL });
    assert.doesNotMatch(extendedErrors(reply.edns)[0].text, /s3cret/);
  },
);
