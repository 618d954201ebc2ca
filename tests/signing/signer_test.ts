import assert from "node:assert/strict";
import { createPrivateKey, generateKeyPairSync } from "node:crypto";
import { compareNames, signedData } from "../../lib/dnssec/canonical.ts";
import { openLibcrypto } from "../../lib/dnssec/crypto/libcrypto.ts";
import { nodeCrypto } from "../../lib/dnssec/crypto/node_crypto.ts";
import { Verifier } from "../../lib/dnssec/crypto/verifier.ts";
import { readSignature } from "../../lib/dnssec/keys.ts";
import { compactNsec } from "../../lib/dnssec/signing/compact_denial.ts";
import { Signer } from "../../lib/dnssec/signing/signer.ts";
import { generateKey, parseKeys } from "../../lib/dnssec/signing/zone_keys.ts";
import { LiveRecords, LocalNames, parseRecordLine } from "../../lib/local/mod.ts";
import { SignedZones } from "../../lib/local/signed/online_dnssec.ts";
import { nameEnd } from "../../lib/wire/name.ts";
import { parseName, printName, Type } from "../../lib/wire/mod.ts";
import { printRdata } from "../../lib/wire/text/records.ts";
import { scenario } from "../resolve/scenario.ts";
import { FakeClock } from "../support/fake_clock.ts";
import { LINES, ORIGIN, zoneText } from "./support.ts";

const [HOUR, DAY] = [3600, 86_400];
const origin = parseName(ORIGIN);
const pem = generateKey();
const [key] = parseKeys(pem, "key.pem");
const setOf = (...values) => values.map((value) => parseRecordLine(`www.${ORIGIN} ${value}`));

for (const [name, provider] of [["OpenSSL", openLibcrypto()], ["node:crypto", nodeCrypto]]) {
  Deno.test({ name: `signatures by ${name} verify by the other library too`, ignore: !provider }, () => {
    const signer = new Signer(provider, new FakeClock());
    const other = new Verifier(provider === nodeCrypto ? openLibcrypto() ?? nodeCrypto : nodeCrypto);
    // One number in 256 starts with a zero byte, which DER leaves out.
    for (let count = provider === nodeCrypto ? 20 : 600; count > 0; count--) {
      const set = setOf(`60 TXT ${count}`, "30 TXT b");
      const { fields, bytes, originalTtl } = readSignature(signer.sign(set, signer.importKey(origin, key)).rdata);
      assert.deepEqual([originalTtl, ...set.map(({ ttl }) => ttl)], [30, 30, 30]);
      assert.ok(other.verify(key.dnskey, signedData(fields, set[0].name, set), bytes));
    }
    other.close();
  });
}

Deno.test("a signature is kept for a day and for its own set, and outlasts any TTL", () => {
  let [now, made] = [1e9, 0];
  const provider = { importPrivateKey: () => ({ sign: () => Uint8Array.of(++made) }) };
  const signer = new Signer(provider, { date: () => now * 1000 });
  const sign = (...values) => signer.sign(setOf(...values), signer.importKey(origin, key));
  const long = `${30 * DAY} TXT ${"x".repeat(200)}`;
  for (const [seconds, wanted] of [[0, 1], [DAY - 1, 1], [1, 2], [-5, 3]]) {
    now += seconds;
    const { ttl, rdata } = sign(long);
    const { inception, expiration } = readSignature(rdata);
    assert.deepEqual([made, inception <= now - HOUR, now + HOUR + ttl < expiration], [wanted, true, true]);
  }
  for (const values of [[`${long}y`], ["60 TXT a"], ["61 TXT a"], ["60 TXT a", "60 TXT b"], ["60 TXT a b"]]) {
    sign(...values);
  }
  assert.equal(made, 8);
});

const files = { "corp.zone": zoneText([...LINES]), "lan.zone": zoneText([`to CNAME www.${ORIGIN}`], "lan.") };
const zoneKeys = [{ origin, keys: [key] }];
scenario("no reply in the cache outlives its signature", {
  flags: "--resolver none --zone @corp.zone --zone @lan.zone",
  files,
  plan: { zoneKeys },
}, async (scene) => {
  for (const name of [`www.${ORIGIN}`, `absent.${ORIGIN}`, "to.lan."]) {
    const expiry = async () => {
      const { reply } = await scene.ask(name, "A", { edns: { dnssecOk: true } });
      return [...reply.records.answers, ...reply.records.authorities].findLast((line) => line.includes(" RRSIG "))
        .split(" ")[7];
    };
    const [entries, first] = [scene.cachedEntries, await expiry()];
    assert.equal(scene.cachedEntries, entries + 1);
    await scene.advance(60_000);
    assert.equal(await expiry(), first);
    await scene.advance((DAY + HOUR) * 1000);
    assert.ok(await expiry() > first, name);
  }
});

