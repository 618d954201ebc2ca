import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Flag, MessageView, OptionCode } from "../../lib/wire/mod.ts";
import { address, queryBytes, replyTo, SOA } from "../support/dns.ts";
import { byteEdits, edited, u8 } from "../wire/arbitraries.ts";
import { A, B, play, scenario } from "./scenario.ts";

const holds = (numRuns, ...property) => fc.assert(fc.asyncProperty(...property), { seed: 1035, numRuns });
const FLAGS = `-r ${A} -r ${B} --record 'alias.test CNAME www.example' --record 'app.test A 10.0.0.5'`;
const SETTINGS = { flags: `${FLAGS} --block @block.txt`, files: { "block.txt": "ads.example\n" } };
const REPLIES = [
  { answers: ["www.example. 300 CNAME cdn.example.", "cdn.example. 60 A 198.51.100.1"] },
  { rcode: 3, authorities: [SOA] },
  { answers: ["www.example. 300 MX 1 mx.example."], additionals: ["x.test. 9 A 10.0.0.1", "mx.example. 9 AAAA ::1"] },
  { answers: Array.from({ length: 40 }, (_, n) => `www.example. 300 A 198.51.100.${n}`), flags: Flag.AD },
];

const name = fc.constantFrom("www.example.", "WWW.Example.", "alias.test.", "App.test.", "ads.example.", "localhost.");
const question = fc.record({ name, type: fc.constantFrom("A", "MX", "ANY") });
const option = fc.record({
  code: fc.constantFrom(...Object.values(OptionCode)),
  data: fc.uint8Array({ maxLength: 9 }),
});
const queries = (maxLength) =>
  fc.record({
    id: fc.nat(0xffff),
    flags: fc.subarray([Flag.AD, Flag.CD]).map((bits) => bits.reduce((a, b) => a | b, Flag.RD)),
    questions: fc.array(question, { minLength: 1, maxLength }),
    edns: fc.option(
      fc.record({ payloadSize: fc.nat(2000), dnssecOk: fc.boolean(), options: fc.array(option, { maxLength: 2 }) }),
      { nil: undefined },
    ),
  }).map((message) => queryBytes("", "A", message));
const transport = fc.constantFrom("udp", "udp", "tcp", "tls");
/** Edits that keep the length, and so mostly the structure. */
const overwrites = fc.array(fc.tuple(fc.noBias(fc.nat(9999)), fc.constant(1), fc.tuple(u8)), {
  minLength: 1,
  maxLength: 2,
});
const mutations = fc.oneof(byteEdits, overwrites);

function optOf(bytes) {
  try {
    return new MessageView(bytes).records().find(({ type }) => type === 41);
  } catch {
    return undefined;
  }
}

scenario("a mutated query gets a reply that decodes and fits, unless it is a runt or a response", SETTINGS, (s) => {
  for (const upstream of [A, B]) s.serve(upstream, (query) => replyTo(query, REPLIES[3]));
  return holds(3000, queries(3), mutations, transport, async (query, changes, transport) => {
    const bytes = Uint8Array.from(edited(query, changes));
    const { reply, isDropped } = await s.send(bytes, { transport });
    assert.equal(isDropped, bytes.length < 12 || bytes[2] >= 0x80);
    if (isDropped) return;
    assert.deepEqual([reply.id, reply.flags & Flag.QR], [bytes[0] << 8 | bytes[1], Flag.QR]);
    const limit = Math.min(Math.max(optOf(bytes)?.class ?? 0, 512), 1232);
    assert.ok(transport !== "udp" || reply.bytes.length <= limit);
  });
});

scenario("a mutated upstream reply gives the client a sound one by the deadline", SETTINGS, (s) => {
  const asked = fc.constantFrom("www.example.", "alias.test.");
  return holds(1500, asked, fc.constantFrom(...REPLIES), mutations, async (name, contents, changes) => {
    const mutated = (query) => Uint8Array.from(edited(replyTo(query, contents), changes));
    for (const upstream of [A, B]) s.serve(upstream, (query) => (query.edns ? mutated : address())(query), 1);
    // Past every entry's stale life.
    s.clock.dateOffset += 200_000_000;
    for (const _ of ["a miss", "perhaps a hit"]) {
      const call = await s.ask(name, "A", { edns: undefined });
      await s.advance(4000);
      // A forwarder answers for the framing and the names. The rest of a record's data is the client's to judge.
      new MessageView(call.bytes).records().forEach((record) => record.toWire());
      assert.ok(call.bytes.length <= 512);
      assert.equal(s.waiting, 0);
    }
    assert.equal(s.count("internalErrors"), 0);
  });
});

Deno.test("the fast path and the stages give the same bytes", async () => {
  const steps = await fc.sample(fc.tuple(queries(1), transport, fc.nat(3000)), { seed: 1035, numRuns: 1500 });
  const transcripts = [];
  // A program's stage turns the fast path off.
  for (const stage of [undefined, () => undefined]) {
    await play({ ...SETTINGS, flags: `${SETTINGS.flags} --no-refresh`, stage }, async (s) => {
      const script = (query) => replyTo(query, REPLIES[{ A: 3, MX: 2, ANY: 1 }[query.questions[0].type]]);
      for (const upstream of [A, B]) s.serve(upstream, script);
      const transcript = [];
      for (const [query, transport, pause] of steps) {
        transcript.push((await s.send(query, { transport })).bytes.toHex());
        await s.advance(pause);
      }
      assert.ok(s.count("cacheHits") > 100);
      transcripts.push(transcript);
    });
  }
  assert.deepEqual(...transcripts);
});

scenario(
  "whatever upstreams do, every query is answered by the deadline",
  `${FLAGS} --max-concurrent-queries 6`,
  (s) => {
    const deed = fc.constantFrom(undefined, {}, REPLIES[0], { rcode: 1 }, { rcode: 2 }, { rcode: 5 }, {
      flags: Flag.TC,
    });
    const step = fc.tuple(queries(2), fc.constantFrom(A, B), deed, fc.nat(2500), fc.nat(600));
    return holds(60, fc.array(step, { minLength: 5, maxLength: 20 }), async (steps) => {
      const calls = [];
      for (const upstream of [A, B]) s.serve(upstream, address());
      for (const [query, upstream, contents, delay, pause] of steps) {
        s.serve(upstream, (asked) => contents && replyTo(asked, contents), delay);
        calls.push(await s.send(query));
        assert.ok(s.waiting <= 6);
        await s.advance(pause);
      }
      await s.advance(4000);
      assert.ok(calls.every(({ tookMs }) => tookMs <= 4001));
      // A lookup may outlast the queries that got a stale answer, and then follow its chain.
      await s.advance(8000);
      assert.equal(s.waiting, 0);
      s.clock.dateOffset += 100_000;
    });
  },
);
