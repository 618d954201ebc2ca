import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { eventually } from "../support/dns.ts";
import { runDnsd, startDnsd, tempFolder } from "../support/dnsd.ts";
import { testWith } from "../support/programs.ts";
import {
  assertPlainWithoutDo,
  CASES,
  DO,
  full,
  LINES,
  ORIGIN,
  startUnbound,
  tool,
  typesOf,
  zoneText,
} from "./support.ts";

const COMPACT = { isCompact: true };
const flagsFor = (state, ...more) => ["--resolver", "none", "--sign", "Corp.Example", "--state-dir", state, ...more];
const keyIn = (state) => `${state}/keys/corp.example.pem`;

async function dsIn(state) {
  const { code, stdout, stderr } = await runDnsd(["ds", ORIGIN, "--state-dir", state]);
  assert.equal(code, 0, stderr);
  return stdout;
}

async function assertValid(server, ds, cases) {
  await using unbound = await startUnbound(server, ds);
  await unbound.judge(cases, COMPACT);
}

async function assertRefused(args, message) {
  const { code, stderr } = await runDnsd([...args, "--listen", "127.0.0.1:0"]);
  assert.notEqual(code, 0);
  assert.match(stderr, message);
}

function setUp(lines = LINES) {
  const folder = tempFolder();
  return { ...folder, state: `${folder.path}/state`, zone: folder.write("corp.zone", zoneText(lines)) };
}

testWith(["unbound", "dnssec-dsfromkey"], "a zone that we sign validates, and publishes its DS", async () => {
  using folder = setUp();
  const child = folder.write("child.zone", zoneText(["www A 192.0.2.9"], full("undelegated.x")));
  await using server = await startDnsd(flagsFor(folder.state, "--zone", folder.zone, "--zone", child));
  const ds = await dsIn(folder.state);
  assert.deepEqual(server.logged("made a new key")[0].ds, [ds.trim()]);
  assert.equal(Deno.statSync(keyIn(folder.state)).mode & 0o077, 0);

  const [dnskey] = (await server.ask(ORIGIN, "DNSKEY")).values;
  const digest = tool("dnssec-dsfromkey", ["-2", "-f", folder.write("key", `${ORIGIN} 60 DNSKEY ${dnskey}\n`), ORIGIN])
    .trim().split(" DS ")[1].toLowerCase();
  assert.equal(ds.trim().split(" DS ")[1].toLowerCase(), digest);

  await using unbound = await startUnbound(server, ds);
  await unbound.judge([...CASES, ["@", "CDS", [digest]], ["@", "CDNSKEY", [dnskey.toLowerCase()]]], COMPACT);
  assert.deepEqual((await server.ask(full("alias"), "NSEC")).values, [`\\000.${full("alias")} CNAME RRSIG NSEC`]);
  await unbound.judge([["www.undelegated.x", "A", ["192.0.2.9"]]], { isSecure: false });
  await assertPlainWithoutDo(server, CASES);

  const authorities = async (name) => (await server.ask(full(name), "A", DO)).records.authorities;
  assert.equal(typesOf(await authorities("absent")), "SOA RRSIG(SOA) NSEC RRSIG(NSEC)");
  assert.equal((await authorities("absent"))[2], `${full("absent")} 60 NSEC \\000.${full("absent")} RRSIG NSEC NXNAME`);
  assert.equal(typesOf(await authorities("x.secure")), "NS DS RRSIG(DS)");
  assert.match((await authorities("x.plain.deep"))[1], / NSEC plain\\000.deep.corp.example. NS RRSIG NSEC$/);
  assert.equal((await server.ask(full("absent"), "NXNAME")).status, "FORMERR");
});

