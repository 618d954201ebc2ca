import assert from "node:assert/strict";
import { Rcode } from "../../../lib/wire/mod.ts";
import { A, scenario } from "../scenario.ts";
import * as zone from "./small_zone.ts";

const { ANCHOR, NOW, onlyTypes, signed, SOA, upstreamOf, verdict, WITH_AD, WWW } = zone;
const DO = { edns: { dnssecOk: true } };

function validating(name, flags, steps) {
  const settings = { flags: `--resolver ${A} --dnssec on --trust-anchor @anchor ${flags}`, files: { anchor: ANCHOR } };
  scenario(name, settings, (scene) => {
    scene.clock.dateOffset += NOW * 1000 - scene.clock.date();
    const serve = (replies) => scene.serve(A, upstreamOf(replies));
    const resolve = (name, more) => scene.resolve(name, "A", { ...WITH_AD, ...more });
    return steps({ scene, serve, resolve, verdictOf: async (...question) => verdict(await resolve(...question)) });
  });
}

validating("a query that has a place is not shed for its keys", "--max-concurrent-queries 1", async (each) => {
  each.serve();
  assert.equal(await each.verdictOf("www.tld."), "NOERROR AD");
});

validating("a signer's clock may be a little ahead of ours", "", async ({ serve, verdictOf }) => {
  serve({
    "www.tld. A": { answers: signed([WWW], { from: NOW + 30 }) },
    "early.tld. A": { answers: signed(["early.tld. 300 A 198.51.100.1"], { from: NOW + 7200 }) },
  });
  assert.deepEqual([await verdictOf("www.tld."), await verdictOf("early.tld.")], ["NOERROR AD", "SERVFAIL"]);
});

validating("a signed zone needs no DS from a parent that is unsigned", "", async ({ serve, verdictOf }) => {
  const island = (name) => ({ answers: signed([`${name} 300 A 198.51.100.1`], { signer: name }) });
  serve({
    "plain.tld. DS": onlyTypes("plain.tld.", "NS RRSIG NSEC"),
    "island.plain.tld. A": island("island.plain.tld."),
    "island.tld. A": island("island.tld."),
  });
  assert.deepEqual([await verdictOf("island.plain.tld."), await verdictOf("island.tld.")], ["NOERROR", "SERVFAIL"]);
});

validating("a compact denial is NXDOMAIN to whoever does not see its proof", "", async ({ serve, verdictOf }) => {
  serve({
    "gone.tld. A": onlyTypes("gone.tld.", "RRSIG NSEC NXNAME"),
    "restored.tld. A": onlyTypes("restored.tld.", "RRSIG NSEC NXNAME", Rcode.NXDOMAIN),
    "empty.tld. A": onlyTypes("empty.tld.", "RRSIG NSEC"),
    "forged.tld. A": onlyTypes("forged.tld.", "RRSIG NSEC", Rcode.NXDOMAIN),
  });
  assert.equal(await verdictOf("gone.tld."), "NXDOMAIN AD");
  assert.equal(await verdictOf("gone.tld.", DO), "NOERROR AD");
  assert.equal(await verdictOf("restored.tld."), "NXDOMAIN AD");
  assert.equal(await verdictOf("empty.tld."), "NOERROR AD");
  assert.equal(await verdictOf("forged.tld."), "SERVFAIL");
});

/** Swapping two 16-bit words keeps the checksum. */
function keyWithSameTag(word) {
  const words = new Uint16Array(zone.PUBLIC_KEY.slice().buffer);
  [words[0], words[word]] = [words[word], words[0]];
  return zone.keyLine(new Uint8Array(words.buffer));
}

for (const [others, expected] of [[3, "NOERROR AD"], [4, "SERVFAIL"]]) {
  validating(`a key that follows ${others} others with its tag gives ${expected}`, "", async ({ serve, verdictOf }) => {
    const keys = [...Array.from({ length: others }, (_, at) => keyWithSameTag(at + 1)), ANCHOR];
    serve({ "tld. DNSKEY": { answers: signed(keys) } });
    assert.equal(await verdictOf("www.tld."), expected);
  });
}

validating("the NSEC3 hashes for one answer are bounded", "", async ({ serve, resolve }) => {
  const nsec3 = signed([`${"0".repeat(32)}.tld. 300 NSEC3 1 0 100 - ${"0".repeat(31)}1 A`]);
  const name = `${"a.".repeat(40)}tld.`;
  serve({ [`${name} A`]: { rcode: Rcode.NXDOMAIN, authorities: [...SOA, ...nsec3] } });
  assert.match(new TextDecoder().decode((await resolve(name)).bytes), /too many NSEC3 hashes/);
});

validating("the lookups for one answer are bounded", "", async ({ scene, serve, resolve }) => {
  const name = `${"a.".repeat(100)}tld.`;
  serve((asked, type) =>
    ({ A: { answers: [`${asked} 300 A 198.51.100.1`] }, DS: onlyTypes(asked, "RRSIG NSEC") })[type]
  );
  assert.match(new TextDecoder().decode((await resolve(name)).bytes), /too many lookups/);
  assert(scene.sent.length <= 64, String(scene.sent.length));
});

validating("an answer from which private addresses are taken loses AD", "--rebind-protection", async (each) => {
  each.serve({
    "www.tld. A": { answers: signed([WWW.replace("198.51.100.1", "9.9.9.9"), "www.tld. 300 A 192.168.1.1"]) },
  });
  for (const _ of ["fetched", "cached"]) assert.doesNotMatch(await each.verdictOf("www.tld."), /AD/);
});

validating("ANY is not denied by a record that lists other types", "", async ({ scene, serve }) => {
  serve({
    "www.tld. ANY": onlyTypes("www.tld.", "A RRSIG NSEC"),
    "empty.tld. ANY": onlyTypes("empty.tld.", "RRSIG NSEC"),
  });
  const verdictOf = async (name) => verdict(await scene.resolve(name, "ANY", { ...WITH_AD, transport: "tcp" }));
  assert.deepEqual([await verdictOf("www.tld."), await verdictOf("empty.tld.")], ["SERVFAIL", "NOERROR AD"]);
});
