import assert from "node:assert/strict";
import { parseAddress } from "../../lib/wire/address.ts";
import { parseName, Type } from "../../lib/wire/mod.ts";
import { SAVES, short } from "../local/support.ts";
import { listsOf, loadLists } from "./support.ts";

const gist = (verdict) => !verdict ? "-" : verdict.isAllowed ? "allowed" : verdict.isNoData ? "nodata" : "blocked";

/** A key of `expected` is a name with perhaps a type, or an address. */
function assertVerdicts(files, expected, { skipped = 0, ...settings } = {}) {
  const { names, counts, warnings } = loadLists(typeof files === "string" ? { "a.list": files } : files, settings);
  const verdicts = Object.keys(expected).map((question) => {
    const [name, type = "A"] = question.split(" ");
    const isAddress = /:|\d$/.test(name);
    const verdict = isAddress
      ? names.verdictForAddress(parseAddress(name))
      : names.verdictFor(parseName(name), Type[type]);
    return [question, gist(verdict)];
  });
  assert.deepEqual(Object.fromEntries(verdicts), expected);
  assert.equal(counts.skippedLines, skipped, JSON.stringify(warnings));
}

Deno.test("with --block-subdomains, only plain and hosts lines gain the names below", () => {
  const files = {
    "a.list": "a.test\n0.0.0.0 b.test\n::  C.test # x\n|d.test^\ne.test CNAME .\n^f\\.test$",
    "allow.list": "ok.a.test",
  };
  assertVerdicts(files, {
    "x.a.test": "blocked",
    "x.b.test": "blocked",
    "x.c.test": "blocked",
    "x.d.test": "-",
    "x.e.test": "-",
    "x.f.test": "-",
    "x.ok.a.test": "allowed",
  }, { blockSubdomains: true });
});

const POLICY = `$TTL 2h
$ORIGIN rpz.example.
@ IN SOA localhost. root.localhost. (
    2024010101 ; serial
    6h 1h 1w
    2h
  )
  IN NS localhost.
  3600 IN TXT "a policy"
ads.test CNAME .
*.ads.test CNAME .
ok.ads.test CNAME rpz-passthru.
old.ads.test CNAME old.ads.test.
*.cdn.test CNAME rpz-passthru.
bad.cdn.test CNAME .
empty.test.rpz.example. CNAME *.
sink.test A 0.0.0.0
          AAAA ::
outside.test. CNAME .
24.0.2.0.192.rpz-ip CNAME .
32.7.2.0.192.rpz-ip CNAME rpz-passthru.
48.zz.1.db8.2001.rpz-ip CNAME .
$ORIGIN deep.test.rpz.example.
a CNAME .
ns IN CNAME .
`;

for (const [how, save] of Object.entries({ "as it is": (text) => text, ...SAVES })) {
  Deno.test(`a policy zone is read by its origin, and its closest rule decides: ${how}`, () => {
    assertVerdicts({ "a.rpz": save(POLICY) }, {
      "ads.test": "blocked",
      "x.ads.test": "blocked",
      "ok.ads.test": "allowed",
      "old.ads.test": "allowed",
      "x.cdn.test": "allowed",
      "bad.cdn.test": "blocked",
      "empty.test": "nodata",
      "sink.test": "blocked",
      "outside.test": "-",
      "localhost": "-",
      "a.deep.test": "blocked",
      "ns.deep.test": "blocked",
      "192.0.2.1": "blocked",
      "192.0.2.7": "allowed",
      "2001:db8:1::5": "blocked",
      "2001:db8:2::5": "-",
    }, { skipped: 1 });
  });
}

Deno.test("a policy zone is read as BIND and dig write it, and an SOA that is left open hides no rule", () => {
  const expected = { "ads.test": "blocked", "ads.test.rpz": "-" };
  assertVerdicts(
    "$ORIGIN .\nrpz IN SOA ns. admin. (\n1\n2\n3\n4\n5 )\nNS ns.\n$ORIGIN test.rpz.\nads CNAME .",
    expected,
  );
  assertVerdicts("rpz. 60 IN SOA ns. admin. 1 2 3 4 5\nads.test.rpz. 60 IN CNAME .", expected);
  assertVerdicts("@ SOA ns. admin. ( 1 2 3\nads.test CNAME .", expected);
});

Deno.test("of Unbound's zones the closest decides, and a redirect blocks only if it leads nowhere", () => {
  const text = `server:
    local-zone: "ads.test." always_null
    local-zone: "ok.ads.test." transparent
    local-data: "ok.ads.test. A 0.0.0.0"
    local-zone: "bad.ok.ads.test." refuse
    local-zone: "empty.test" always_nodata
    local-zone: "search.test" redirect
    local-data: "search.test CNAME safe.search.test"`;
  assertVerdicts(text, {
    "x.ads.test": "blocked",
    "ok.ads.test": "blocked",
    "x.ok.ads.test": "allowed",
    "x.bad.ok.ads.test": "blocked",
    "x.empty.test": "nodata",
    "search.test": "-",
  }, { skipped: 2 });
});

