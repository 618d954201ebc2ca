import assert from "node:assert/strict";
import { eventually } from "../support/dns.ts";
import { runDnsd, startDnsd, tempFolder } from "../support/dnsd.ts";
import { testWith } from "../support/programs.ts";
import {
  assertPlainWithoutDo,
  bindSigner,
  CASES,
  DO,
  full,
  LINES,
  ORIGIN,
  startUnbound,
  typesOf,
  zoneText,
} from "./support.ts";

const TOOLS = ["dnssec-signzone", "unbound"];
const DENIALS = { NSEC: [], NSEC3: ["-3", "abcd", "-H", "2"], "opt-out": ["-3", "-", "-H", "0", "-A"] };
const serve = (...flags) => startDnsd(["--resolver", "none", ...flags]);

async function importZone(database, path) {
  const { code, stderr } = await runDnsd(["records", "import", path, "--database", database]);
  assert.equal(code, 0, stderr);
}

for (const [denial, options] of Object.entries(DENIALS)) {
  const isOptOut = denial === "opt-out";

  testWith(TOOLS, `a zone file that BIND signed with ${denial} validates`, async () => {
    using folder = tempFolder();
    const signer = bindSigner(folder);
    const text = signer.sign(zoneText(LINES), ...options);
    await using server = await serve(
      "--zone",
      folder.write("corp.zone", text),
      "--record",
      `${full("www")} A 10.0.0.9`,
    );
    await using unbound = await startUnbound(server, signer.ds);
    await unbound.judge(CASES, { isOptOut });
    await assertPlainWithoutDo(server, CASES);
    assert.deepEqual((await server.ask(full("www"))).values, ["10.0.0.9"]);

    const sections = async (name, type = "A") =>
      Object.values((await server.ask(full(name), type, DO)).records).map(typesOf);
    assert.deepEqual(await sections("x.secure"), ["", "NS DS RRSIG(DS)", "A RRSIG(A)"]);
    assert.match((await sections("x.plain.deep")).join("|"), /^\|NS( NSEC3? RRSIG\(NSEC3?\))+\|A$/);
    assert.deepEqual(await sections("@", "MX"), ["MX MX RRSIG(MX)", "", "A A RRSIG(A)"]);
    assert.deepEqual(await sections("www", "ANY"), ["A A RRSIG(A)", "", ""]);
    assert.deepEqual(await sections("leaf.old"), ["DNAME RRSIG(DNAME) CNAME A RRSIG(A)", "", ""]);

    // RFC 5155 §7.2.8.
    const hashed = /^(\w{32})\./m.exec(text)?.[1];
    if (denial !== "NSEC") await unbound.judge([[hashed, "A", "NXDOMAIN", true]], { isOptOut });
  });

  testWith(TOOLS, `a secondary's copy of a zone with ${denial} validates, also after a restart`, async () => {
    using folder = tempFolder();
    const signer = bindSigner(folder);
    const zone = folder.write("corp.zone", signer.sign(zoneText(LINES), ...options));
    await using primary = await serve("--zone", zone, "--allow-transfer", "127.0.0.1");
    const flags = ["--secondary", `${ORIGIN}=127.0.0.1:${primary.port}`, "--state-dir", `${folder.path}/state`];
    for (const next of [() => primary.stop(), () => {}]) {
      await using secondary = await serve(...flags);
      await eventually(async () => (await secondary.ask(full("www"))).values.length);
      await using unbound = await startUnbound(secondary, signer.ds);
      await unbound.judge(CASES, { isOptOut });
      await next();
    }
  });

  testWith(TOOLS, `a parent and its child in one database validate with ${denial}, also once signed anew`, async () => {
    using folder = tempFolder();
    const [parent, child] = [bindSigner(folder), bindSigner(folder, full("kid"))];
    const lines = [...LINES, "kid NS ns.kid", "ns.kid A 127.0.0.1", child.ds];
    const childText = child.sign(zoneText(["zz A 192.0.2.8"], full("kid")), ...options);
    const signed = (more, serial) => {
      // At the cut the two zones' sets add up, so they are imported together.
      return folder.write(
        "both.zone",
        parent.sign(zoneText([...lines, ...more], ORIGIN, serial), ...options) + childText,
      );
    };
    const database = `${folder.path}/dnsd.db`;
    await importZone(database, signed([], 1));
    await using server = await serve("--database", database);
    const around = [["zz.kid", "A", ["192.0.2.8"]], ["kid", "TXT", []], ["a.kid", "A", "NXDOMAIN", true], [
      "kie",
      "A",
      "NXDOMAIN",
      true,
    ]];
    await using before = await startUnbound(server, parent.ds);
    await before.judge([...CASES, ...around], { isOptOut });

    await importZone(database, signed(["new A 192.0.2.7"], 1));
    await eventually(async () => (await server.ask(full("new"))).values.length);
    await using after = await startUnbound(server, parent.ds);
    await after.judge([...CASES, ...around, ["new", "A", ["192.0.2.7"]], ["newer", "A", "NXDOMAIN", true]], {
      isOptOut,
    });
  });
}
