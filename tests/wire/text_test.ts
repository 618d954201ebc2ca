import assert from "node:assert/strict";
import * as fc from "fast-check";
import { parseIpv6, printIp } from "../../lib/wire/text/addresses.ts";
import { parseName, printName, Type, ValueError } from "../../lib/wire/mod.ts";
import { toAsciiName } from "../../lib/wire/text/names.ts";
import { parseRdata, printRdata } from "../../lib/wire/text/records.ts";
import { layoutOf, parseType } from "../../lib/wire/records/types.ts";
import { findProgram, testWith } from "../support/programs.ts";
import { byteEdits, edited, edits, holds, unlessRefused } from "./arbitraries.ts";
import { SAMPLES } from "./samples.ts";

const generic = (rdata) => `\\# ${rdata.length} ${rdata.toHex()}`;

function reprinted(line, options) {
  const [name] = line.split(" ");
  return printRdata(parseType(name), parseRdata(parseType(name), line.slice(name.length), options));
}

Deno.test("every type of the table goes from text to wire to the same text", () => {
  const table = Object.keys(Type).filter((name) => layoutOf(Type[name]));
  assert.deepEqual(new Set(SAMPLES.map(({ name }) => name)), new Set(table));
  for (const { type, text, rdata } of SAMPLES) assert.equal(printRdata(type, rdata), text);
});

