// A root, a top-level domain and its zones, signed by BIND's tools: one in each algorithm and kind of denial, and one
// for each way in which a link can break.
import { join } from "node:path";
import { findProgram } from "../../support/programs.ts";

export const SIGNING_TOOLS = ["dnssec-keygen", "dnssec-signzone", "dnssec-dsfromkey", "nsd"];
/** Where the root, the top-level domain and the other zones are said to be served. */
export const ADDRESSES = ["127.0.0.2", "127.0.0.3", "127.0.0.4"];

const NSEC3 = ["-3", "-", "-H", "0"];
const ALGORITHMS = "RSASHA1 NSEC3RSASHA1 RSASHA256 RSASHA512 ECDSAP256SHA256 ECDSAP384SHA384 ED25519 ED448".split(" ");

const drop = (pattern) => (lines) => lines.filter((line) => !pattern.test(line));
/** Changes the original TTL, which a signature covers. */
const spoil = (pattern) => (lines) =>
  lines.map((line) => pattern.test(line) ? line.replace(/(RRSIG \S+ \d+ \d+) \d+/, "$1 999") : line);

export const SECURE = Object.fromEntries(ALGORITHMS.flatMap((algorithm, index) => {
  const [name, digest] = [algorithm.toLowerCase(), ["SHA-1", "SHA-256", "SHA-384"][index % 3]];
  const withNsec3 = algorithm === "RSASHA1" ? [] : [[`${name}-nsec3`, { algorithm, digest, flags: NSEC3 }]];
  return [[name, { algorithm, digest }], ...withNsec3];
}));

export const ZONES = {
  ...SECURE,
  "salted": { flags: ["-3", "aabbcc", "-H", "12"] },
  "opt-out": { flags: [...NSEC3, "-A"] },
  "costly": { flags: ["-3", "-", "-H", "120"] },
  "unsigned": { isUnsigned: true },
  "island": { ds: () => "" },
  "odd-algorithm": { ds: (line) => line.replace(/DS (\d+) \d+/, "DS $1 200") },
  "odd-digest": { ds: (line) => line.replace(/DS (\d+ \d+) \d+/, "DS $1 200") },
  "wrong-ds": { ds: (line) => line.replace(/\w{8}$/, "00000000") },
  "spoilt-ds": { inParent: spoil(/^spoilt-ds\.tld\. .* RRSIG DS/) },
  "hidden-ds": { inParent: drop(/^hidden-ds\.tld\. \d+ IN (RRSIG )?DS/) },
  "no-keys": { edit: drop(/ IN (RRSIG )?DNSKEY/) },
  "spoilt-keys": { edit: spoil(/RRSIG DNSKEY/) },
  "spoilt-data": { edit: spoil(/RRSIG A /) },
  "spoilt-alias": { edit: spoil(/RRSIG (CNAME|DNAME) /) },
  "spoilt-nsec": { edit: spoil(/RRSIG NSEC /) },
  "spoilt-nsec3": { flags: NSEC3, edit: spoil(/RRSIG NSEC3 /) },
  "no-nsec": { edit: drop(/ IN (RRSIG )?NSEC /) },
  "bare-data": { edit: drop(/RRSIG A /) },
  "expired": { flags: ["-s", "now-864000", "-e", "now-176400"] },
  "early": { flags: ["-s", "now+432000", "-e", "now+864000"] },
  "brief": { flags: ["-e", "now+1800"] },
};

const CONTENTS = `
www A 198.51.100.1
www A 198.51.100.2
*.wild A 198.51.100.3
*.wild-alias CNAME www
host.empty A 198.51.100.4
alias CNAME www
to-signed CNAME www.ed25519.tld.
to-unsigned CNAME www.unsigned.tld.
to-nothing CNAME nothing.ed25519.tld.
renamed DNAME ed25519.tld.
renamed-unsigned DNAME unsigned.tld.`;

