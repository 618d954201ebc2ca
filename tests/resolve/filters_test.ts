import assert from "node:assert/strict";
import { Flag } from "../../lib/wire/mod.ts";
import { settle } from "../support/fake_clock.ts";
import { A, always, assertGist, B, gist, scenario, WWW } from "./scenario.ts";

const ON = `-r ${A} --rebind-protection`;
const NODATA = "NOERROR EDE 15";
const PRIVATE = "www.example. 300 A 192.168.1.1";

/** Has the upstream give these contents for a name. */
async function fetched(s, name, type, contents) {
  const call = await s.ask(name, type);
  await s.expect(A, `${name} ${type}`).reply(contents);
  return call;
}

const addressFor = (name, ip) => `${name} 300 ${ip.includes(":") ? "AAAA" : "A"} ${ip}`;

async function keptOut(s, addresses) {
  const kept = [];
  for (const [n, ip] of addresses.entries()) {
    const name = `n${n}-${addresses.length}.example.`;
    const call = await fetched(s, name, ip.includes(":") ? "AAAA" : "A", { answers: [addressFor(name, ip)] });
    if (gist(call) === NODATA) kept.push(ip);
  }
  return kept;
}

const ADS = { ads: "||ads.example^\n||www.example^$dnstype=AAAA" };

scenario("--block-answer null gives no address, or no data", {
  flags: `-r ${A} --block @ads --block-answer null --rebind-protection`,
  files: ADS,
}, async (s) => {
  assertGist(await s.ask("ads.example."), "NOERROR EDE 15 | ads.example. 10 A 0.0.0.0");
  assertGist(await s.ask("ads.example.", "AAAA"), "NOERROR EDE 15 | ads.example. 10 AAAA ::");
  assertGist(await s.ask("ads.example.", "HTTPS"), NODATA);
  assertGist(await s.ask("www.example.", "AAAA"), NODATA);
  const answers = ["www.example. 300 CNAME ads.example.", "ads.example. 300 A 198.51.100.1"];
  assertGist(await s.fetch({ answers }), "NOERROR EDE 15 | www.example. 10 A 0.0.0.0");
});

scenario("a view has its own answer for blocked names, and its own protection", {
  flags: "--config @dnsd.toml",
  files: {
    ...ADS,
    "dnsd.toml": `resolver = ["${A}"]\nblock = ["ads"]\n[[view]]\nname = "tv"\nnetworks = ["10.9.0.0/16"]
      block-answer = "null"\nrebind-protection = true`,
  },
}, async (s) => {
  s.serve(A, always({ answers: [PRIVATE] }));
  const tv = { from: "10.9.0.1" };
  assertGist(await s.ask("ads.example."), "NXDOMAIN EDE 15");
  assertGist(await s.ask("ads.example.", "A", tv), "NOERROR EDE 15 | ads.example. 10 A 0.0.0.0");
  assertGist(await s.ask(), `NOERROR | ${PRIVATE}`);
  assertGist(await s.ask("www.example.", "A", tv), NODATA);
});

scenario("$dnstype gives NODATA, in a chain too", { flags: `-r ${A} --block @ads`, files: ADS }, async (s) => {
  const denied = await s.ask("www.example.", "AAAA");
  assert.deepEqual([gist(denied), denied.reply.records.authorities.length], [NODATA, 1]);
  assert.equal((await s.fetch()).reply.records.answers.length, 1);
  const answers = ["a.example. 300 CNAME www.example.", "www.example. 300 AAAA 2001:db8::1"];
  assertGist(await fetched(s, "a.example.", "AAAA", { answers }), NODATA);
});

scenario("a private address is kept out in every spelling, and a public one in none", ON, async (s) => {
  const inside =
    `10.1.2.3 172.31.0.1 192.168.1.1 127.0.0.2 0.0.0.0 0.1.2.3 169.254.1.1 100.64.0.1 255.255.255.255 :: ::1
    fd00::1 fe80::1 fec0::1 ::ffff:10.0.0.1 ::10.0.0.1 ::ffff:0:10.0.0.1 64:ff9b::10.0.0.1 64:ff9b:1::127.0.0.1
    2002:c0a8:101::1`.split(/\s+/);
  assert.deepEqual(await keptOut(s, inside), inside);
  const outside = "172.32.0.1 100.128.0.1 2001:db8::a00:1 ::ffff:192.0.2.1 64:ff9b::192.0.2.1 2002:c000:201::1";
  assert.deepEqual(await keptOut(s, outside.split(" ")), []);
});

