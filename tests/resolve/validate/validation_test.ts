// A forwarder in front of what NSD says of the signed hierarchy. The clock is faked, and replies can be altered.
import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Flag, Rcode } from "../../../lib/wire/mod.ts";
import { ask, eventually, replyTo, startUpstream } from "../../support/dns.ts";
import { tempFolder } from "../../support/dnsd.ts";
import { testWith } from "../../support/programs.ts";
import { A, B, play } from "../scenario.ts";
import { QUESTIONS, signHierarchy, SIGNING_TOOLS, startNsd } from "./signed_hierarchy.ts";

const GOOD = "ecdsap256sha256.tld.";
const WITH_NSEC3 = "ed25519-nsec3.tld.";
const SECTIONS = ["answers", "authorities"];
const DO = { edns: { dnssecOk: true } };

let recorded;
async function record() {
  using folder = tempFolder();
  const unused = startUpstream();
  unused.close();
  await using _nsd = startNsd(folder.path, signHierarchy(folder.path).flat(), "127.0.0.1", unused.port);
  await eventually(() => ask(unused.port, ".", "SOA", { timeout: 200 }).catch(() => false));
  const zones = [
    GOOD,
    WITH_NSEC3,
    ..."ed25519 unsigned expired brief costly bare-data".split(" ").map((l) => `${l}.tld.`),
  ];
  const replies = new Map();
  const questions = zones.flatMap((zone) =>
    QUESTIONS.flatMap(([prefix, type]) => [[prefix + zone, type], [prefix + zone, "DS"]])
  );
  for (
    const [name, type] of [[".", "DNSKEY"], [`wild.${GOOD}`, "DS"], ["tld.", "DS"], ["tld.", "DNSKEY"], ...questions]
  ) {
    const { rcode, records } = await ask(unused.port, name, type, { ...DO, tcp: true });
    const authorities = records.authorities.filter((line) => !/^\S+ \d+ (RRSIG )?NS /.test(line));
    replies.set(`${name} ${type}`, { rcode, answers: records.answers, authorities });
  }
  return { replies, anchor: Deno.readTextFileSync(`${folder.path}/anchor`) };
}

/** An upstream's script. `alter` may change each reply's contents. */
const upstream = ({ replies }, alter = (contents) => contents) => (query) => {
  const [{ name, type }] = query.questions;
  const contents = replies.get(`${name} ${type}`) ?? { rcode: Rcode.SERVFAIL, answers: [], authorities: [] };
  return replyTo(query, alter(structuredClone(contents), query.questions[0]));
};

const edited = (edit) => (contents) => ({
  ...contents,
  ...Object.fromEntries(SECTIONS.map((s) => [s, edit(contents[s])])),
});
const stripped = edited((lines) => lines.filter((line) => !/ (RRSIG|NSEC3?) /.test(line)));

function validating(name, flags, steps) {
  testWith(SIGNING_TOOLS, name, async () => {
    const hierarchy = await (recorded ??= record());
    const base = `--resolver ${A} --dnssec on --trust-anchor @anchor --strategy ordered`;
    const files = { anchor: hierarchy.anchor, other: `. DS 1 13 2 ${"00".repeat(32)}` };
    await play({ flags: `${base} ${flags}`, files }, async (scene) => {
      scene.clock.dateOffset = Math.floor(Date.now() / 1000) * 1000;
      scene.serve(A, upstream(hierarchy));
      const resolve = (name, type = "A", more = {}) => scene.resolve(name, type, { flags: Flag.RD | Flag.AD, ...more });
      await steps({ scene, resolve, base, alter: (alter, at = A) => scene.serve(at, upstream(hierarchy, alter)) });
    });
  });
}

function verdict({ status, flags, edns }) {
  const errors = edns?.options.filter(({ code }) => code === 15).map(({ data }) => `EDE ${data[1]}`) ?? [];
  return [status, ...flags & Flag.AD ? ["AD"] : [], ...errors].join(" ");
}

validating("AD goes only to a client that set AD or DO, and signatures only with DO", "", async ({ resolve }) => {
  for (const _ of ["fetched", "cached"]) {
    const [plain, withAd] = [await resolve(`www.${GOOD}`, "A", { flags: Flag.RD }), await resolve(`www.${GOOD}`)];
    const withDo = await resolve(`www.${GOOD}`, "A", { flags: Flag.RD, ...DO });
    assert.deepEqual([plain, withAd, withDo].map(verdict), ["NOERROR", "NOERROR AD", "NOERROR AD"]);
    assert.deepEqual([plain, withAd, withDo].map(({ values }) => values.length), [2, 2, 3]);
    assert.equal(plain.flags, Flag.QR | Flag.RD | Flag.RA);
  }
});

