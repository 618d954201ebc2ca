// The other servers. Each has one serving thread, listens on loopback, and can ask only the loopback upstream.
import { LOOPBACK } from "./clients.ts";
import { ORIGIN } from "./names.ts";
import { findProgram, folder, run, write } from "./processes.ts";

export interface Setup {
  port: number;
  upstream?: number;
  /** With it, a peer also prefetches and asks again early, as far as it can. */
  secondUpstream?: number;
  /** A file of trust anchors to validate with. */
  anchor?: string;
  /** The loopback address of a root to resolve from, in place of an upstream. */
  root?: string;
  /** For NSD: where to listen, and the zone's name. */
  address?: string;
  origin?: string;
  /** A file to serve as `ORIGIN`. */
  zone?: string;
  /** More of NSD's settings for that zone. */
  zoneLines?: string;
  /** With it, the port takes TLS in place of TCP. */
  tls?: { cert: string; key: string };
}

interface Peer {
  program: string;
  versionFlag: string;
  args(setup: Setup): string[];
}

export const writeHints = (root: string): string => write("hints", `. 3600 NS ns.root.\nns.root. 3600 A ${root}\n`);

const upstreamsOf = ({ upstream, secondUpstream }: Setup) => [upstream, secondUpstream].filter(Boolean);

const scratch = () => Deno.makeTempDirSync({ dir: folder });

function tlsLines({ port, tls }: Setup): string {
  return tls ? `tls-port: ${port}\ntls-service-pem: "${tls.cert}"\ntls-service-key: "${tls.key}"` : "";
}

const unboundConfig = (setup: Setup) => `
server:
  interface: ${LOOPBACK}@${setup.port}
  username: ""
  chroot: ""
  pidfile: ""
  directory: "${scratch()}"
  use-syslog: no
  num-threads: 1
  module-config: "${setup.anchor ? "validator " : ""}iterator"
  ${setup.anchor ? `trust-anchor-file: "${setup.anchor}"` : ""}
  prefetch: ${setup.secondUpstream ? "yes" : "no"}
  do-ip6: no
  do-not-query-localhost: no
  outgoing-interface: ${LOOPBACK}
  minimal-responses: yes
  rrset-roundrobin: no
  so-rcvbuf: 4m
  msg-cache-size: 64m
  rrset-cache-size: 128m
  ${tlsLines(setup)}
${setup.root ? `root-hints: "${writeHints(setup.root)}"` : 'forward-zone:\n  name: "."'}
  ${upstreamsOf(setup).map((port) => `forward-addr: ${LOOPBACK}@${port}`).join("\n")}
${setup.zone ? `auth-zone:\n  name: ${ORIGIN}\n  zonefile: "${setup.zone}"\n  for-upstream: no` : ""}
`;

const nsdConfig = (setup: Setup, state = scratch()) => `
server:
  ip-address: ${setup.address ?? LOOPBACK}@${setup.port}
  server-count: 1
  username: ""
  database: ""
  pidfile: ""
  zonelistfile: "${state}/zones"
  xfrdfile: "${state}/transfers"
  xfrdir: "${state}"
  xfrd-reload-timeout: 0
  rrl-ratelimit: 0
  minimal-responses: yes
  ${tlsLines(setup)}
remote-control:
  control-enable: no
zone:
  name: "${setup.origin ?? ORIGIN}"
  zonefile: "${setup.zone}"
  ${setup.zoneLines ?? ""}
`;

const dnsdistConfig = (setup: Setup) => `
setSecurityPollSuffix("")
setLocal("${LOOPBACK}:${setup.port}")
setUDPMultipleMessagesVectorSize(64)
${upstreamsOf(setup).map((port) => `newServer("${LOOPBACK}:${port}"):setUp()`).join("\n")}
getPool(""):setCache(newPacketCache(200000))
`;