testWith(["delv"], "BIND's validator agrees, down to a signed child that asks to lose its DS", async () => {
  using folder = setUp();
  const kid = full("kid");
  const { stdout: kidDs } = await runDnsd(["ds", kid, "--state-dir", folder.state]);
  folder.write("corp.zone", zoneText([...LINES, "kid NS ns", kidDs]));
  const child = folder.write("kid.zone", zoneText(["@ CDS 0 0 0 00", "@ CDNSKEY 0 3 0 AA=="], kid));
  await using server = await startDnsd(flagsFor(folder.state, "--zone", folder.zone, "--zone", child, "--sign", kid));
  const [tag, algorithm, hash, digest] = (await dsIn(folder.state)).trim().split(" ").slice(4);
  const anchor = `trust-anchors { ${ORIGIN} static-ds ${tag} ${algorithm} ${hash} "${digest}"; };`;
  const flags = ["@127.0.0.1", "-p", `${server.port}`, "-a", folder.write("anchor", anchor), `+root=${ORIGIN}`];
  const delv = (name, type) => tool("delv", [...flags, "-q", full(name), "-t", type]);
  for (const [name, type] of [...CASES.filter((_, at) => at % 3 === 0), ["absent.kid", "A"]]) {
    assert.match(delv(name, type), /^; (negative response, )?fully validated/, `${name} ${type}`);
  }
  assert.match(delv("kid", "CDS"), /^; fully validated\n.*CDS\s+0 0 0 00\n.*RRSIG/);
  assert.match(delv("kid", "CDNSKEY"), /^; fully validated\n.*CDNSKEY\s+0 3 0 AA==.*\n.*RRSIG/);
});

testWith(["unbound"], "a write validates at once, and the servers of a database must share the key", async () => {
  using folder = setUp();
  const database = ["--database", `${folder.path}/shared.db`];
  await runDnsd(["records", "import", folder.zone, ...database]);
  await using first = await startDnsd(flagsFor(folder.state, ...database, "--allow-transfer", "127.0.0.1"), {
    admin: true,
  });
  const ds = await dsIn(folder.state);
  await assertValid(first, ds, CASES);
  for (const name of ["www", "absent"]) {
    const body = JSON.stringify({ data: ["192.0.2.5"] });
    const headers = { "content-type": "application/json" };
    const response = await first.http(`/api/records/${full(name)}/A`, { method: "PUT", body, headers });
    assert.ok(response.ok, await response.text());
  }
  const changed = [["www", "A", ["192.0.2.5"]], ["absent", "A", ["192.0.2.5"]], ["absent", "TXT", []]];
  await assertValid(first, ds, changed);
  assert.equal((await first.ask(ORIGIN, "AXFR", { tcp: true })).status, "REFUSED");

  const { zones } = await (await first.http("/api/zones")).json();
  assert.deepEqual(zones.map((zone) => zone.ds), [[ds.trim()]]);
  assert.ok((await (await first.http("/metrics")).text()).includes(`ds="${ds.trim().split(" DS ")[1]}"} 1`));

  const other = `${folder.path}/other`;
  await assertRefused(flagsFor(other, ...database), /has been signed with a key that is not in .*other\/keys/);
  await dsIn(other);
  await assertRefused(flagsFor(other, ...database), /has been signed with a key that is not in/);
  Deno.copyFileSync(keyIn(folder.state), keyIn(other));
  await using second = await startDnsd(flagsFor(other, ...database));
  await assertValid(second, ds, changed);
});

testWith(
  ["unbound", "openssl"],
  "each step of a change of key validates by the DS records before and after it",
  async () => {
    using folder = setUp();
    await using server = await startDnsd(flagsFor(folder.state, "--zone", folder.zone));
    const [path, oldDs] = [keyIn(folder.state), await dsIn(folder.state)];
    const old = Deno.readTextFileSync(path);
    const next = tool("openssl", ["genpkey", "-algorithm", "EC", "-pkeyopt", "ec_paramgen_curve:P-256"]);
    const save = async (text, logged) => {
      const before = server.logged(logged).length;
      Deno.writeTextFileSync(path, text);
      await eventually(() => server.logged(logged).length > before);
    };
    const signedBy = async () => (await server.ask(full("www"), "A", DO)).values.at(-1).split(" ")[6];
    const tagOf = (ds) => ds.split(" ")[4];
    const some = [CASES[0], CASES.at(-2)];

    for (const bad of [next, old.slice(0, 100)]) await save(bad, "a change was refused");
    await assertValid(server, oldDs, some);

    await save(old + next, "reloaded");
    const newDs = (await dsIn(folder.state)).replace(oldDs, "");
    assert.equal(await signedBy(), tagOf(oldDs));
    for (const ds of [oldDs, newDs]) await assertValid(server, ds, some);

    await save(next + old, "reloaded");
    assert.equal(await signedBy(), tagOf(newDs));
    for (const ds of [oldDs, newDs]) await assertValid(server, ds, some);

    await save(next, "reloaded");
    assert.equal((await server.ask(ORIGIN, "DNSKEY")).values.length, 1);
    await assertValid(server, oldDs + newDs, some);
  },
);