scenario("only the records with private addresses go, with their signatures and the AD bit", ON, async (s) => {
  const signature = "www.example. 300 RRSIG A 13 2 300 20400101000000 20200101000000 1 example. AAAA";
  const call = await s.fetch({ answers: [PRIVATE, ...WWW.answers, signature], flags: Flag.AD }, {
    edns: { dnssecOk: true },
  });
  assertGist(call, `NOERROR | ${WWW.answers}`);
  assert.equal(call.reply.flags & Flag.AD, 0);
  const text = 'www.example. 300 TXT "x"';
  assertGist(await fetched(s, "www.example.", "ANY", { answers: [PRIVATE, text] }), `NOERROR | ${text}`);
});

scenario("hints and additional records give no private address either", ON, async (s) => {
  const https = (data) => `www.example. 300 HTTPS ${data}`;
  const good = https("1 . ipv4hint=198.51.100.1");
  const answers = [good, https("2 a.example. alpn=h2 ipv4hint=198.51.100.1,10.0.0.1"), https("3 . ipv6hint=fd00::1")];
  assertGist(await fetched(s, "www.example.", "HTTPS", { answers }), `NOERROR | ${good}`);
  assertGist(
    await fetched(s, "s.example.", "SVCB", { answers: ["s.example. 300 SVCB 1 . ipv4hint=10.0.0.1"] }),
    NODATA,
  );
  const additionals = ["mail.example. 300 A 10.0.0.1", "mail.example. 300 AAAA 2001:db8::1"];
  const mx = await fetched(s, "m.example.", "MX", { answers: ["m.example. 300 MX 1 mail.example."], additionals });
  assert.deepEqual(mx.reply.records.additionals, additionals.slice(1));
});

const HOME = {
  flags: `${ON} --forward corp.example=${B} --allow @allow --block @ads --record 'nas.example A 10.0.0.7' ` +
    "--record 'mine.example CNAME www.example.'",
  files: { allow: "||media.example^", ads: "@@||www.example^" },
};

function serveHome(s) {
  s.serve(B, always({ answers: ["wiki.corp.example. 300 A 10.0.0.8"] }));
}

scenario("forwarded, allowed, home and our own names keep their private addresses", HOME, async (s) => {
  serveHome(s);
  s.publish(["allow ruled.example"]);
  for (const name of ["a.media.example.", "a.ruled.example.", "printer.lan.", "printer.", "printer.home.arpa."]) {
    const answers = [addressFor(name, "10.0.0.9")];
    assertGist(await fetched(s, name, "A", { answers }), `NOERROR | ${answers}`);
  }
  assert.match(gist(await s.ask("wiki.corp.example.")), /10.0.0.8$/);
  assert.match(gist(await s.ask("nas.example.")), /10.0.0.7$/);
});

scenario("our own alias may lead to a private address, which its target still does not get", HOME, async (s) => {
  const [mine, direct] = [await s.ask("mine.example."), await s.ask()];
  for (let left = 2; left > 0; left--) await s.expect(A).reply({ answers: [PRIVATE] });
  assert.match(gist(mine), /192.168.1.1$/);
  assertGist(direct, NODATA);
  assertGist(await s.ask(), NODATA);
});

scenario("a public name gets no private address by an alias, whoever answers for the target", HOME, async (s) => {
  serveHome(s);
  for (const target of ["nas.example.", "wiki.corp.example.", "localhost.", "a.media.example.", "b.example."]) {
    const name = `to.${target.split(".")[0]}.test.example.`;
    const answers = [`${name} 300 CNAME ${target}`, addressFor(target, "10.0.0.9")];
    const call = await fetched(s, name, "A", { answers });
    await s.advance(0);
    assertGist(call, NODATA);
    assertGist(await s.ask(name), NODATA);
  }
  const cut = await fetched(s, "cut.example.", "A", { answers: ["cut.example. 300 CNAME www.example."] });
  await s.expect(A).reply({ answers: [PRIVATE] });
  assertGist(cut, NODATA);
  assertGist(await s.ask("cut.example."), NODATA);
});

