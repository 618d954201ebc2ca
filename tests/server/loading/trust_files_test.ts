import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { parseCommandLine } from "../../../lib/config/flags.ts";
import { loadSettings } from "../../../lib/config/load.ts";
import { TrustAnchors } from "../../../lib/dnssec/trust_anchors.ts";
import { rootHints } from "../../../lib/recursion/root_hints.ts";
import { Files } from "../../../lib/server/loading/files.ts";
import { readRootHints, readTrustAnchors } from "../../../lib/server/loading/trust_files.ts";
import { tempFolder } from "../../support/dnsd.ts";

const DEBIAN = "/usr/share/dns";
const KEY = `257 3 15 ${new Uint8Array(32).toBase64()}`;
const identityOf = (records) => new TrustAnchors(records, []).identity;

Deno.test("the built-in anchors and hints are those of dns-root-data", { ignore: !existsSync(DEBIAN) }, () => {
  for (const file of ["root.key", "root.ds"]) {
    assert.equal(identityOf(readTrustAnchors(`${DEBIAN}/${file}`)), identityOf([]));
  }
  assert.deepEqual(rootHints(readRootHints(`${DEBIAN}/root.hints`)).hosts, rootHints([]).hosts);
});

Deno.test("Unbound's own anchor file is read, without its revoked keys", () => {
  using folder = tempFolder();
  const text = `; autotrust trust anchor file\n;;id: . 1\n;;last_queried: 1700000000 ;;Tue Nov 14 22:13:20 2023
.\t86400\tIN\tDNSKEY\t${KEY} ;{id = 1040 (ksk), size = 256b} ;;state=2 [  VALID  ] ;;count=0
.\t86400\tIN\tDNSKEY\t${KEY.replace("257", "385")} ;{id = 1168 (ksk), size = 256b} ;;state=4 [ REVOKED ] ;;count=0\n`;
  const read = (content) => identityOf(readTrustAnchors(folder.write("anchor", content)));
  assert.equal(read(text), read(`. DNSKEY ${KEY}`));
});

Deno.test("BIND's form of anchors is refused, with the form to write", () => {
  using folder = tempFolder();
  for (const clause of ["trust-anchors", "managed-keys", "trusted-keys"]) {
    const path = folder.write("bind.keys", `# The root's key\n\n${clause} {\n  . initial-key 257 3 15 "AAAA";\n};\n`);
    assert.throws(() => readTrustAnchors(path), /bind\.keys:3: .*BIND.*\. DNSKEY 257/);
  }
});

Deno.test("anchors and exemptions that have no effect are warned of", async () => {
  using folder = tempFolder();
  const warningsOf = async (flags) => {
    const { settings, valuePlaces } = await loadSettings([parseCommandLine(flags.split(" ")).flags]);
    return (await new Files().load(settings, valuePlaces)).warnings.map(({ message }) => message).join();
  };
  const anchor = `--trust-anchor ${folder.write("anchor", `. DNSKEY ${KEY}`)}`;
  assert.match(await warningsOf(`--resolver 127.0.0.1:5300 ${anchor}`), /^--trust-anchor .*--dnssec on/);
  assert.match(await warningsOf("--resolver root --dnssec off --insecure corp"), /^--insecure .*--dnssec on/);
  assert.equal(await warningsOf(`--resolver root --insecure corp ${anchor}`), "");
  assert.equal(await warningsOf(`--resolver 127.0.0.1:5300 --dnssec on ${anchor}`), "");
});