const knotConfig = ({ port, upstream, root }: Setup) => `
for name in ("priming detect_time_skew ta_update ta_signal_query ta_sentinel"):gmatch("%S+") do
  pcall(modules.unload, name)
end
trust_anchors.remove(".")
net.ipv6 = false
net.outgoing_v4("${LOOPBACK}")
net.listen("${LOOPBACK}", ${port})
${
  root
    ? `modules.load("hints")\nhints.root({["ns.root."] = {"${root}"}})\noption("ALLOW_LOCAL", true)`
    : `policy.add(policy.all(policy.STUB("${LOOPBACK}@${upstream}")))`
}
`;

const knotSignerConfig = ({ port, zone }: Setup, state = scratch()) => `
server:
  listen: ${LOOPBACK}@${port}
  rundir: "${state}"
  udp-workers: 1
  tcp-workers: 1
  background-workers: 1
database:
  storage: "${state}"
zone:
  - domain: ${ORIGIN}
    file: "${zone}"
    zonefile-sync: -1
    module: mod-onlinesign
`;

export const PEERS = {
  dnsdist: {
    program: "dnsdist",
    versionFlag: "--version",
    args: (setup) => ["--supervised", "--disable-syslog", "-C", write("dnsdist.conf", dnsdistConfig(setup))],
  },
  Unbound: {
    program: "unbound",
    versionFlag: "-V",
    args: (setup) => ["-d", "-c", write("unbound.conf", unboundConfig(setup))],
  },
  dnsmasq: {
    program: "dnsmasq",
    versionFlag: "--version",
    args: ({ port, upstream, secondUpstream }) => [
      ...secondUpstream ? [`--server=${LOOPBACK}#${secondUpstream}`, "--fast-dns-retry=100"] : [],
      ...["--keep-in-foreground", "--conf-file=/dev/null", "--pid-file=", "--no-resolv", "--no-hosts"],
      ...["--bind-interfaces", `--listen-address=${LOOPBACK}`, `--port=${port}`, `--server=${LOOPBACK}#${upstream}`],
      ...["--cache-size=12000", "--dns-forward-max=1000"],
    ],
  },
  "Knot Resolver": {
    program: "kresd",
    versionFlag: "--version",
    args: (setup) => ["--noninteractive", "--config", write("kresd.conf", knotConfig(setup)), scratch()],
  },
  // It signs as it answers, by default with one P-256 key.
  "Knot DNS": {
    program: "knotd",
    versionFlag: "--version",
    args: (setup) => ["-c", write("knot.conf", knotSignerConfig(setup))],
  },
  "PowerDNS Recursor": {
    program: "pdns_recursor",
    versionFlag: "--version",
    args: ({ port, upstream }) => [
      ...[`--config-dir=${scratch()}`, `--socket-dir=${scratch()}`, "--disable-syslog=yes"],
      ...[`--local-address=${LOOPBACK}:${port}`, "--threads=1", "--pdns-distributes-queries=no", "--dnssec=off"],
      ...["--security-poll-suffix=", "--hint-file=no", "--dont-query=0.0.0.0/1,128.0.0.0/1,::/0"],
      ...[`--query-local-address=${LOOPBACK}`, `--forward-zones-recurse=.=${LOOPBACK}:${upstream}`],
    ],
  },
  NSD: {
    program: "nsd",
    versionFlag: "-v",
    args: (setup) => ["-d", "-c", write(`nsd-${setup.address}-${setup.port}.conf`, nsdConfig(setup))],
  },
} satisfies Record<string, Peer>;

export type PeerName = keyof typeof PEERS;

/** Of the programs that are installed. */
export function versions(): Record<string, string> {
  const programs = Object.entries({
    ...PEERS,
    "named-checkzone": { program: "named-checkzone", versionFlag: "-v" },
    dnsperf: { program: "dnsperf", versionFlag: "-h" },
  }).filter(([, { program }]) => findProgram(program));
  return Object.fromEntries(programs.map(([name, { program, versionFlag }]) => {
    return [name, /(?<![\d.])\d+\.\d+(\.\d+)?(?![\d.])/.exec(run(program, versionFlag))?.[0] ?? "unknown"];
  }));
}
