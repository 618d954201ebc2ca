import assert from "node:assert/strict";
import { parseName } from "../../lib/wire/mod.ts";
import { listsOf, loadLists } from "./support.ts";
import { load, short } from "../local/support.ts";

const PROBES = ["ads.test", "x.ads.test", "bads.test", "ads.test.org", "test"];
const blocked = (names, probes = PROBES) => probes.filter((name) => names.blockedBy(parseName(name)));

const FORMS = {
  "the name alone": [["ads.test"], [
    "ads.test",
    "ADS.test. # note",
    "0.0.0.0 ads.test",
    "127.0.0.1\tlocalhost ads.test#note",
    ":: ads.test",
    "|ads.test^",
    "ads.test CNAME .",
    "ADS.test. 300 IN cname rpz-drop. ; note",
    "ads.test\tIN 1h A 0.0.0.0",
    'local-data: "ads.test. 60 IN AAAA ::"',
    "/^ads\\.test$/",
    "^A[c-e]s\\.[[:alpha:]]{4}$ # note",
    "^(?#note)ads?\\.test$;reply=nxdomain",
  ]],
  "the name and all below it": [["ads.test", "x.ads.test"], [
    "||ads.test^",
    "||ADS.test^| ! note",
    "||ads.test",
    "||ads.test^$important",
    "address=/ads.test/",
    "address=/other.org/.ads.test/0.0.0.0",
    "address=/ads.test/#",
    "server=/ads.test/",
    "local=/ads.test/ # note",
    "||a*s.test^",
    "*.ads.test",
    "*.ads.test. ; note",
    ".ads.test",
    "+.ads.test",
    'local-zone: "ads.test." always_nxdomain',
    "server: local-zone: ads.test static # note",
    'server:\n  local-zone: "ads.test" redirect\n  local-data: "ads.test A 127.0.0.1"',
    "(\\.|^)ads\\.test$",
    "^(.+[_.-])?ads[0-9]*\\.test$",
    "/(?i)\\bADS\\.test\\z/$important",
    "0.0.0.0 *.ads.test ! note",
  ]],
  "only the names below": [["x.ads.test"], [
    "*.ads.test^",
    ".ads.test^",
    "||*.ads.test^",
    "address=/*.ads.test/",
    "*.ads.test CNAME .",
    "[a-z]\\.ads\\.tes[st]",
    "local=/other.org/*.ads.test/",
  ]],
  "every ending": [["ads.test.org"], ["||ads.test.", "||ads.test.*^"]],
  "nothing": [[], [
    "# ads.test",
    "! ads.test",
    "[Adblock Plus 2.0]",
    "255.255.255.255 broadcasthost",
    "fe80::1%lo0 localhost",
    "0.0.0.0 0.0.0.0",
    "@@||ads.test^",
    "||ads.test^$badfilter",
    "$TTL 1h",
    "server:",
  ]],
};
for (const [what, [expected, lines]] of Object.entries(FORMS)) {
  Deno.test(`lines that block ${what}`, () => {
    for (const line of lines) {
      const { names, warnings } = loadLists({ "a.list": line });
      assert.deepEqual([blocked(names), warnings], [expected, []], line);
    }
  });
}

Deno.test("a line that says more than a name is skipped whole, and reported", () => {
  const lines = [
    "||ads.test/banner.gif",
    "||ads.test^$third-party",
    "||ads.test^$dnstype=A,client=tv",
    "||ads.test^$dnstype=NOSUCH",
    "||ads.test^$dnstype=~CNAME",
    "||ads.test^$denyallow=*.ads.test",
    "||ads.test^$dnsrewrite=10.0.0.1",
    "||ads.test^$",
    "$important",
    "||ads.test^*/x",
    "||ads.test:8080^",
    "ads.test##.banner",
    "ads.test#@#.banner",
    "ads.test#$#x",
    "##.banner",
    "/^https?:\\/\\/ads\\./",
    "/ads/banner/",
    "/ads/*",
    "/ads\\.test/$script",
    "/(a)d\\1/",
    "/ads(?!x)/",
    "/(ads/",
    "/ads)/",
    "/[z-a]ds/",
    "/(a{100}){100}/",
    "/ads|/",
    "/bücher/",
    ".*",
    "^.*$",
    "^ads{~1}\\.test$",
    "^ads\\.;reply=10.0.0.1",
    "^ads\\.;querytype=OTHER",
    "^[[:nosuch:]]ds",
    "&ads[0-9]=",
    "ads.test##div[a-z]",
    "(function(){a||b})();",
    "ads.test CNAME other.test.",
    "ads.test CNAME rpz-tcp-only.",
    "ads.test A 10.0.0.1",
    "ads.test.rpz-nsdname CNAME .",
    "32.1.0.0.10.rpz-client-ip CNAME .",
    "* CNAME .",
    "a*s.test CNAME .",
    "$INCLUDE more.rpz",
    'local-zone: "." refuse',
    'local-zone: "ads.test" nodefault',
    'local-zone: "ads.test" redirect',
    'local-data: "ads.test A 10.0.0.1"',
    "https://ads.test/x",
    "*",
    "||*^",
    "*.*",
    "10.0.0.1 ads.test",
    "0.0.0.0",
    "||10.0.0.1/8",
    "0.0.0.0/0",
    "10.0.0.256",
    "||10.0.0.1^$dnstype=A",
    "server=/ads.test/10.0.0.1",
    "address=/ads.test/10.0.0.1",
    "address=/#/",
    "address=//",
    "||192.0.2.1*^",
    "||ads..*^",
    ".gif",
    "!#include more.txt",
    "test",
    "see ads.test",
    "A list of ads",
    `${"x".repeat(64)}.ads.test`,
    `ads.test${" ".repeat(500_000)}x`,
  ];
  for (const line of lines) {
    const { names, counts, warnings } = loadLists({ "a.list": `\n${line}` });
    assert.deepEqual([blocked(names), counts.blockRules, warnings.map(({ place }) => short(place))], [[], 0, [
      "a.list:2",
      "a.list",
    ]], line);
  }
});

