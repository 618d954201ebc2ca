import assert from "node:assert/strict";
import * as fc from "fast-check";
import { parseRecordLine, parseZone, readZoneFile } from "../../../lib/local/mod.ts";
import { ValueError } from "../../../lib/wire/mod.ts";
import { APEX, folderWith, load, said, short, text } from "../support.ts";

const parsed = (zone) => text(parseZone(zone, { origin: "example" }));

function read(files) {
  const records = [];
  const visit = (record, file, line) => records.push(`${short(file)}:${line} ${text([record])}`);
  const { faults, files: paths } = readZoneFile(folderWith(files)(Object.keys(files)[0]), visit);
  return { records, faults: said(faults), files: paths.map(short) };
}

const DIALECT = {
  "an indented record keeps the owner before it": [
    "a 1 A 10.0.0.1\n\tTXT x",
    "a.example. 1 A 10.0.0.1",
    'a.example. 1 TXT "x"',
  ],
  "the class and the TTL come in either order": [
    "a in 1h A 10.0.0.1\nb 2 IN A 10.0.0.2",
    "a.example. 3600 A 10.0.0.1",
    "b.example. 2 A 10.0.0.2",
  ],
  "$TTL outlasts a stated TTL": [
    "$TTL 1d\na 5 A 10.0.0.1\nb A 10.0.0.2",
    "a.example. 5 A 10.0.0.1",
    "b.example. 86400 A 10.0.0.2",
  ],
  "an SOA without a TTL lends its minimum": [
    "@ SOA . . 1 1 1 1 7\na 5 NS @\nb NS @",
    "example. 7 SOA . . 1 1 1 1 7",
    "a.example. 5 NS example.",
    "b.example. 7 NS example.",
  ],
  "a TTL with its top bit set is 0": ["a 2147483648 A 10.0.0.1", "a.example. 0 A 10.0.0.1"],
  "$ORIGIN may be relative": ["$origin sub\n@ 1 MX 1 mail", "sub.example. 1 MX 1 mail.sub.example."],
  "parentheses hold comments and lines": ['a 1 TXT ( "x;(" ; note )\n y )', 'a.example. 1 TXT "x;(" "y"'],
  "escapes keep a label whole": ["a\\.b\\065 1 CLASS1 TYPE1 \\# 4 0a000001", "a\\.bA.example. 1 A 10.0.0.1"],
  "$GENERATE steps and pads": [
    "$GENERATE 1-3/2 h${10,3} 1 A 10.0.0.$",
    "h011.example. 1 A 10.0.0.1",
    "h013.example. 1 A 10.0.0.3",
  ],
  "$GENERATE writes nibbles and hex": [
    "$GENERATE 26-26 ${0,5,n} 1 PTR x${0,4,X}",
    "a.1.0.example. 1 PTR x001A.example.",
  ],
  "$GENERATE unwraps quoted data": ['$GENERATE 1-1 @ 1 MX "$ m$$"', "example. 1 MX 1 m\\$.example."],
};
for (const [behaviour, [zone, ...records]] of Object.entries(DIALECT)) {
  Deno.test(behaviour, () => assert.deepEqual(parsed(zone), records));
}

Deno.test("parseZone names the first bad line, and reads no files", () => {
  assert.throws(() => parsed("\na 1 A 10.0.0.256"), { name: "ValueError", message: /^line 2: "10.0.0.256"/ });
  assert.throws(() => parsed("$INCLUDE other"), /only in a file/);
});

Deno.test("the origin is the SOA's owner, even for records above it, else the file's name", () => {
  const soaLast = read({ "other.zone": "www 1 A 10.0.0.1\nlan. 1 SOA ns a 1 1 1 1 1\n" });
  assert.equal(soaLast.records[0], "other.zone:1 www.lan. 1 A 10.0.0.1");
  for (const file of ["lan.test.zone", "db.lan.test", "lan.test.db", "lan.test"]) {
    assert.equal(read({ [file]: APEX }).records[1], `${file}:3 lan.test. 300 NS ns.lan.test.`);
  }
});

Deno.test("$INCLUDE reads beside its file, and leaves the origin and the owner as they were", () => {
  const { records, files } = read({
    "lan.zone": "$TTL 1\na A 10.0.0.1\n$INCLUDE parts/inner sub\n TXT x\nb A 10.0.0.3\n",
    "parts/inner": "@ A 10.0.0.2\n$ORIGIN other.\n",
  });
  assert.deepEqual(records.slice(1), [
    "inner:1 sub.lan. 1 A 10.0.0.2",
    'lan.zone:4 a.lan. 1 TXT "x"',
    "lan.zone:5 b.lan. 1 A 10.0.0.3",
  ]);
  assert.deepEqual(files, ["lan.zone", "inner"]);
});