validating("an upstream's own AD counts for nothing", "", async ({ resolve, alter }) => {
  alter((contents) => ({ ...contents, flags: Flag.AD }));
  assert.equal(verdict(await resolve("www.unsigned.tld.")), "NOERROR");
});

validating("a bogus answer has its extended error, and is remembered briefly", "", async ({ scene, resolve }) => {
  assert.equal(verdict(await resolve("www.expired.tld.")), "SERVFAIL EDE 7");
  assert.equal(verdict(await resolve("www.bare-data.tld.")), "SERVFAIL EDE 10");
  const sent = scene.sent.length;
  assert.equal(verdict(await resolve("www.expired.tld.")), "SERVFAIL EDE 7");
  assert.equal(scene.sent.length, sent);
  await scene.advance(6000);
  await resolve("www.expired.tld.");
  assert(scene.sent.length > sent);
});

validating("CD gets bogus data, which reaches nobody else", "", async ({ resolve }) => {
  for (const _ of ["fetched", "cached"]) {
    const unchecked = await resolve("www.expired.tld.", "A", { flags: Flag.RD | Flag.CD | Flag.AD });
    assert.deepEqual([verdict(unchecked), unchecked.values.length], ["NOERROR", 2]);
    assert.equal((await resolve("www.expired.tld.")).status, "SERVFAIL");
  }
});

validating("an upstream that strips signatures is passed over, and named once", `--resolver ${B}`, async (each) => {
  const { scene, resolve, alter } = each;
  alter(stripped);
  alter(undefined, B);
  for (const label of ["www", "alias", "a.wild"]) {
    assert.equal(verdict(await resolve(`${label}.${GOOD}`)), "NOERROR AD");
  }
  const warnings = scene.logged.filter(({ message }) => message.includes("strips"));
  assert.deepEqual(warnings.map(({ fields }) => fields.upstream.includes(A)), [true]);
});

validating("stripped signatures are no reason to stop validating", "", async ({ scene, resolve, alter }) => {
  alter(stripped);
  for (const name of [`www.${GOOD}`, "www.unsigned.tld."]) assert.equal((await resolve(name)).status, "SERVFAIL");
  assert.equal(scene.logged.filter(({ message }) => message.includes("strips")).length, 1);
});

validating("a TTL ends with the signature, whatever --min-ttl says", "--min-ttl 86400", async ({ scene, resolve }) => {
  const { answers: [{ ttl }] } = await resolve("www.brief.tld.");
  assert(ttl > 0 && ttl <= 1800, String(ttl));
  await scene.advance(1_801_000);
  assert.equal(verdict(await resolve("www.brief.tld.")), "SERVFAIL EDE 7");
});

validating("more than 100 iterations count as insecure", "", async ({ resolve }) => {
  assert.equal(verdict(await resolve("nothing.costly.tld.")), "NXDOMAIN EDE 27");
});

validating("a change of validation leaves no entry of before in use", "", async ({ scene, resolve, base }) => {
  await scene.reload(`--resolver ${A}`);
  assert.equal(verdict(await resolve("www.expired.tld.")), "NOERROR");
  await scene.reload(base);
  assert.equal((await resolve("www.expired.tld.")).status, "SERVFAIL");
  assert.equal(verdict(await resolve(`www.${GOOD}`)), "NOERROR AD");
  await scene.reload(`${base} --insecure expired.tld`);
  assert.equal(verdict(await resolve("www.expired.tld.")), "NOERROR");
  await scene.reload(base.replace("@anchor", "@other"));
  assert.equal(verdict(await resolve(`www.${GOOD}`)), "SERVFAIL EDE 9");
});

validating(
  "own names, forwarded domains and private reverse names need no --insecure",
  `--record 'nas.${GOOD} A 192.168.1.2' --forward corp=${B}`,
  async ({ resolve, alter }) => {
    const answer = (_, { name, type }) => ({
      answers: [`${name} 60 ${type} ${type === "A" ? "10.1.1.1" : "pc.corp."}`],
    });
    for (const at of [A, B]) alter(answer, at);
    for (const question of [[`nas.${GOOD}`], ["pc.corp."], ["1.1.1.10.in-addr.arpa.", "PTR"]]) {
      const reply = await resolve(...question);
      assert.deepEqual([verdict(reply), reply.values.length], ["NOERROR", 1]);
    }
  },
);

