// BIND's signing tools and a validating Unbound, around one zone with every kind of name.
import assert from "node:assert/strict";
import { Flag } from "../../lib/wire/mod.ts";
import { ask, eventually, startUpstream } from "../support/dns.ts";
import { tempFolder } from "../support/dnsd.ts";
import { findProgram } from "../support/programs.ts";

export const ORIGIN = "corp.example.";
export const DO = { edns: { dnssecOk: true }, tcp: true };
export const full = (name) => name === "@" ? ORIGIN : `${name}.${ORIGIN}`;

export function zoneText(lines, origin = ORIGIN, serial = 1) {
  const apex = `@ SOA ns admin ${serial} 3600 600 86400 60\n@ NS ns\nns A 127.0.0.1`;
  return `$ORIGIN ${origin}\n$TTL 300\n${apex}\n${lines.join("\n")}\n`;
}

export const LINES = [
  "www A 192.0.2.1",
  "www A 192.0.2.2",
  "@ 60 MX 10 WWW",
  "@ 60 MX 20 mail.wild",
  "alias CNAME www",
  "dangling CNAME absent",
  "*.wild A 192.0.2.3",
  "*.aliases CNAME other.wild",
  "leaf.empty A 192.0.2.4",
  "old DNAME empty",
  "odd TYPE65280 \\# 2 abcd",
  "plain.deep NS ns.plain.deep",
  "ns.plain.deep A 127.0.0.1",
  `secure DS 1 13 2 ${"AB".repeat(32)}`,
  "secure NS ns",
];

/** The name, the type, and the values or NXDOMAIN. A last `true` marks what an opt-out span leaves insecure. */
export const CASES = [
  ["www", "A", ["192.0.2.1", "192.0.2.2"]],
  ["@", "MX", ["10 www.corp.example.", "20 mail.wild.corp.example."]],
  ["@", "TXT", []],
  ["www", "TXT", []],
  ["odd", "A", []],
  ["empty", "A", []],
  ["alias", "A", ["192.0.2.1", "192.0.2.2"]],
  ["alias", "TXT", []],
  ["leaf.old", "A", ["192.0.2.4"]],
  ["old", "A", []],
  ["*.wild", "A", ["192.0.2.3"]],
  ["secure", "DS", [`1 13 2 ${"ab".repeat(32)}`]],
  ["a.b.wild", "A", ["192.0.2.3"], true],
  ["c.wild", "TXT", [], true],
  ["x.aliases", "A", ["192.0.2.3"], true],
  ["plain.deep", "DS", [], true],
  ["deep", "A", [], true],
  ["dangling", "A", "NXDOMAIN", true],
  ["absent.old", "A", "NXDOMAIN", true],
  ...[
    "0",
    "absent",
    "zzz",
    "x.y.empty",
    "below.www",
    "x.deep",
    "sed",
    "\\255",
    `${"a".repeat(63)}.`.repeat(3) + "b".repeat(48),
  ]
    .map((name) => [name, "A", "NXDOMAIN", true]),
];

export function tool(program, args, cwd?) {
  const { success, stdout, stderr } = new Deno.Command(findProgram(program), { args, cwd }).outputSync();
  assert.ok(success, new TextDecoder().decode(stderr));
  return new TextDecoder().decode(stdout);
}

/** A key of BIND's in the folder. `ds` is the record for the parent. */
export function bindSigner(folder, origin = ORIGIN) {
  const key = tool("dnssec-keygen", ["-q", "-a", "ECDSAP256SHA256", "-f", "KSK", origin], folder.path).trim();
  return {
    ds: tool("dnssec-dsfromkey", ["-2", `${key}.key`], folder.path),
    sign(text, ...options) {
      const args = ["-q", "-S", "-z", "-f", "-", "-o", origin, ...options, folder.write("plain.zone", text)];
      return `$ORIGIN ${origin}\n${tool("dnssec-signzone", args, folder.path)}`;
    },
  };
}

/** A validator with an empty cache, which asks nobody but the server on this loopback port. */
export async function startUnbound(server, anchor, zones = [ORIGIN]) {
  const folder = tempFolder();
  const { port, close } = startUpstream();
  close();
  const config = `server:
    interface: 127.0.0.1@${port}
    outgoing-interface: 127.0.0.1
    do-ip6: no
    do-not-query-localhost: no
    username: ""
    chroot: ""
    pidfile: ""
    directory: "${folder.path}"
    use-syslog: no
    logfile: "log"
    val-log-level: 2
    trust-anchor-file: "${folder.write("anchor", anchor)}"
    trust-anchor-signaling: no
    ${
    [".", ...zones].map((zone) => `forward-zone:\nname: "${zone}"\nforward-addr: 127.0.0.1@${server.port}`).join("\n")
  }\n`;
  const args = ["-d", "-c", folder.write("unbound.conf", config)];
  const child = new Deno.Command(findProgram("unbound"), { args, stderr: "null" }).spawn();
  await eventually(() => ask(port, "localhost.", "A", { tcp: true }).catch(() => false), "Unbound starts");
  return {
    async judge(cases, { isOptOut = false, isCompact = false, isSecure = true } = {}) {
      for (const [name, type, wanted, isSpanned] of cases) {
        const reply = await ask(port, full(name), type, DO);
        const where = `${name} ${type}: ${Deno.readTextFileSync(`${folder.path}/log`).slice(-300)}`;
        const values = reply.values.filter((_, at) => reply.answers[at].type === type).map((each) =>
          each.toLowerCase()
        );
        const expected = wanted === "NXDOMAIN" && isCompact ? [] : wanted;
        assert.deepEqual(reply.status === "NOERROR" ? values.sort() : reply.status, expected, where);
        if (!(isOptOut && isSpanned)) assert.equal((reply.flags & Flag.AD) !== 0, isSecure, `AD of ${where}`);
      }
    },
    async [Symbol.asyncDispose]() {
      child.kill("SIGKILL");
      await child.status;
      folder[Symbol.dispose]();
    },
  };
}

/** The types of a section, with a signature as `RRSIG(A)`. */
export function typesOf(lines) {
  return lines.map((line) => line.split(" ")).map(([, , type, covered]) =>
    type === "RRSIG" ? `RRSIG(${covered})` : type
  )
    .join(" ");
}

export async function assertPlainWithoutDo(server, cases) {
  for (const [name, type, wanted] of cases) {
    const { status, records } = await server.ask(full(name), type, { edns: {} });
    assert.equal(status, wanted === "NXDOMAIN" ? wanted : "NOERROR", name);
    assert.doesNotMatch(typesOf(Object.values(records).flat()), /RRSIG|NSEC/, name);
  }
}
