// Runs in a network namespace. Serves the signed hierarchy on port 53, and prints what each resolver makes of it.
import { ask, eventually } from "../../support/dns.ts";
import { runDnsd, startDnsd, tempFolder } from "../../support/dnsd.ts";
import { Flag } from "../../../lib/wire/mod.ts";
import { ADDRESSES, QUESTIONS, signHierarchy, startNsd, startProgram, ZONES } from "./signed_hierarchy.ts";

using folder = tempFolder();
await using running = new AsyncDisposableStack();
const [hints, anchor] = [`${folder.path}/hints`, `${folder.path}/anchor`];
const answers = (port, host) => eventually(() => ask(port, ".", "SOA", { host, timeout: 200 }).catch(() => false));

for (const [index, zones] of signHierarchy(folder.path).entries()) {
  running.use(startNsd(folder.path, zones, ADDRESSES[index], 53));
  await answers(53, ADDRESSES[index]);
}

async function startUnbound(port, lines) {
  const settings = `server:\ninterface: 127.0.0.1@${port}\nusername: ""\nchroot: ""\npidfile: ""\ndo-ip6: no
    do-not-query-localhost: no\nroot-hints: ${hints}\n${lines}`;
  running.use(startProgram("unbound", ["-d", "-c", folder.write(`unbound-${port}.conf`, settings)]));
  await answers(port);
  return port;
}

const start = async (...flags) => running.use(await startDnsd(["--trust-anchor", anchor, ...flags])).port;
const fromRoot = ["--resolver", "root", "--root-hints", hints];
const trusting = await startUnbound(5301, "module-config: iterator");
const ports = {
  unbound: await startUnbound(5302, `trust-anchor-file: ${anchor}\nval-nsec3-keysize-iterations: "4096 100"`),
  forwarding: await start("--dnssec", "on", "--resolver", `127.0.0.1:${trusting}`),
  fromRoot: await start(...fromRoot),
  // This leaves it without OpenSSL.
  withNodeCrypto: await start(...fromRoot, "--allow-net", `127.0.0.1,${ADDRESSES}`, "--listen", "127.0.0.1:5303"),
};

const verdicts = {};
for (const [resolver, port] of Object.entries(ports)) {
  verdicts[resolver] = {};
  for (const zone of Object.keys(ZONES)) {
    await Promise.all(QUESTIONS.map(async ([prefix, type]) => {
      const name = `${prefix}${zone}.tld.`;
      const { status, flags, values } = await ask(port, name, type, { flags: Flag.RD | Flag.AD, edns: {} });
      verdicts[resolver][`${name} ${type}`] = [status, ...flags & Flag.AD ? ["AD"] : [], ...values.sort()].join(" ");
    }));
  }
}
const { stdout: explained } = await runDnsd(["explain", "www.expired.tld", "--trust-anchor", anchor, ...fromRoot]);
console.log(JSON.stringify({ verdicts, explained }));