Deno.test("$dnstype holds for its types alone, and never denies that the name exists", () => {
  const text = `||six.test^$dnstype=AAAA|https
    ||four.test^$dnstype=~A
    ||v*.test^$dnstype=MX|~TXT
    $dnstype=ANY
    ||mail.test^
    @@||mail.test^$dnstype=TXT
    ||all.test^$dnstype=A
    ||all.test^`;
  assertVerdicts(text, {
    "six.test": "-",
    "x.six.test AAAA": "nodata",
    "six.test HTTPS": "nodata",
    "four.test": "-",
    "four.test TXT": "nodata",
    "x.v1.test MX": "nodata",
    "v1.test": "-",
    "other.test ANY": "nodata",
    "mail.test TXT": "allowed",
    "mail.test": "nodata",
    "all.test": "blocked",
  });
});

Deno.test("$denyallow leaves domains out of its own rule, and out of no other", () => {
  const many = Array.from({ length: 2000 }, (_, n) => `good${n}.top`).join("|");
  assertVerdicts(`||*.top^$denyallow=${many}\n||ads.good1.top^\n/^ad\\d/$denyallow=ok.test`, {
    "bad.top": "blocked",
    "top": "-",
    "x.good1999.top": "-",
    "xgood1.top": "blocked",
    "ads.good1.top": "blocked",
    "ad1.test": "blocked",
    "ad1.ok.test": "-",
  });
  assertVerdicts("*$denyallow=com|net", { "a.com": "-", "a.org": "blocked" });
});

Deno.test("$badfilter cancels the same rule in any list, and brings back the one that it outranked", () => {
  const rules = ["||a.test^", "@@||b.test^", "||c.test^$important", "@@||d*.test^", "/^e+\\./", "||192.0.2.1^"];
  const files = {
    "a.list": `${rules.join("\n")}\na.test\n||b.test^\n||c.test^\n@@||x.c.test^\n||d*.test^\n||f.test^$dnstype=A|MX`,
    "b.list": [...rules, "||f.test^$dnstype=MX|A", "@@||mine.test^"]
      .map((rule) => `${rule}${/\$\w/.test(rule) ? "," : "$"}badfilter`).join("\n"),
    "allow.list": "||mine.test^",
  };
  assertVerdicts(files, {
    "a.test": "blocked",
    "x.a.test": "-",
    "b.test": "blocked",
    "c.test": "blocked",
    "x.c.test": "allowed",
    "d1.test": "blocked",
    "ee.test": "-",
    "f.test": "-",
    "192.0.2.1": "-",
    "mine.test": "allowed",
  });
});

Deno.test("Pi-hole's options narrow or invert an expression", () => {
  assertVerdicts("^six\\.;querytype=AAAA,HTTPS\nfour;querytype=!A\n.*;querytype=ANY\n^no[0-9];reply=nodata", {
    "six.test": "-",
    "six.test AAAA": "nodata",
    "a.four.test": "-",
    "a.four.test MX": "nodata",
    "x.test ANY": "nodata",
    "no1.test": "nodata",
  });
  assertVerdicts("(^|\\.)school\\.test$;invert", { "www.school.test": "-", "game.test": "blocked" });
  assertVerdicts({ "a.list": "||test^", "allow.list": "^cdn[0-9]+\\." }, {
    "cdn7.test": "allowed",
    "cdn.test": "blocked",
  });
});

Deno.test("rules on addresses match addresses, and no names", () => {
  const text = String.raw`||192.0.2.1^
    198.51.100.0/25 ; note
    @@||198.51.100.9^
    ||203.0.113.*^
    ||2001:db8::1^
    ::/8
    /^192\.0\.2\.(2[0-9]|3[0-2])$/`;
  assertVerdicts(text, {
    "192.0.2.1": "blocked",
    "192.0.2.2": "-",
    "198.51.100.127": "blocked",
    "198.51.100.128": "-",
    "198.51.100.9": "allowed",
    "203.0.113.77": "blocked",
    "2001:db8::1": "blocked",
    "192.0.2.31": "blocked",
    "192.0.2.33": "-",
    "192.0.2.31.in-addr.arpa PTR": "-",
  });
});

Deno.test("a verdict names a rule of any form, and its line", () => {
  const names = listsOf({
    "a.list":
      "*.a.test CNAME .\n^b+\\.;querytype=A\n||c.test^$denyallow=ok.c.test,important\n24.0.2.0.192.rpz-ip CNAME .",
  });
  const verdicts = ["x.a.test", "bb.test", "c.test"].map((name) => names.verdictFor(parseName(name), Type.A));
  verdicts.push(names.verdictForAddress(parseAddress("192.0.2.9")));
  assert.deepEqual(verdicts.map(({ rule, place }) => `${short(place)} ${rule}`), [
    "a.list:1 ||*.a.test^",
    "a.list:2 /^b+\\./$dnstype=A",
    "a.list:3 ||c.test^$important,denyallow=ok.c.test",
    "a.list:4 192.0.2.0/24",
  ]);
});
