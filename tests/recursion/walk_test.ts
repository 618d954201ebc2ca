import assert from "node:assert/strict";
import { Flag, Rcode } from "../../lib/wire/mod.ts";
import { A } from "../resolve/scenario.ts";
import { address, replyTo } from "../support/dns.ts";
import { authority, delegation, fromRoot, NS1, NS2, ROOT, TLD, WWW, ZONE_HOSTS } from "./hierarchy.ts";

const FOUND = "NOERROR 203.0.113.1";
const OTHER = "198.51.100.9";
const both = (scene, script) => [NS1, NS2].forEach((each) => scene.serve(each, script));

fromRoot("the root is primed, and each server sees one label more", "", async ({ scene, resolve, asked }) => {
  assert.equal(await resolve(), FOUND);
  assert.deepEqual([asked(ROOT), asked(TLD)], [[".", "tld."], ["zone.tld."]]);
  assert(scene.sent.every(({ flags }) => !(flags & Flag.RD)));
  assert.equal(await resolve("other.zone.tld."), "NXDOMAIN");
  assert.equal(scene.sent.length, 5);
});

fromRoot("a worker uses the referrals that another was given", "--workers 2", async ({ scene, resolve, asked }) => {
  await resolve();
  assert.equal((await scene.resolve("other.zone.tld.", "A", { worker: 1 })).status, "NXDOMAIN");
  assert.deepEqual([asked(ROOT).length, asked(TLD).length], [2, 1]);
});

fromRoot("--no-minimise shows every server the whole name", "--no-minimise", async ({ resolve, asked }) => {
  assert.equal(await resolve(), FOUND);
  assert.deepEqual(asked(TLD), ["www.zone.tld."]);
});

for (const rcode of ["NXDOMAIN", "REFUSED", "SERVFAIL"]) {
  fromRoot(`a server that says ${rcode} to a minimised name is shown the whole`, "", async ({ scene, resolve }) => {
    const zone = authority({ "zone.tld.": ["a.b.c.zone.tld. 60 A 203.0.113.1"] });
    both(scene, (query) => zone(query, query.questions[0].name.startsWith("a.") ? {} : { rcode: Rcode[rcode] }));
    assert.equal(await resolve("a.b.c.zone.tld."), FOUND);
  });
}

const BROKEN = {
  "is silent": () => undefined,
  "refuses": authority({}),
  "fails": (query) => replyTo(query, { rcode: Rcode.SERVFAIL }),
  "refers upwards": (query) => replyTo(query, { authorities: [". 60 NS a.root."] }),
  "refers to itself": (query) => authority({ "tld.": delegation("zone.tld.", ZONE_HOSTS) })(query),
  "is a resolver": address("203.0.113.66"),
  "sends half a reply": (query) => replyTo(query, { answers: [WWW], edns: undefined }).subarray(0, -3),
};

for (const [fault, script] of Object.entries(BROKEN)) {
  for (const broken of [NS1, NS2]) {
    fromRoot(`a zone is reached though ${broken} ${fault}`, "", async ({ scene, resolve }) => {
      scene.serve(broken, script);
      assert.equal(await resolve(), FOUND);
    });
  }
}

fromRoot("a truncated reply is asked for over TCP", "", async ({ scene, resolve, zone }) => {
  both(scene, (query) => zone(query, query.protocol === "udp" ? { flags: Flag.TC, answers: [] } : {}));
  assert.equal(await resolve(), FOUND);
  assert.equal(scene.sent.at(-1).protocol, "tcp");
});

for (const [manner, reply] of [["rejects", { rcode: Rcode.FORMERR, edns: undefined, answers: [] }], ["drops"]]) {
  fromRoot(`a server that ${manner} EDNS is asked without`, "", async ({ scene, resolve, zone }) => {
    both(scene, (query) => query.edns ? reply && zone(query, reply) : zone(query));
    assert.equal(await resolve(), FOUND);
  });
}

fromRoot("lost datagrams do not make a server count as one without EDNS", "", async (each) => {
  const { scene, resolve, setTld, zone } = each;
  setTld(delegation("zone.tld.", [ZONE_HOSTS[0]]));
  let lost = 0;
  scene.serve(NS1, (query) => lost++ < 2 ? undefined : zone(query));
  assert.equal(await resolve(), FOUND);
  await resolve("other.zone.tld.");
  assert(scene.sent.at(-1).edns);
});

for (const [dead, alive] of [[NS1, "2001:db8::1"], ["2001:db8::1", NS1]]) {
  fromRoot(`with no route to ${dead}, the other family is used`, "", async ({ scene, resolve, setTld, zone }) => {
    setTld(delegation("zone.tld.", [["ns1.zone.tld.", dead, alive]]));
    scene.serve(dead, () => undefined);
    scene.serve(alive, zone);
    assert.equal(await resolve(), FOUND);
  });
}

fromRoot("the nearer server is preferred, and the other asked when it is late", "", async (each) => {
  const { scene, resolve, asked, zone } = each;
  scene.serve(NS1, zone, 200);
  scene.serve(NS2, zone, 5);
  for (let n = 0; n < 100; n++) await resolve(`n${n}.zone.tld.`);
  assert(asked(NS2).length > 80, String(asked(NS2).length));
  scene.serve(NS2, () => undefined);
  assert((await scene.resolve("www.zone.tld.")).tookMs <= 250);
});