Deno.test("a compact denial leads to the very next name, however long its own", () => {
  const [long, rest] = ["a".repeat(63), `${"b".repeat(63)}.${"c".repeat(63)}.${"d".repeat(63)}.${ORIGIN}`];
  const e = (count) => "e".repeat(count);
  for (
    const [name, types, wanted] of [
      [`a.${ORIGIN}`, [], `\\000.a.${ORIGIN}`],
      [`a.${ORIGIN}`, [Type.NS], `a\\000.${ORIGIN}`],
      [`${long}.${ORIGIN}`, [Type.NS], `${long.slice(1)}b.${ORIGIN}`],
      [`${"\\255".repeat(63)}.${ORIGIN}`, [Type.NS], ORIGIN],
      [`${e(47)}.${rest}`, [], `${e(47)}\\000.${rest}`],
      [`${e(46)}\\064\\255.${rest}`, [], `${e(46)}[.${rest}`],
      [`${"\\255".repeat(48)}.${rest}`, [], `${"b".repeat(62)}c.${rest.slice(64)}`],
    ]
  ) {
    const rdata = compactNsec(parseName(name), types, origin);
    assert.equal(printName(rdata), wanted);
    assert.equal(compareNames(parseName(name), rdata.subarray(0, nameEnd(rdata, 0))) < 0, wanted !== ORIGIN);
  }
  const types = [65280, Type.CAA, Type.A, Type.NSEC];
  assert.match(printRdata(Type.NSEC, compactNsec(origin, types, origin)), /\. A RRSIG NSEC CAA TYPE65280$/);
});

Deno.test("a key file is read in any of OpenSSL's forms, and a broken one names its line", () => {
  const sec1 = createPrivateKey(pem).export({ type: "sec1", format: "pem" });
  const parameters = "-----BEGIN EC PARAMETERS-----\nBggqhkjOPQMBBw==\n-----END EC PARAMETERS-----\n";
  for (const text of [sec1, parameters + sec1, `# ours\n\n${pem.replaceAll("\n", " \n\n")}`, pem + pem]) {
    assert.deepEqual(parseKeys(text, "key.pem").map(({ dnskey }) => dnskey), [key.dnskey]);
  }
  const p384 = generateKeyPairSync("ec", { namedCurve: "P-384" }).privateKey.export({ type: "pkcs8", format: "pem" });
  for (const bad of [p384, sec1.slice(0, 90), sec1.slice(0, 90) + pem]) {
    assert.throws(() => parseKeys(pem + bad, "key.pem"), /^UserError: key.pem:7: this is not a whole P-256/);
  }
  assert.throws(() => parseKeys(pem.replace("version 1", "version 2"), "key.pem"), /version 2.*upgrade dnsd/);
  assert.throws(() => parseKeys("\n", "key.pem"), /no private key/);
  assert.throws(() => parseKeys(Array.from({ length: 5 }, generateKey).join(""), "key.pem"), /at most 4 keys/);
});

Deno.test("a denial costs one signature, and none for a client without DO", () => {
  let made = 0;
  const provider = { importPrivateKey: () => ({ sign: () => Uint8Array.of(++made) }) };
  const records = new LiveRecords();
  records.replace(origin, [{ ...parseRecordLine(`${ORIGIN} 60 SOA ns.test. admin.test. 1 60 60 60 60`), row: 1 }]);
  const names = new LocalNames({ hosts: [], zones: [] }, records.shared);
  names.signed = new SignedZones(zoneKeys, new Signer(provider, new FakeClock()));
  for (const dnssecOk of [true, false]) {
    for (let count = 0; count < 10; count++) names.zone(parseName(`n${count}.${ORIGIN}`), Type.A, false, dnssecOk);
    // The SOA's is made once.
    assert.equal(made, 11);
  }
});