scenario("the cache keeps the real answer, which is filtered as the settings are now", `-r ${A}`, async (s) => {
  await s.fetch({ answers: [PRIVATE] });
  await s.reload(ON);
  for (let left = 2; left > 0; left--) assertGist(await s.ask(), NODATA);
  s.publish([], [{ seconds: 60 }]);
  const paused = await s.ask();
  await s.expect(A).reply({ answers: [PRIVATE] });
  assertGist(paused, NODATA);
  s.publish(["allow www.example"]);
  assertGist(await s.ask(), `NOERROR | ${PRIVATE}`);
  s.publish([]);
  assertGist(await s.ask(), NODATA);
  await s.reload(`-r ${A}`);
  assertGist(await s.ask(), `NOERROR | ${PRIVATE}`);
});

scenario("a stale answer is filtered too", ON, async (s) => {
  await s.fetch({ answers: [PRIVATE] });
  await s.advance(301_000);
  s.serve(A, always({ rcode: 2 }));
  for (let left = 2; left > 0; left--) {
    const call = await s.ask();
    await s.advance(2000);
    assertGist(call, NODATA);
  }
});

// The stage holds up the first worker between its store and its verdict.
const held = Promise.withResolvers();
scenario("an answer that passed does not vouch for one that another worker stored in the same second", {
  flags: `${ON} --workers 2`,
  stage: ({ aliases }) => aliases.length > 0 ? held.promise : undefined,
}, async (s) => {
  const [first, second] = [await s.ask(), await s.ask("www.example.", "A", { worker: 1 })];
  await s.expect(A).reply({ answers: ["www.example. 300 CNAME b.example.", "b.example. 300 A 198.51.100.1"] });
  await s.expect(A).reply({ answers: [PRIVATE] });
  held.resolve();
  await settle();
  assert.match(gist(first), /198.51.100.1$/);
  assertGist(second, NODATA);
  assert.deepEqual(s.cachedGenerations, [0]);
});

const LISTED = { flags: `-r ${A} --block @ips`, files: { ips: "198.51.100.0/24\n@@||198.51.100.9^\n@@||ok.example^" } };

scenario("a listed address blocks its answer, unless the address or a name is allowed", LISTED, async (s) => {
  assertGist(await s.fetch({ answers: ["www.example. 300 A 192.0.2.1", ...WWW.answers] }), "NXDOMAIN EDE 15");
  assertGist(await s.ask(), "NXDOMAIN EDE 15");
  const nat64 = { answers: [addressFor("www.example.", "64:ff9b::198.51.100.1")] };
  assertGist(await fetched(s, "www.example.", "AAAA", nat64), "NXDOMAIN EDE 15");
  const hint = { answers: ["www.example. 300 HTTPS 1 . ipv4hint=198.51.100.1"] };
  assertGist(await fetched(s, "www.example.", "HTTPS", hint), NODATA);
  assert.match(gist(await fetched(s, "a.example.", "A", { answers: ["a.example. 300 A 198.51.100.9"] })), /9$/);
  const answers = ["ok.example. 300 CNAME b.example.", "b.example. 300 A 198.51.100.1"];
  assert.match(gist(await fetched(s, "ok.example.", "A", { answers })), /100.1$/);
  await s.reload(`-r ${A}`);
  assert.match(gist(await s.ask()), /100.1$/);
});

scenario("a pause lifts rules on addresses", LISTED, async (s) => {
  s.serve(A, always(WWW));
  s.publish([], [{ seconds: 60 }]);
  assertGist(await s.ask(), "NOERROR | www.example. 60 A 198.51.100.1");
});

scenario("explain names the rule or the setting that kept an address out", {
  ...LISTED,
  flags: `${LISTED.flags} --rebind-protection`,
}, async (s) => {
  await s.fetch();
  await fetched(s, "b.example.", "A", { answers: [addressFor("b.example.", "10.0.0.1")] });
  const said = async (name) => JSON.stringify(await s.services[0].explain({ name, type: "A" }));
  assert.match(await said("www.example"), /198.51.100.1 is blocked by 198.51.100.0\/24 at \S+ips:1/);
  assert.match(await said("b.example"), /10.0.0.1 is blocked by rebind-protection/);
});