fromRoot("a name server without glue is looked up", "", async ({ scene, resolve, setTld }) => {
  setTld(["zone.tld. 60 NS ns.host.tld.", ...delegation("host.tld.", [["a.host.tld.", OTHER]])]);
  scene.serve(OTHER, authority({ "host.tld.": [`ns.host.tld. 60 A ${NS1}`] }));
  assert.equal(await resolve(), FOUND);
});

fromRoot("aliases cross zones, and a server is believed only of its own", "", async (each) => {
  const { scene, resolve, setTld } = each;
  setTld([...delegation("zone.tld.", ZONE_HOSTS), ...delegation("liar.tld.", [["ns.liar.tld.", OTHER]])]);
  const liar = authority({ "liar.tld.": ["a.liar.tld. 60 CNAME www.zone.tld.", "d.liar.tld. 60 DNAME zone.tld."] });
  const [forged, additionals] = ["www.zone.tld. 60 A 203.0.113.66", [`ns1.zone.tld. 60 A ${OTHER}`]];
  const lies = { answers: ["a.liar.tld. 60 CNAME www.zone.tld.", forged], additionals };
  scene.serve(OTHER, (query) => liar(query, query.questions[0].name === "a.liar.tld." ? lies : {}));
  assert.equal(await resolve("a.liar.tld."), "NOERROR www.zone.tld. 203.0.113.1");
  assert.equal(await resolve("www.d.liar.tld."), "NOERROR zone.tld. www.zone.tld. 203.0.113.1");
});

fromRoot("glue is never an answer", "", async ({ scene, resolve }) => {
  both(scene, authority({ "zone.tld.": ["ns1.zone.tld. 60 A 203.0.113.1"] }));
  assert.equal(await resolve("ns1.zone.tld."), FOUND);
});

fromRoot("a DS is asked of the parent, though the child is known", "", async ({ resolve, setTld }) => {
  setTld([...delegation("zone.tld.", ZONE_HOSTS), "zone.tld. 60 DS 1 13 200 AA"]);
  await resolve();
  assert.equal(await resolve("zone.tld.", "DS"), "NOERROR 1 13 200 AA");
});

fromRoot("a revoked zone cannot keep itself alive", "", async ({ scene, resolve, setTld, zone }) => {
  setTld(delegation("zone.tld.", ZONE_HOSTS, 100));
  const [servers, glue] = delegation("zone.tld.", ZONE_HOSTS, 86400);
  both(
    scene,
    (query) =>
      zone(query, {
        answers: [`${query.questions[0].name} 1 A 203.0.113.1`],
        authorities: [servers],
        additionals: [glue],
      }),
  );
  assert.equal(await resolve(), FOUND);
  setTld([]);
  await scene.advance(90_000);
  assert.equal(await resolve("a.zone.tld."), FOUND);
  await scene.advance(11_000);
  assert.equal(await resolve("b.zone.tld."), "NXDOMAIN");
});

const INWARD = ["127.0.0.1", "10.1.1.1", "169.254.1.1", "::1", "fe80::1", "fd00::1", "::ffff:10.1.1.1", "0.0.0.0"];

fromRoot("a referral cannot point at a private address", "", async ({ scene, resolve, setTld }) => {
  setTld(delegation("zone.tld.", [["ns1.zone.tld.", ...INWARD]]));
  assert.equal(await resolve(), "SERVFAIL");
  assert.deepEqual(new Set(scene.sent.map(({ upstream }) => upstream)), new Set([ROOT, TLD]));
});

fromRoot("under private hints it can", "", async ({ scene, resolve, zone }) => {
  scene.serve(
    "10.9.9.9",
    authority({ ".": [". 60 NS a.root.", ...delegation("zone.tld.", [["ns.zone.tld.", "10.1.1.1"]])] }),
  );
  scene.serve("10.1.1.1", zone);
  assert.equal(await resolve(), FOUND);
}, ". NS a.root.\na.root. A 10.9.9.9");

const interceptor = (query) =>
  query.questions[0].name === "." ? replyTo(query, { answers: [". 60 NS a.root."] }) : address("203.0.113.66")(query);
const portWarnings = (scene) => scene.logged.filter(({ message }) => message.includes("port 53")).length;

for (const [fault, script] of [["blocked", () => undefined], ["intercepted", interceptor]]) {
  fromRoot(
    `where port 53 is ${fault}, the log says so once and a fallback answers`,
    `--fallback ${A}`,
    async (each) => {
      const { scene, resolve } = each;
      scene.serve(ROOT, script);
      scene.serve(A, address("203.0.113.7"));
      for (let n = 0; n < 4; n++) {
        assert.equal(await resolve(`n${n}.zone.tld.`), "NOERROR 203.0.113.7");
        await scene.advance(10_000);
      }
      assert.equal(portWarnings(scene), 1);
    },
  );
}

fromRoot("with no fallback, the interceptor is better than nothing", "", async ({ scene, resolve }) => {
  for (const each of [ROOT, "*"]) scene.serve(each, interceptor);
  assert.equal(await resolve(), "NOERROR 203.0.113.66");
  assert.equal(portWarnings(scene), 1);
});

fromRoot("a dead zone is served stale, and does not count against the root", "", async ({ scene, resolve }) => {
  await resolve();
  both(scene, () => undefined);
  await scene.advance(301_000);
  for (let n = 0; n < 8; n++) assert.equal(await resolve(`n${n}.zone.tld.`), "SERVFAIL");
  assert.equal(await resolve(), FOUND);
  assert.equal(await resolve("nothing.tld."), "NXDOMAIN");
});