Deno.test("an exception lifts blocks in every list, unless they are important", () => {
  const names = listsOf({
    "a.list": "||test^\n0.0.0.0 x.ok.test\n||firm.ok.test^$important\n",
    "b.list": "@@||ok.test^\n@@||free.firm.ok.test^$important\n@@||cdn*.test^\nserver=/mine.test/#\n",
  });
  const probes = ["a.test", "x.ok.test", "firm.ok.test", "free.firm.ok.test", "cdn7.test", "a.mine.test"];
  assert.deepEqual(blocked(names, probes), ["a.test", "firm.ok.test"]);
});

Deno.test("a verdict names the rule and its line", () => {
  const names = listsOf({ "a.list": "! ads\n||ads.test^\n0.0.0.0 bücher.test\n||t*k.test^\n" });
  const verdicts = ["x.ads.test", "xn--bcher-kva.test", "track.test"].map((name) => names.blockedBy(parseName(name)));
  assert.deepEqual(verdicts.map(({ rule, place }) => `${short(place)} ${rule}`), [
    "a.list:2 ||ads.test^",
    "a.list:3 xn--bcher-kva.test",
    "a.list:4 ||t*k.test^",
  ]);
});

Deno.test("a rule with an open start or end, or a final dot, matches what its author saw it match", () => {
  const probes = ["ads.test", "x.ads.test", "ads-1.test", "my-ads.test", "x.my-ads.test"];
  const cases = {
    "-ads.test^": ["my-ads.test", "x.my-ads.test"],
    "||ads-": ["ads-1.test"],
    "ads*.test.": ["ads.test", "ads-1.test"],
    "||ads-*.test.^": ["ads-1.test"],
    "*.ads*.test": ["ads.test", "x.ads.test", "ads-1.test"],
    "||.ad*.test^": ["x.ads.test"],
    "address=/*-ads.test/": ["my-ads.test", "x.my-ads.test"],
  };
  for (const [line, expected] of Object.entries(cases)) {
    const names = listsOf({ "a.list": line });
    assert.deepEqual(blocked(names, probes), expected, line);
    const { rule } = names.blockedBy(parseName(expected[0]));
    assert.deepEqual(blocked(listsOf({ "a.list": rule }), probes), expected, `${line}, shown as ${rule}`);
  }
});

Deno.test("a wildcard exception covers its domain too", () => {
  assert.deepEqual(blocked(listsOf({ "a.list": "||test^\n@@*.ads.test" })), ["bads.test", "test"]);
});

Deno.test("a file that does nothing fails a check, unless comments are all that it holds", () => {
  const failsCheck = (files) => loadLists(files).warnings.some((warning) => warning.failsCheck);
  const lists = ["no rule here", "", "\n \n", "# none yet", "no rule here\n@@||ok.test^"];
  assert.deepEqual(lists.map((text) => failsCheck({ "a.list": text })), [true, true, true, false, false]);
  const hostsFail = (text) => load({ "a.hosts": text }).warnings.some((warning) => warning.failsCheck);
  assert.deepEqual(["nas 10.0.0.7", ""].map(hostsFail), [true, false]);
});

Deno.test("a verdict tells an exception from a block, and from no rule", () => {
  const { names } = loadLists({ "a.list": "||ads.test^\n@@||ok.ads.test^$important\n" });
  const [block, exception, none] = ["ads.test", "ok.ads.test", "x.test"].map((name) =>
    names.verdictFor(parseName(name))
  );
  assert.deepEqual([block.rule, block.isAllowed], ["||ads.test^", false]);
  assert.deepEqual([exception.rule, exception.isAllowed], ["@@||ok.ads.test^$important", true]);
  assert.equal(none, undefined);
});