Deno.test("a state folder of version 1 keeps its DS, however an editor has saved the key", async () => {
  using folder = setUp();
  const fixture = (name) => Deno.readTextFileSync(new URL(`./fixtures/${name}`, import.meta.url));
  const text = fixture("version_1.pem");
  const windows = `\ufeff${text.replaceAll("\n", "\r\n")}`;
  Deno.mkdirSync(`${folder.state}/keys`, { recursive: true });
  for (const bytes of [Buffer.from(text), Buffer.from(windows), Buffer.from(windows, "utf16le")]) {
    Deno.writeFileSync(keyIn(folder.state), bytes);
    assert.equal(await dsIn(folder.state), fixture("version_1.ds"));
  }
});

Deno.test("a key that was lost is not made anew until the user says so", async () => {
  using folder = setUp();
  const flags = flagsFor(folder.state, "--zone", folder.zone);
  assert.equal((await runDnsd(["check", ...flags])).code, 0);
  assert.throws(() => Deno.statSync(folder.state), Deno.errors.NotFound);
  const [ds, raced] = await Promise.all([dsIn(folder.state), dsIn(folder.state)]);
  assert.equal(raced, ds);
  Deno.removeSync(`${folder.state}/keys`, { recursive: true });
  for (const command of [[], ["check"], ["ds", ORIGIN]]) {
    await assertRefused([...command, ...flags], /is missing.*restore it/);
  }
  Deno.removeSync(`${folder.state}/signed/corp.example`);
  assert.notEqual(await dsIn(folder.state), ds);
});

Deno.test("what would make a zone bogus is a fault at the start", async () => {
  using folder = setUp();
  const flags = flagsFor(folder.state, "--zone", folder.zone);
  const single = `${full("pc")} A 10.0.0.1`;
  await assertRefused(["--resolver", "none", "--sign", ORIGIN], /give --state-dir/);
  await assertRefused([...flags, "--record", single], /--record: pc.corp.example. is a single name inside/);
  await assertRefused(
    [...flags, "--hosts", folder.write("hosts", "\n10.0.0.1 pc.corp.example")],
    /hosts:2: .*single name/,
  );
  for (const flag of ["--allow-transfer", "--notify", "--secondary"]) {
    await assertRefused(["check", ...flags, flag, `${ORIGIN}=127.0.0.1`], /other servers would lack the signatures/);
  }
  const keyed = folder.write("keyed.zone", zoneText(["@ DNSKEY 257 3 13 AAAA"]));
  await assertRefused(flagsFor(folder.state, "--zone", keyed), /keyed.zone:6: .*keys or signatures of its own/);
  await runDnsd(["records", "add", single, "--state-dir", folder.state]);
  for (const command of [[], ["check"]]) await assertRefused([...command, ...flags], /database row 1: .*single name/);
  assert.throws(() => Deno.statSync(keyIn(folder.state)), Deno.errors.NotFound);
});

testWith(["unbound"], "conflicts that come later are reported, and left out of answers", async () => {
  using folder = setUp();
  const hosts = folder.write("hosts", "10.0.0.1 pc.lan\n");
  await using server = await startDnsd(flagsFor(folder.state, "--zone", folder.zone, "--hosts", hosts));
  folder.write("hosts", "10.0.0.1 www.corp.example absent.corp.example\n");
  folder.write("corp.zone", zoneText([...LINES, "@ DNSKEY 257 3 13 AAAA", "www NSEC zzz A"]));
  await runDnsd(["records", "add", `${full("zzz")} A 10.0.0.1`, "--state-dir", folder.state]);
  for (const fault of [/hosts:1: .*single name/, /of its own/, /database row 1: .*single name/]) {
    await eventually(() => fault.test(server.output.stderr), String(fault));
  }
  await assertValid(server, await dsIn(folder.state), CASES);
  await assertPlainWithoutDo(server, CASES);
});

Deno.test("a reload reports a single name inside a signed zone of the database", async () => {
  using folder = setUp();
  const hosts = folder.write("hosts", "10.0.0.1 pc.lan\n");
  await runDnsd(["records", "import", folder.zone, "--state-dir", folder.state]);
  await using server = await startDnsd(flagsFor(folder.state, "--hosts", hosts));
  folder.write("hosts", "10.0.0.1 pc.corp.example\n");
  await eventually(() => /hosts:1: .*single name/.test(server.output.stderr), "the conflict is logged");
});