const FAULTS = [
  ["a A 10.0.0.256", /each part must be 0 to 255/],
  ["a CH TXT x", /class "CH"/],
  ["a ANY x", /type for queries/],
  ["a TXT (x", /never closed/],
  ['a TXT "x', /no closing quote/],
  ["a..b A 10.0.0.1\n A 10.0.0.2", /empty label/],
  ["$NOPE", /not a directive/],
  ["$TTL 1 2", /follows the end/],
  ["$INCLUDE absent", /absent: cannot be read/],
  ["$INCLUDE lan.zone", /includes itself/],
  ["$GENERATE 5-1 a A 10.0.0.1", /not a range/],
  ["$GENERATE x a A 10.0.0.1", /not a range/],
  ["$GENERATE 1-2000000000 a$ A 10.0.0.1", /at most/],
  ["$GENERATE 1-2 a${0,999} A 10.0.0.1", /not a modifier/],
  ["$GENERATE 250-300 a$ A 10.0.0.$", /"10.0.0.256"/],
  ["ns CNAME other", /both a CNAME and other records \(see .*lan.zone:4\)/],
  ["@ SOA ns admin 2 1 1 1 1", /second SOA/],
  ["sub SOA ns admin 2 1 1 1 1", /one zone/],
  ["$GENERATE 0-60000 big AAAA ::${0,0,x}", /fit in a message/],
];
Deno.test("each mistake gives one fault, on its line", () => {
  for (const [line, message] of FAULTS) {
    const faults = said(load({ "lan.zone": `${APEX}${line}\n` }).faults);
    assert.equal(faults.length, 1, `${line}: ${faults}`);
    assert.match(faults[0], /^lan.zone:5: /);
    assert.match(faults[0], message);
  }
});

Deno.test("a zone needs an SOA and a TTL, and bytes that are not UTF-8 may be only in comments", () => {
  assert.match(said(load({ "lan.zone": "a 1 A 10.0.0.1" }).faults).join(), /^lan.zone:1: the zone has no SOA/);
  assert.match(read({ "lan.zone": "a A 10.0.0.1\nb A 10.0.0.1" }).faults.join(), /^lan.zone:1: [^,]*no TTL[^,]*$/);
  const latin1 = Uint8Array.from("; café\na 1 TXT café\n", (character) => character.charCodeAt(0));
  assert.match(read({ "lan.zone": latin1 }).faults.join(), /^lan.zone:2: .* not valid UTF-8/);
});

Deno.test("includes that go round by other spellings stop, and faults are counted past a limit", () => {
  assert.match(read({ "lan.zone": "$INCLUDE ./lan.zone\n".repeat(4) }).faults[0], /nested 16 deep/);
  const { faults } = read({ "lan.zone": "a 1 A x\n".repeat(1500) });
  assert.deepEqual([faults.length, faults.at(-1)], [1001, "lan.zone: 1500 faults in all"]);
});

Deno.test("what BIND only warns of loads with a warning", () => {
  const extra =
    "out.side. A 10.0.0.1\nns 5 A 10.0.0.2\nns RRSIG A 13 2 300 20210101000000 20200101000000 1 lan. AAAA\n";
  const { faults, warnings, counts } = load({ "lan.zone": `${APEX}${extra}@ SOA ns admin 1 3600 600 86400 60\n` });
  assert.deepEqual([faults, counts.records], [[], 5]);
  assert.match(said(warnings).join("\n"), /^lan.zone:5: .*outside.*\nlan.zone:6: .*one TTL.*\nlan.zone:7: .*expired/);
});

Deno.test("mutated zone text gives only faults with a place", () => {
  const zone = APEX + Object.values(DIALECT).slice(4).map(([lines]) => `${lines}\n`).join("") +
    's HTTPS 1 . alpn="h2,h3" port=443\nl LOC 52 22 N 4 53 E 0m\nk DS 1 13 1 ' + "ab".repeat(20);
  const insertion = fc.oneof(fc.constantFrom(...'"\\();$@*.{},-\n\t\0é'), fc.string({ maxLength: 3 }));
  const edits = fc.array(fc.tuple(fc.nat(zone.length), fc.nat(6), insertion), { minLength: 1, maxLength: 5 });
  assert.deepEqual(load({ "lan.zone": zone }).faults, []);
  fc.assert(
    fc.property(edits, (list) => {
      const mutated = list.reduce((all, [at, cut, added]) => all.slice(0, at) + added + all.slice(at + cut), zone);
      const { faults, data } = load({ "lan.zone": mutated });
      for (const fault of said(faults)) assert.match(fault, /^lan\.zone:\d+: \S/);
      assert.equal(data[0].zones.length, faults.length > 0 ? 0 : 1);
    }),
    { seed: 1, numRuns: 500 },
  );
});

Deno.test("a record line has absolute names, A-labels and a TTL of 60", () => {
  const lines = ["Bücher.test CNAME münchen.test", "*.dev.test. 1m IN MX 1 mail.test"].map(parseRecordLine);
  assert.deepEqual(text(lines), [
    "xn--bcher-kva.test. 60 CNAME xn--mnchen-3ya.test.",
    "*.dev.test. 60 MX 1 mail.test.",
  ]);
  for (const bad of ["", "a.test 10.0.0.1", "@ A 10.0.0.1", "a.test 2147483648 A 10.0.0.1", "a.test -1 A 10.0.0.1"]) {
    assert.throws(() => parseRecordLine(bad), ValueError, bad);
  }
});
