// BIND and NSD on loopback, as the primary or a secondary of one zone. Neither asks or tells anybody else.
import { ask, eventually } from "../support/dns.ts";
import { tempFolder } from "../support/dnsd.ts";
import { findProgram } from "../support/programs.ts";
import { freePort } from "../server/support.ts";
import { fileOf, ORIGIN } from "./support.ts";

function bindConfig({ folder, port, primary, notifies, key }) {
  const peer = (port) => `{ 127.0.0.1 port ${port} key ${key.name}; }`;
  return `${key.text} controls { };
    options {
      directory "${folder}"; pid-file none; session-keyfile none; recursion no; dnssec-validation no;
      listen-on port ${port} { 127.0.0.1; }; listen-on-v6 { none; }; notify explicit; notify-delay 0;
      allow-transfer { key ${key.name}; }; max-ixfr-ratio unlimited;
    };
    zone "${ORIGIN}" {
      file "zone";
      ${primary ? `type secondary; primaries ${peer(primary)};` : "type primary; ixfr-from-differences yes;"}
      ${notifies ? `also-notify ${peer(notifies)};` : ""}
    };`;
}

function nsdConfig({ folder, port, primary, notifies, key }) {
  return `server:
    ip-address: 127.0.0.1@${port}
    zonesdir: "${folder}"
    xfrdir: "${folder}"
    zonelistfile: "zones"
    xfrdfile: "transfers"
    username: ""
    database: ""
    pidfile: ""
    xfrd-reload-timeout: 0
  remote-control:
    control-enable: no
  key:
    name: ${key.name}
    algorithm: ${key.algorithm}
    secret: "${key.secret}"
  zone:
    name: ${ORIGIN}
    zonefile: "zone"
    provide-xfr: 127.0.0.1 ${key.name}
    ${primary ? `request-xfr: 127.0.0.1@${primary} ${key.name}\n allow-notify: 127.0.0.1 ${key.name}` : ""}
    ${notifies ? `notify: 127.0.0.1@${notifies} ${key.name}` : ""}\n`;
}

export const PEERS = {
  BIND: { program: "named", args: ["-g", "-4", "-n", "1", "-c"], config: bindConfig },
  NSD: { program: "nsd", args: ["-d", "-c"], config: nsdConfig },
};

export function reaches({ port }, serial) {
  const hasIt = async () =>
    (await ask(port, ORIGIN, "SOA", { timeout: 250 }).catch(() => {}))?.answers[0]?.data.serial === serial;
  return eventually(hasIt, `port ${port} serves serial ${serial}`, 40);
}

/** A primary of `lines`, or a secondary of the port `primary`. `key` guards transfers and NOTIFY. */
export function startPeer(name, { lines, port = freePort(), ...options }) {
  const { program, args, config } = PEERS[name];
  const folder = tempFolder();
  if (lines) folder.write("zone", fileOf(lines));
  const path = folder.write("peer.conf", config({ folder: folder.path, port, ...options }));
  const child = new Deno.Command(findProgram(program), { args: [...args, path], stdout: "null", stderr: "null" })
    .spawn();
  return {
    port,
    publish(lines) {
      // Both go by the file's time, and NSD by whole seconds on some systems.
      Deno.utimeSync(folder.write("zone", fileOf(lines)), new Date(), new Date(Date.now() + 2000));
      child.kill("SIGHUP");
    },
    async [Symbol.asyncDispose]() {
      child.kill("SIGTERM");
      await child.status;
      await eventually(() => Promise.try(() => folder[Symbol.dispose]()).then(() => true, () => false));
    },
  };
}
