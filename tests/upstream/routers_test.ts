// What home routers do to queries, and what small devices need of replies.
import assert from "node:assert/strict";
import { Rcode } from "../../lib/wire/codes.ts";
import { parseName } from "../../lib/wire/text/names.ts";
import { address, queryBytes, replyTo } from "../support/dns.ts";
import { A, always, assertGist, scenario, WWW } from "../resolve/scenario.ts";

const ANSWERED = `NOERROR | ${WWW.answers[0]}`;
const ADDRESS = Uint8Array.fromHex("c00c00010001" + "0000012c" + "0004c6336401");
const OPT = Uint8Array.fromHex("00002904d0000000000000");

/** A reply with these counts of answers and additional records, and these bytes after the question. */
function byHand(query, [answers, additionals], ...parts) {
  const head = replyTo(query, { edns: undefined }).with(7, answers).with(11, additionals);
  return Uint8Array.from([head, ...parts].flatMap((part) => [...part]));
}

const FAULTS = {
  "drops it": () => undefined,
  "puts OPT before the answer": (query) => byHand(query, [1, 1], OPT, ADDRESS),
  "answers NXDOMAIN": (query) => replyTo(query, { rcode: Rcode.NXDOMAIN, edns: undefined }),
  "answers REFUSED": (query) => replyTo(query, { rcode: Rcode.REFUSED, edns: undefined }),
  "answers FORMERR": (query) => replyTo(query, { rcode: Rcode.FORMERR, edns: undefined }),
};
for (const [fault, script] of Object.entries(FAULTS)) {
  scenario(
    `a router that ${fault} for EDNS is asked without, which is remembered for a while`,
    `-r ${A}`,
    async (s) => {
      s.serve(A, (query) => query.edns ? script(query) : address()(query), 1);
      for (let n = 0; n < 5; n++) {
        const call = await s.ask(`n${n}.example.`);
        await s.advance(500);
        assert.deepEqual(call.reply.values, ["198.51.100.1"]);
      }
      assert.equal(s.sent.filter(({ edns }) => edns).length, 3);
      await s.advance(10_000);
      s.serve(A, address(), 1);
      await s.ask();
      assert.ok(s.sent.at(-1).edns);
    },
  );
}

scenario("one lost or forged packet does not switch EDNS off", `-r ${A}`, async (s) => {
  await s.fetch({ rcode: Rcode.FORMERR, edns: undefined });
  await s.expect(A).reply(WWW);
  await s.ask("lost.example.");
  assert.ok(s.expect(A, "lost.example. A").edns);
  await s.advance(400);
  await s.expect(A, "lost.example. A").reply({});
  await s.ask("next.example.");
  assert.ok(s.expect(A, "next.example. A").edns);
});

scenario("an OPT record that is counted and missing costs nothing", `-r ${A}`, async (s) => {
  const call = await s.ask();
  const query = s.expect(A);
  await query.send(byHand(query, [1, 1], ADDRESS));
  assertGist(call, ANSWERED);
});

for (const hasTcp of [true, false]) {
  scenario(
    `a reply that is cut without TC is ${hasTcp ? "fetched over TCP" : "used as far as it goes"}`,
    `-r ${A}`,
    async (s) => {
      const call = await s.ask();
      for (let turn = 0; turn < 2; turn++) {
        const query = s.expect(A);
        await query.send(byHand(query, [2, 0], ADDRESS, ADDRESS.subarray(0, 9)));
      }
      const overTcp = s.expect(A, "www.example. A tcp");
      await (hasTcp ? overTcp.reply(WWW) : overTcp.fail("connection refused"));
      assertGist(call, hasTcp ? ANSWERED : ANSWERED.replace("300", "0"));
      assert.deepEqual([s.cachedEntries, s.stateOf(A)], [Number(hasTcp), "up"]);
    },
  );
}

const ODD_OWNERS = {
  "in full": [1, "03575757076578616d706c6500"],
  "partly in full": [1, "03777777c010"],
  "a pointer to a pointer": [2, "c00c000100010000012c0004c6336401c01d"],
};
for (const [what, [count, start]] of Object.entries(ODD_OWNERS)) {
  scenario(`an owner that is ${what} goes out as a pointer to the question`, `-r ${A}`, async (s) => {
    const call = await s.ask("www.example.", "A", { edns: undefined });
    const query = s.expect(A);
    await query.send(byHand(query, [count, 1], Uint8Array.fromHex(start), ADDRESS.subarray(2), OPT));
    assert.equal(call.bytes.subarray(29).toHex(), ADDRESS.toHex().repeat(count));
  });
}

scenario("an SRV target that came compressed goes out in full (RFC 2782)", `-r ${A}`, async (s) => {
  const call = await s.ask("www.example.", "SRV", { edns: undefined });
  const query = s.expect(A, "www.example. SRV");
  await query.send(byHand(query, [1, 0], Uint8Array.fromHex("c00c002100010000012c000b000100010185026463c010")));
  assert.ok(call.bytes.toHex().endsWith(parseName("dc.example").toHex()));
});

scenario("a query with padding after its end is answered", "-r none", async (s) => {
  const padded = Uint8Array.of(...queryBytes("localhost."), ...new Uint8Array(400));
  assertGist(await s.send(padded), "NOERROR | localhost. 10800 A 127.0.0.1");
});

scenario("the root's name servers are given without RD, as dig +trace asks", `-r ${A}`, async (s) => {
  const call = await s.ask(".", "NS", { flags: 0 });
  await s.expect(A, ". NS").reply({ answers: [". 300 NS a.root.example."] });
  assert.deepEqual(call.reply.values, ["a.root.example."]);
  assert.equal((await s.ask("example.", "NS", { flags: 0 })).reply.status, "REFUSED");
});

const POOLS = { A: ["10.0.0.1", "10.0.0.2", "10.0.0.3"], AAAA: ["fd00::1", "fd01::2", "fd02::3"] };
for (const [type, pool] of Object.entries(POOLS)) {
  const own = pool.map((each) => `--record 'pool.test ${type} ${each}'`).join(" ");
  scenario(`${type} records take turns at being first, cached and our own`, `-r ${A} ${own}`, async (s) => {
    const answers = ["www.example. 300 CNAME cdn.example.", ...pool.map((each) => `cdn.example. 300 ${type} ${each}`)];
    s.serve(A, always({ answers }));
    for (const name of ["www.example.", "pool.test."]) {
      const orders = [];
      while (orders.length < 3) orders.push((await s.ask(name, type)).reply.values.slice(-3).join());
      assert.deepEqual(orders.sort(), pool.map((_, turn) => [...pool.slice(turn), ...pool.slice(0, turn)].join()));
    }
  });
}
