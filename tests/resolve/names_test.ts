// Who answers a name: our own data, aliases, blocklists and special names.
import assert from "node:assert/strict";
import { Class, Flag, Opcode, Rcode } from "../../lib/wire/mod.ts";
import { SOA } from "../support/dns.ts";
import { A, assertGist, scenario, STRANGER, WWW } from "./scenario.ts";

const files = {
  "home.zone": `$ORIGIN home.
$TTL 60
@ SOA ns admin 1 3600 600 86400 60
@ NS ns
ns A 10.0.0.53
nas A 10.0.0.4
both A 10.0.0.6
inner CNAME nas
out CNAME www.example.
single CNAME app.test.
round CNAME round.test.
ad CNAME ads.example.
old DNAME example.
`,
  "block.txt": "ads.example\nnas.home\napp.test\n",
};
const RECORDS = ["app.test A 10.0.0.5", "both.home A 10.0.0.7", "round.test CNAME round.home", "to.test CNAME no.home"];
const UNBLOCKED = `-r ${A} --zone @home.zone ${RECORDS.map((record) => `--record '${record}'`).join(" ")}`;
const HOME = { flags: `${UNBLOCKED} --block @block.txt`, files };
const OUT = "out.home. 60 CNAME www.example.";
const TRACKED = { answers: ["www.example. 300 CNAME ADS.example.", "ads.example. 300 A 198.51.100.1"] };
const stranger = { from: STRANGER };

for (
  const [behaviour, question, expected, options] of [
    ["a single name comes before a zone", "both.home.", "NOERROR | both.home. 60 A 10.0.0.7"],
    ["a single name comes before a blocklist", "app.test.", "NOERROR | app.test. 60 A 10.0.0.5"],
    ["a single name's other types are NODATA", "app.test. MX", "NOERROR"],
    ["a zone comes before a blocklist", "nas.home.", "NOERROR | nas.home. 60 A 10.0.0.4"],
    ["a zone owns its subtree", "a.b.home.", "NXDOMAIN"],
    ["a blocked name gets NXDOMAIN", "ads.example.", "NXDOMAIN EDE 15"],
    ["onion stays here", "secret.onion.", "NXDOMAIN"],
    [
      "an alias leads to a single name",
      "single.home.",
      "NOERROR | single.home. 60 CNAME app.test. | app.test. 60 A 10.0.0.5",
    ],
    ["an alias has its target's rcode", "to.test.", "NXDOMAIN | to.test. 60 CNAME no.home."],
    ["an alias of a blocked name is blocked", "ad.home.", "NXDOMAIN EDE 15 | ad.home. 60 CNAME ads.example."],
    ["aliases that loop across sources fail", "round.home.", "SERVFAIL EDE 0 | round.home. 60 CNAME round.test."],
    ["a question for the alias itself is not followed", "out.home. CNAME", `NOERROR | ${OUT}`],
    ["without RD an alias stays in its zone", "out.home.", `NOERROR | ${OUT}`, { flags: 0 }],
    ["a stranger's alias stays in its zone", "out.home.", `NOERROR | ${OUT}`, stranger],
    [
      "a stranger's alias is followed there",
      "inner.home.",
      "NOERROR | inner.home. 60 CNAME nas.home. | nas.home. 60 A 10.0.0.4",
      stranger,
    ],
    [
      "a stranger gets a zone, and not the single name over it",
      "both.home.",
      "NOERROR | both.home. 60 A 10.0.0.6",
      stranger,
    ],
    ["a stranger gets no single name", "app.test.", "REFUSED EDE 18", stranger],
    ["a stranger learns nothing of blocklists", "ads.example.", "REFUSED EDE 18", stranger],
    ["an update of our zone is refused", "home. SOA", "REFUSED", { opcode: Opcode.UPDATE }],
  ]
) {
  scenario(behaviour, HOME, async (s) => {
    const [name, type] = question.split(" ");
    assertGist(await s.ask(name, type, options), expected);
    await s.advance(100_000);
    assertGist(await s.ask(name, type, options), expected);
  });
}

scenario("a name below a single name goes on", { flags: UNBLOCKED, files }, async (s) => {
  await s.ask("x.app.test.");
  s.expect(A, "x.app.test. A");
});

scenario("names of our zones and of onion do not leave in another class", HOME, async (s) => {
  for (const name of ["ns.home.", "secret.onion."]) {
    await s.ask(name, "TXT", { questions: [{ name, type: "TXT", class: Class.CH }] });
  }
  assert.deepEqual(s.sent.map(({ summary }) => summary), []);
});

scenario("an alias leads upstream, and only the upstream's part ages", HOME, async (s) => {
  const call = await s.ask("out.home.");
  await s.expect(A).reply({ ...WWW, flags: Flag.AD });
  assert.equal(call.reply.flags & (Flag.AA | Flag.AD), Flag.AA);
  await s.advance(100_000);
  assertGist(await s.ask("out.home."), `NOERROR | ${OUT} | www.example. 200 A 198.51.100.1`);
  assertGist(await s.ask("out.home.", "A", stranger), `NOERROR | ${OUT}`);
  assert.deepEqual((await s.ask("www.old.home.")).reply.values, ["example.", "www.example.", "198.51.100.1"]);
});

for (const [form, authorities] of Object.entries({ SOA: [SOA], "SOA and NS": [SOA, "example. 300 NS ns.example."] })) {
  scenario(`an alias keeps an upstream's NXDOMAIN that has ${form} (RFC 2308 §2.1)`, HOME, async (s) => {
    const call = await s.ask("out.home.");
    await s.expect(A).reply({ rcode: Rcode.NXDOMAIN, authorities });
    assertGist(call, `NXDOMAIN | ${OUT}`);
    assert.deepEqual(call.reply.records.authorities, authorities);
  });
}

scenario("a blocked name in a chain blocks the answer: new, cached or stale", HOME, async (s) => {
  assertGist(await s.fetch(TRACKED), "NXDOMAIN EDE 15");
  for (const _ of [1, 2]) assertGist(await s.ask(), "NXDOMAIN EDE 15");
  await s.advance(300_000);
  assertGist(await s.fetch({ rcode: Rcode.SERVFAIL }), "NXDOMAIN EDE 15");
});

scenario("a cached chain follows the blocklists as they come and go", { flags: UNBLOCKED, files }, async (s) => {
  await s.fetch(TRACKED);
  for (const [flags, status] of [[HOME.flags, "NXDOMAIN"], [UNBLOCKED, "NOERROR"]]) {
    await s.reload(flags);
    for (const _ of [1, 2]) assert.equal((await s.ask()).reply.status, status);
  }
});

scenario(
  "a zone's answers are stored, and its denials of endless names are not",
  { flags: UNBLOCKED, files },
  async (s) => {
    for (const name of ["a.home.", "b.home.", "a.home."]) assertGist(await s.ask(name), "NXDOMAIN");
    assert.equal(s.cachedEntries, 0);
    await s.ask("nas.home.");
    assert.equal(s.cachedEntries, 1);
  },
);
