// Names that stay at home, and single names inside a zone.
import assert from "node:assert/strict";
import { programStage } from "../../lib/server/worker/program_stage.ts";
import { A, scenario } from "./scenario.ts";

const PUBLIC = "203.0.113.53";
const HOME = {
  flags: `-r ${PUBLIC} --forward lan=none --record 'nas.attic.lan A 10.0.0.7' --block @list`,
  files: { list: "ads.example" },
};

for (
  const [question, status, zone] of [
    ["www.example.lan. A", "NXDOMAIN", "lan."],
    ["attic.lan. A", "NOERROR", "lan."],
    ["nas.attic.lan. MX", "NOERROR", "attic.lan."],
    ["_dns.resolver.arpa. SVCB", "NOERROR", "resolver.arpa."],
    ["nas.home.arpa. A", "NXDOMAIN", "home.arpa."],
    ["1.0.168.192.in-addr.arpa. PTR", "NXDOMAIN", "168.192.in-addr.arpa."],
    ["ads.example. A", "NXDOMAIN", "example."],
  ]
) {
  scenario(`${question} is denied here, with an SOA`, HOME, async (s) => {
    const { reply } = await s.ask(...question.split(" "));
    const authorities = reply.authorities.map(({ name, type }) => `${name} ${type}`);
    assert.deepEqual([reply.status, reply.answers, authorities], [status, [], [`${zone} SOA`]]);
  });
}

scenario("home.arpa goes to a private upstream", `-r ${PUBLIC} -r ${A}`, async (s) => {
  await s.ask("nas.home.arpa.");
  await s.expect(A, "nas.home.arpa. A").reply({});
});

const RECORDS = ["z.test TXT new", "app.z.test A 10.9.9.9", "a.b.z.test TXT deep", "old.z.test CNAME app.z.test"];
const ZONE = {
  flags: `-r none --zone @z.test.zone ${RECORDS.map((line) => `--record '${line}'`).join(" ")}`,
  files: {
    "z.test.zone": `@ 60 SOA ns admin 1 1 1 1 1\n@ NS ns\n@ TXT old\n@ MX 1 app\nwww CNAME app\nold MX 1 app
app A 10.0.0.1\napp AAAA fd00::1\napp TXT kept`,
  },
};
for (
  const [question, expected] of [
    ["z.test. TXT", `NOERROR "new"`],
    ["z.test. NS", "NOERROR ns.z.test."],
    ["z.test. SOA", "NOERROR ns.z.test. admin.z.test. 1 1 1 1 1"],
    ["z.test. MX", "NOERROR 1 app.z.test."],
    ["app.z.test. AAAA", "NOERROR SOA"],
    ["app.z.test. TXT", `NOERROR "kept"`],
    ["www.z.test. A", "NOERROR app.z.test. 10.9.9.9"],
    ["old.z.test. MX", "NOERROR app.z.test. SOA"],
    ["a.b.z.test. A", "NOERROR SOA"],
    ["b.z.test. A", "NOERROR SOA"],
    ["c.z.test. A", "NXDOMAIN SOA"],
  ]
) {
  scenario(`with single names inside a zone, ${question} gets ${expected}`, ZONE, async (s) => {
    const { reply } = await s.ask(...question.split(" "));
    assert.equal([reply.status, ...reply.values, ...reply.authorities.map(({ type }) => type)].join(" "), expected);
    assert.deepEqual(reply.records.additionals, []);
  });
}

const DENYING = { flags: "-r none", stage: programStage(() => ({ rcode: 3 })) };
scenario("a program's denial carries an SOA too", DENYING, async (s) => {
  const { reply } = await s.ask("app.test.");
  assert.deepEqual([reply.status, reply.authorities.map(({ name, type }) => `${name} ${type}`)], ["NXDOMAIN", [
    "test. SOA",
  ]]);
});