validating("a clock far in the past waives the dates alone, until it is set", "", async ({ scene, resolve }) => {
  const right = scene.clock.dateOffset;
  scene.clock.dateOffset = Date.UTC(2001, 0, 1);
  for (const name of [`www.${GOOD}`, "www.expired.tld."]) assert.equal(verdict(await resolve(name)), "NOERROR");
  assert.equal((await resolve("www.bare-data.tld.")).status, "SERVFAIL");
  assert.equal(scene.logged.filter(({ message }) => message.includes("clock is behind")).length, 1);
  scene.clock.dateOffset = right;
  assert.equal(verdict(await resolve(`www.${GOOD}`)), "NOERROR AD");
  assert.equal((await resolve("www.expired.tld.")).status, "SERVFAIL");
});

validating("a flood of bad signatures is given up after a few", "", async ({ resolve, alter }) => {
  const many = (line) => Array.from({ length: 40 }, (_, n) => line.replace(/(RRSIG A \d+ \d+) \d+/, `$1 ${n + 1}`));
  alter(edited((lines) => lines.flatMap((line) => line.includes("RRSIG A ") ? [...many(line), line] : [line])));
  const { status, bytes } = await resolve(`www.${GOOD}`);
  assert.equal(status, "SERVFAIL");
  assert.match(new TextDecoder().decode(bytes), /too many signature checks/);
});

validating("no answer with changed, added or removed records gets AD", "--no-cache", async ({ resolve, alter }) => {
  const questions = [GOOD, WITH_NSEC3].flatMap((zone) => QUESTIONS.map(([prefix, type]) => [prefix + zone, type]));
  const meaning = ({ status, records }) => [status, ...records.answers.map((line) => line.replace(/ \d+/, "")).sort()];
  const truths = [];
  for (const question of questions) truths.push(await resolve(...question));
  assert(truths.filter(({ flags }) => flags & Flag.AD).length > 25);
  const { replies } = await recorded;
  const genuine = questions.flatMap((each) => SECTIONS.flatMap((section) => replies.get(each.join(" "))[section]));
  const CHANGES = [
    (lines, at) => lines.splice(at, 1),
    (lines, at, n) => lines.splice(at, 0, genuine[n % genuine.length]),
    (lines, at, n) => lines.splice(at, 1, genuine[n % genuine.length]),
    (lines, at, n, name) => lines.splice(at, 0, `${name} 60 ${n % 2 ? "A 203.0.113.1" : "CNAME www.ed25519.tld."}`),
    (lines, at, _, name) => lines[at] &&= lines[at].replace(/^\S+/, name),
    (lines, at) => lines[at] &&= lines[at].replace("198.51", "203.0").replace(/(CNAME|NSEC) (?=[a-z])/, "$1 x"),
    (lines, _, n) =>
      lines.splice(0, lines.length, ...replies.get(questions[n % questions.length].join(" ")).authorities),
  ];
  const change = fc.tuple(fc.nat(CHANGES.length - 1), fc.nat(1), fc.nat(7), fc.nat(9999));
  const cases = [fc.nat(questions.length - 1), fc.array(change, { minLength: 1, maxLength: 3 }), fc.nat(5)];
  let refused = 0;
  const holds = async (index, changes, flip) => {
    alter((contents, { name, type }) => {
      if (`${name} ${type}` !== questions[index].join(" ")) return contents;
      for (const [kind, section, at, n] of changes) {
        const lines = contents[SECTIONS[section]];
        CHANGES[kind](lines, at % (lines.length || 1), n, name);
      }
      return flip === 0 ? { ...contents, rcode: contents.rcode ^ Rcode.NXDOMAIN } : contents;
    });
    const reply = await resolve(...questions[index]);
    if (reply.flags & Flag.AD) assert.deepEqual(meaning(reply), meaning(truths[index]));
    else refused++;
  };
  await fc.assert(fc.asyncProperty(...cases, holds), { seed: 4035, numRuns: 1500 });
  assert(refused > 300, String(refused));
});