Deno.test("for any data of any type, its own text and its RFC 3597 form give the same bytes", () => {
  for (const { type, rdata } of SAMPLES) {
    assert.deepEqual(parseRdata(type, generic(rdata)), rdata);
    holds(100, byteEdits, (changes) => {
      const mutated = Uint8Array.from(edited(rdata, changes));
      const text = printRdata(type, mutated);
      const accepted = unlessRefused(() => parseRdata(type, generic(mutated)));
      if (!accepted) return assert.match(text, /^\\# /);
      assert.deepEqual([accepted, parseRdata(type, text)], [mutated, mutated]);
    });
  }
});

Deno.test("mutated text is refused with the library's error, or prints as text with the same bytes", () => {
  for (const { type, text } of SAMPLES) {
    holds(100, edits(fc.constantFrom(...' "\\.,:;()=-+/!@#019afzé\n\0')), (changes) => {
      const rdata = unlessRefused(() => parseRdata(type, edited(text, changes).join("")));
      if (rdata) assert.deepEqual(parseRdata(type, printRdata(type, rdata)), rdata);
    });
  }
});

testWith(["named-compilezone"], "BIND reads our text and our bytes as the same records", async () => {
  // BIND refuses MD and MF as obsolete, allows one SOA, and knows the newest types only in some releases.
  const samples = SAMPLES.filter(({ name }) => !/^(MD|MF|SOA|DSYNC|HHIT|BRID|RESINFO|WALLET)$/.test(name));
  const path = await Deno.makeTempFile();
  async function compiled(print) {
    const lines = samples.map((sample, at) =>
      `${at.toString(32).padStart(32, "0")} TYPE${sample.type} ${print(sample)}`
    );
    await Deno.writeTextFile(path, `$TTL 1\n@ SOA a. b. 1 1 1 1 1\n@ NS a.\n${lines.join("\n")}\n`);
    const args = ["-i", "none", "-k", "ignore", "-o", "-", "test", path];
    const { success, stdout, stderr } = await new Deno.Command(findProgram("named-compilezone"), { args }).output();
    assert.ok(success, new TextDecoder().decode(stderr));
    return new TextDecoder().decode(stdout);
  }
  try {
    assert.equal(await compiled(({ text }) => text), await compiled(({ rdata }) => generic(rdata)));
  } finally {
    await Deno.remove(path);
  }
});

Deno.test("the other spellings that zone files use are read", () => {
  const spellings = {
    "soa ns @ ( 1 ; serial\n 2h 15M 1w2d 0 )": "ns.example. example. 1 7200 900 777600 0",
    'TXT plain"quoted"\\065 é': '"plain" "quoted" "A" "\\195\\169"',
    "TXT \\# one": '"#" "one"',
    [`TXT ${"a".repeat(256)}`]: `"${"a".repeat(255)}" "a"`,
    "TYPE1 \\# 4 0a00 0005": "10.0.0.5",
    "NULL \\# 0": "\\# 0",
    "LOC 1 N 2 3 e 4": "1 0 0.000 N 2 3 0.000 E 4.00m 1.00m 10000.00m 10.00m",
    "CERT PGP 0 rsasha256 AQ ID": "3 0 8 AQID",
    "WKS 10.0.0.5 tcp SMTP ftp": "10.0.0.5 6 21 25",
    "DNSKEY zone|KSK DNSSEC ED25519 AQID": "257 3 15 AQID",
    "DNSKEY 0x101 3 15 AQID": "257 3 15 AQID",
    "RRSIG 1 13 2 1h 86400 0 1 @ AQID": "A 13 2 3600 19700102000000 19700101000000 1 example. AQID",
    "EUI48 0-0-5E-0-53-2a": "00-00-5e-00-53-2a",
    "SSHFP 4 9": "4 9",
    "NSAP 0x47.00.05": "0x470005",
    'HTTPS 1 svc port="53" key1=\\002h2': "1 svc.example. alpn=h2 port=53",
  };
  for (const [line, text] of Object.entries(spellings)) {
    assert.equal(reprinted(line, { origin: parseName("example") }), text);
  }
});

Deno.test("bad text is refused with the value and the rule", () => {
  const faults = {
    "A 10.0.0.256": /"10.0.0.256".*0 to 255/,
    "A 10.0.0.05": /leading zero/,
    "A 10.0.0.5 6": /"6" follows the end/,
    "A \\# 3 0a0000": /not valid A data/,
    "A \\# 4 0a": /announces 4 bytes/,
    "AAAA 1::2::3": /not an IPv6 address/,
    "MX 10": /a name should follow/,
    "MX 65536 a": /0 to 65535/,
    'TXT "open': /no closing quote/,
    [`TXT ${"a".repeat(65536)}`]: /at most 65,535/,
    "DS 1 13 2 ABCD": /32 bytes, not 2/,
    "SSHFP 4 1": /20 bytes, not 0/,
    "LOC 90 1 N 0 E 0": /over 90 degrees/,
    "RRSIG A 1 1 1 20230229000000 0 1 . AQID": /not a date/,
    "HTTPS 1 . port=1 port=2": /given twice/,
    "HTTPS 1 . mandatory=port": /mandatory lists port/,
    "HTTPS 1 . no-default-alpn": /needs alpn/,
    "HTTPS 1 . key3=x": /not a value for port/,
    "APL 1:10.0.0.0/33": /0 to 32/,
    "TYPE999 1": /no text form/,
    "BOGUS 1": /not a known record type/,
  };
  for (const [line, message] of Object.entries(faults)) {
    assert.throws(() => reprinted(line), { name: "ValueError", message });
  }
});

Deno.test("names of any bytes survive as text", () => {
  holds(300, fc.array(fc.uint8Array({ minLength: 1, maxLength: 62 }), { maxLength: 4 }), (labels) => {
    const name = Uint8Array.from([...labels.flatMap((label) => [label.length, ...label]), 0]);
    assert.match(printName(name), /^[!-~]+$/);
    assert.deepEqual(parseName(printName(name), parseName("unused")), name);
  });
});

Deno.test("text that is no name is refused", () => {
  for (const text of ["", "..", ".a", "a..b", "a\\", "\\256", "\\1a", "a".repeat(64), "a.".repeat(128)]) {
    assert.throws(() => parseName(text), ValueError);
  }
  assert.throws(() => parseName("a", parseName("a.".repeat(127))), ValueError);
});

Deno.test("Unicode names become A-labels where that is asked for", () => {
  assert.equal(toAsciiName("*._tcp.Bücher。example."), "*._tcp.xn--bcher-kva.example.");
  assert.equal(reprinted("CNAME bücher.", { international: true }), "xn--bcher-kva.");
  assert.equal(reprinted("CNAME bücher."), "b\\195\\188cher.");
  for (const text of ["ü/a", "ü@a", "a.\u00ad", "a\\.ü"]) assert.throws(() => toAsciiName(text), ValueError);
});

Deno.test("IPv6 addresses print as the URL parser prints them, and parse back", () => {
  holds(300, fc.array(fc.constantFrom("0", "0", "10", "abcd"), { minLength: 8, maxLength: 8 }), (groups) => {
    const address = parseIpv6(groups.join(":"));
    assert.equal(`[${printIp(address)}]`, new URL(`http://[${groups.join(":")}]`).hostname);
    assert.deepEqual(parseIpv6(printIp(address)), address);
  });
});
