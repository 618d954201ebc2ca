// How long answers last: TTLs, denials, failures, stale answers and refreshes.
import assert from "node:assert/strict";
import { parseRecordLine } from "../../lib/local/mod.ts";
import { Rcode } from "../../lib/wire/mod.ts";
import { SOA } from "../support/dns.ts";
import { A, assertGist, scenario, silence } from "./scenario.ts";

const line = (ttl, host = 1) => `www.example. ${ttl} A 198.51.100.${host}`;
const www = (ttl, host) => ({ answers: [line(ttl, host)] });
const soa = (ttl, minimum) => `example. ${ttl} SOA ns.example. admin.example. 1 3600 600 86400 ${minimum}`;
const SERVFAIL = { rcode: Rcode.SERVFAIL };
const STALE = `NOERROR EDE 3 | ${line(30)}`;

scenario("TTLs count down, and the shortest ends the entry", `-r ${A} --no-refresh`, async (s) => {
  await s.fetch({ answers: ["www.example. 300 CNAME cdn.test.", "cdn.test. 60 A 198.51.100.1"] });
  await s.advance(59_000);
  assertGist(await s.ask(), "NOERROR | www.example. 241 CNAME cdn.test. | cdn.test. 1 A 198.51.100.1");
  await s.advance(1000);
  assertGist(await s.fetch(www(5)), `NOERROR | ${line(5)}`);
});

const NXDOMAIN = { rcode: Rcode.NXDOMAIN };
for (
  const [what, flags, contents, lifetime] of [
    ["a TTL below --min-ttl", "--min-ttl 60", www(0), 60],
    ["a TTL above --max-ttl", "--max-ttl 60", www(300), 60],
    ["a TTL of a week", "", www(604_800), 86_400],
    [
      "a TTL with its top bit set (RFC 8767 §4)",
      "",
      { answers: [{ ...parseRecordLine(line(1)), ttl: 2 ** 31 }] },
      86_400,
    ],
    ["a TTL of 0", "", www(0), 0],
    ["an answer under --no-cache", "--no-cache", www(300), 0],
    ["NXDOMAIN with a low SOA minimum", "", { ...NXDOMAIN, authorities: [soa(300, 20)] }, 20],
    ["NODATA with a low SOA TTL", "", { authorities: [soa(20, 300)] }, 20],
    ["a denial for a day", "", { ...NXDOMAIN, authorities: [soa(86_400, 86_400)] }, 10_800],
    ["NXDOMAIN without an SOA", "", NXDOMAIN, 0],
    ["NODATA without an SOA", "", {}, 0],
    ["a denial under --max-negative-ttl", "--max-negative-ttl 7", { authorities: [SOA] }, 7],
    ["a denial under --min-ttl too", "--max-negative-ttl 7 --min-ttl 600", { authorities: [SOA] }, 7],
  ]
) {
  scenario(`${what} is kept for ${lifetime} s`, `-r ${A} ${flags}`, async (s) => {
    const ttlOf = ({ reply }) => [...reply.answers, ...reply.authorities][0].ttl;
    const first = await s.fetch(contents);
    if (lifetime > 0) {
      assert.equal(ttlOf(first), lifetime);
      await s.advance(lifetime * 1000 - 1);
      const last = await s.ask();
      assert.deepEqual([last.reply.status, ttlOf(last)], [first.reply.status, 1]);
      await s.advance(1);
    }
    assert.deepEqual((await s.fetch(www(9, 2))).reply.values, ["198.51.100.2"]);
  });
}

scenario("a failure is remembered for a few seconds (RFC 9520)", `-r ${A}`, async (s) => {
  assertGist(await s.fetch(SERVFAIL), "SERVFAIL EDE 22");
  await s.advance(2999);
  assertGist(await s.ask(), "SERVFAIL EDE 13");
  await s.advance(1);
  assertGist(await s.fetch(www(9)), `NOERROR | ${line(9)}`);
});

scenario("an entry is not served after the clock is set back", `-r ${A}`, async (s) => {
  await s.fetch(www(300));
  s.clock.dateOffset -= 3_600_000;
  assertGist(await s.fetch(www(9, 2)), `NOERROR | ${line(9, 2)}`);
});

scenario("a stale answer goes out by 1.8 s, and the late reply is kept for the next query", `-r ${A}`, async (s) => {
  await s.fetch(www(10));
  await s.advance(20_000);
  s.serve(A, silence);
  const call = await s.ask();
  await s.advance(1800);
  assertGist(call, STALE);
  assertGist(await s.ask(), STALE);
  await s.sent[1].reply(www(10, 2));
  assertGist(await s.ask(), `NOERROR | ${line(10, 2)}`);
});

scenario("an error brings a stale answer at once, until --max-stale-secs", `-r ${A} --max-stale-secs 60`, async (s) => {
  await s.fetch(www(10));
  await s.advance(69_000);
  assertGist(await s.fetch(SERVFAIL), STALE);
  assertGist(await s.ask(), STALE);
  await s.advance(1000);
  assertGist(await s.fetch(SERVFAIL), "SERVFAIL EDE 22");
});

scenario("a stale NXDOMAIN says so", `-r ${A}`, async (s) => {
  await s.fetch({ ...NXDOMAIN, authorities: [SOA] });
  await s.advance(300_000);
  assertGist(await s.fetch(SERVFAIL), "NXDOMAIN EDE 19");
});

scenario("an answer that cannot be kept still outdates the stale one", `-r ${A}`, async (s) => {
  await s.fetch(www(10));
  await s.advance(20_000);
  await s.fetch(www(0, 2));
  assertGist(await s.fetch(SERVFAIL), "SERVFAIL EDE 22");
});

/** Makes an entry of 100 s popular, and asks for it 5 s before its end. */
async function nearExpiry(s) {
  await s.fetch(www(100));
  await s.ask();
  await s.ask();
  await s.advance(95_000);
  assertGist(await s.ask(), `NOERROR | ${line(5)}`);
}

scenario("a popular entry is refreshed once, by one worker, before it expires", `-r ${A} --workers 2`, async (s) => {
  await nearExpiry(s);
  assertGist(await s.ask("www.example.", "A", { worker: 1 }), `NOERROR | ${line(5)}`);
  await s.expect(A).reply(www(100, 2));
  assertGist(await s.ask(), `NOERROR | ${line(100, 2)}`);
});

scenario("--no-refresh leaves a popular entry to expire", `-r ${A} --no-refresh`, nearExpiry);

scenario("a refresh that fails leaves the entry as it was", `-r ${A}`, async (s) => {
  await nearExpiry(s);
  await s.expect(A).reply(SERVFAIL);
  assertGist(await s.ask(), `NOERROR | ${line(5)}`);
});

scenario(
  "an entry that expires during its refresh is not served as fresh",
  `-r ${A} --query-timeout-secs 10`,
  async (s) => {
    await nearExpiry(s);
    s.expect(A);
    s.serve(A, silence);
    await s.advance(7000);
    const call = await s.ask();
    await s.advance(1800);
    assertGist(call, STALE);
  },
);
