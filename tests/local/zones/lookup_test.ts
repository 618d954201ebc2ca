import assert from "node:assert/strict";
import { parseName, Type } from "../../../lib/wire/mod.ts";
import { APEX, ask, namesOf, short } from "../support.ts";

const LONG = Array(3).fill("x".repeat(63)).join(".");
const names = namesOf({
  "lan.zone": `${APEX}
@ MX 10 Mail
@ MX 10 mail
mail A 10.0.0.2
mail AAAA fd00::2
a.b.deep TXT leaf
*.wild A 10.0.0.3
there.wild TXT here
www CNAME web
web CNAME MAIL
away CNAME Other.Test.
dangling CNAME absent
ping CNAME pong
pong CNAME ping
into-child CNAME ns.child
into-cut CNAME x.cut
old DNAME wild
long DNAME ${LONG}.
grow DNAME a.grow
cut NS ns.cut
cut DS 1 13 1 ${"AB".repeat(20)}
ns.cut A 10.0.0.4
child NS ns.child
child DS 2 13 1 ${"AB".repeat(20)}
`,
  "child.lan.zone": APEX,
  "stray.lan.zone": APEX,
});
const SOA = "authority lan. 60 SOA ns.lan. admin.lan. 1 3600 600 86400 60";
const CUT = ["authority cut.lan. 300 NS ns.cut.lan.", "additional ns.cut.lan. 300 A 10.0.0.4"];

const CASES = {
  "an MX comes once, with its host's addresses": [
    "lan MX",
    "NOERROR",
    "lan. 300 MX 10 Mail.lan.",
    "additional Mail.lan. 300 A 10.0.0.2",
    "additional Mail.lan. 300 AAAA fd00::2",
  ],
  "a missing type is NODATA": ["mail.lan TXT", "NOERROR", SOA],
  "a missing name is NXDOMAIN": ["absent.lan A", "NXDOMAIN", SOA],
  "an empty non-terminal exists": ["deep.lan A", "NOERROR", SOA],
  "a wildcard covers several labels": ["x.y.wild.lan A", "NOERROR", "x.y.wild.lan. 300 A 10.0.0.3"],
  "a wildcard yields to a name that exists": ["there.wild.lan A", "NOERROR", SOA],
  "a wildcard does not reach below a name that exists": ["x.there.wild.lan A", "NXDOMAIN", SOA],
  "a chain is followed": [
    "www.lan A",
    "NOERROR",
    "www.lan. 300 CNAME web.lan.",
    "web.lan. 300 CNAME MAIL.lan.",
    "mail.lan. 300 A 10.0.0.2",
  ],
  "a question for the CNAME itself is not followed": ["www.lan CNAME", "NOERROR", "www.lan. 300 CNAME web.lan."],
  "a chain that leaves the zone is handed on": [
    "away.lan A",
    "NOERROR",
    "away.lan. 300 CNAME Other.Test.",
    "alias other.test.",
  ],
  "a chain into a closer zone is handed on": [
    "into-child.lan A",
    "NOERROR",
    "into-child.lan. 300 CNAME ns.child.lan.",
    "alias ns.child.lan.",
  ],
  "a chain into a cut ends in the referral": [
    "into-cut.lan A",
    "NOERROR",
    "into-cut.lan. 300 CNAME x.cut.lan.",
    ...CUT,
    "alias x.cut.lan.",
  ],
  "a chain has the code of its last name": ["dangling.lan A", "NXDOMAIN", "dangling.lan. 300 CNAME absent.lan.", SOA],
  "a loop fails": ["ping.lan A", "SERVFAIL", "ping.lan. 300 CNAME pong.lan.", "pong.lan. 300 CNAME ping.lan."],
  "a DNAME implies a CNAME": [
    "x.old.lan A",
    "NOERROR",
    "old.lan. 300 DNAME wild.lan.",
    "x.old.lan. 300 CNAME x.wild.lan.",
    "x.wild.lan. 300 A 10.0.0.3",
  ],
  "a DNAME does not redirect its owner": ["old.lan A", "NOERROR", SOA],
  "a DNAME whose result is too long is YXDOMAIN": [
    `${"y".repeat(63)}.long.lan A`,
    "YXDOMAIN",
    `long.lan. 300 DNAME ${LONG}.`,
  ],
  "a name below a cut is referred, glue included": ["ns.cut.lan A", "NOERROR referral", ...CUT],
  "the NS of a cut is a referral": ["cut.lan NS", "NOERROR referral", ...CUT],
  "the DS of a cut is answered": ["cut.lan DS", "NOERROR", `cut.lan. 300 DS 1 13 1 ${"AB".repeat(20)}`],
  "the DS of an apex comes from its parent": ["child.lan DS", "NOERROR", `child.lan. 300 DS 2 13 1 ${"AB".repeat(20)}`],
  "a parent without the cut does not deny its child": ["stray.lan DS", "NOERROR", SOA.replaceAll("lan.", "stray.lan.")],
  "the closest zone answers": ["ns.child.lan A", "NOERROR", "ns.child.lan. 300 A 10.0.0.1"],
  "ANY gets one set": ["mail.lan ANY", "NOERROR", "mail.lan. 300 A 10.0.0.2"],
};
for (const [behaviour, [question, ...answer]] of Object.entries(CASES)) {
  Deno.test(behaviour, () => assert.deepEqual(ask(names, "zone", question), answer));
}

Deno.test("a name outside every zone gets no answer", () => {
  assert.equal(ask(names, "zone", "plan A"), undefined);
});

Deno.test("a DNAME that feeds itself is cut short, and sent once", () => {
  const [status, ...records] = ask(names, "zone", "x.grow.lan A");
  assert.deepEqual([status, records.length, records.filter((line) => /DNAME/.test(line)).length], ["SERVFAIL", 18, 1]);
});

Deno.test("an answer carries the very name that was asked, and the lines of its records", () => {
  const name = parseName("www.lan");
  const answer = names.zone(name, Type.A);
  assert.equal(answer.answers[0].name, name);
  assert.deepEqual(answer.places().map(short), ["lan.zone:13", "lan.zone:14", "lan.zone:8"]);
});

Deno.test("a zone far larger than its text keeps every name", () => {
  const many = namesOf({ "lan.zone": `${APEX}$GENERATE 1-20000 h$.d$ TXT $` });
  for (let index = 1; index <= 20000; index += 37) {
    assert.equal(ask(many, "zone", `h${index}.d${index}.lan TXT`)[1], `h${index}.d${index}.lan. 300 TXT "${index}"`);
  }
});