/** What is worth asking of each zone, as a prefix of its name and a type. */
export const QUESTIONS = [
  ..."www a.wild a.b.wild a.wild-alias empty nothing a.b.nothing alias to-signed to-unsigned to-nothing www.renamed"
    .split(" ").map((label) => [`${label}.`, "A"]),
  ["nothing.renamed.", "A"],
  ["www.renamed-unsigned.", "A"],
  ["www.", "TXT"],
  ["a.wild.", "TXT"],
  ["", "DS"],
  ["", "DNSKEY"],
];

/** Writes the zones, `anchor` and `hints` to a folder. Returns the zones' names for each of `ADDRESSES`. */
export function signHierarchy(folder) {
  const run = (program, ...args) => {
    const { success, stdout, stderr } = new Deno.Command(findProgram(program), { args, cwd: folder }).outputSync();
    if (!success) throw new Error(new TextDecoder().decode(stderr));
    return new TextDecoder().decode(stdout).trim();
  };
  const write = (name, text) => Deno.writeTextFileSync(join(folder, name), `${text}\n`);
  /** Returns the lines for the parent. */
  const sign = (zone, address, records, options) => {
    const { algorithm = "ECDSAP256SHA256", digest = "SHA-256", flags = [], edit = (all) => all, ds = String } = options;
    const host = zone === "." ? "ns." : `ns.${zone}`;
    const delegation = `${zone} 3600 NS ${host}\n${host} 3600 A ${address}\n`;
    write(`${zone}zone`, `$TTL 3600\n@ SOA ${host} admin.tld. 1 3600 600 86400 300\n${delegation}${records}`);
    if (options.isUnsigned) return delegation;
    const size = algorithm.includes("RSA") ? ["-b", "1024"] : [];
    const [key] = [["-f", "KSK"], []].map((role) =>
      run("dnssec-keygen", "-q", "-a", algorithm, ...size, ...role, zone)
    );
    const signed = run("dnssec-signzone", "-qSPx", "-O", "full", "-f", "-", "-o", zone, ...flags, `${zone}zone`);
    write(`${zone}zone`, edit(signed.replace(/[ \t]+/g, " ").split("\n")).join("\n"));
    return `${delegation}${ds(run("dnssec-dsfromkey", "-a", digest, key))}\n`;
  };
  const names = Object.keys(ZONES).map((label) => `${label}.tld.`);
  const children = Object.values(ZONES).map((options, at) => sign(names[at], ADDRESSES[2], CONTENTS, options));
  const edit = (lines) => Object.values(ZONES).reduce((each, { inParent }) => inParent?.(each) ?? each, lines);
  const tld = sign("tld.", ADDRESSES[1], children.join(""), { edit });
  const root = sign(".", ADDRESSES[0], tld, {}).trim().split("\n");
  write("hints", root.slice(0, 2).join("\n"));
  write("anchor", root[2]);
  return [["."], ["tld."], names];
}

/** Starts a program, which ends with the scope that holds it. */
export function startProgram(program, args) {
  const child = new Deno.Command(findProgram(program), { args, stdout: "null", stderr: "null" }).spawn();
  return { [Symbol.asyncDispose]: () => (child.kill(), child.status) };
}

export function startNsd(folder, zones, address, port) {
  const settings = join(folder, `nsd-${address}.conf`);
  const off = ["username", "database", "pidfile", "xfrdfile", "zonelistfile"].map((name) => `${name}: ""`).join("\n");
  Deno.writeTextFileSync(
    settings,
    `server:\nip-address: ${address}@${port}\nzonesdir: ${folder}\nxfrdir: ${folder}\nrrl-ratelimit: 0\n${off}
    remote-control:\ncontrol-enable: no
    ${zones.map((zone) => `zone:\nname: "${zone}"\nzonefile: "${zone}zone"\n`).join("")}`,
  );
  return startProgram("nsd", ["-d", "-c", settings]);
}
