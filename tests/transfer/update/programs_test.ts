// Real clients against a whole server.
import assert from "node:assert/strict";
import { X509Certificate } from "node:crypto";
import { freePort, zoneText } from "../../server/support.ts";
import { makeCertificates } from "../../support/certificates.ts";
import { eventually } from "../../support/dns.ts";
import { runDnsd, startDnsd, tempFolder } from "../../support/dnsd.ts";
import { POSTGRES, TestPostgres } from "../../support/postgres.ts";
import { findProgram, testWith } from "../../support/programs.ts";

const ZONE = zoneText("example.com", "www A 192.0.2.1");
const SECRET = new Uint8Array(64).fill(7).toBase64();
const KEY = `key "client" {\n\talgorithm hmac-sha512;\n\tsecret "${SECRET}";\n};\n`;

async function run(program, args, env = {}) {
  const command = new Deno.Command(findProgram(program), { args: args.map(String), env, clearEnv: true });
  const { stdout, stderr } = await command.output();
  return new TextDecoder().decode(stdout) + new TextDecoder().decode(stderr);
}

async function importZone(folder, database = `${folder.path}/records.db`) {
  const { code, stderr } = await runDnsd(["records", "import", folder.write("zone", ZONE), "--database", database]);
  assert.equal(code, 0, stderr);
  return database;
}

function start(folder, ...flags) {
  return startDnsd(["--resolver", "none", "--tsig-keys", folder.write("client.key", KEY), ...flags]);
}

/** The rcode of one update. In a line, ~ stands for the zone. */
async function nsupdate(folder, dnsd, lines, flags = ["-k", `${folder.path}/client.key`]) {
  const script = [`server 127.0.0.1 ${dnsd.port}`, "zone ~", ...lines, "send", ""].join("\n");
  const output = await run("nsupdate", [
    ...flags,
    folder.write(crypto.randomUUID(), script.replaceAll("~", "example.com")),
  ]);
  return output.replace(/^update failed: (\w+)\n$/, "$1") || "NOERROR";
}

testWith(["nsupdate"], "nsupdate's changes are served at once, and survive a kill", async () => {
  using folder = tempFolder();
  const flags = ["--database", await importZone(folder), "--allow-update", "example.com=key:client"];
  await using dnsd = await start(folder, ...flags, "--allow-update", "pc.example.com=127.0.0.1", "--workers", "2");
  assert.deepEqual((await dnsd.ask("www.example.com")).values, ["192.0.2.1"]);
  const move = ["prereq yxrrset www.~ A 192.0.2.1", "delete www.~ A", "add www.~ 60 A 192.0.2.2"];
  assert.equal(await nsupdate(folder, dnsd, move, []), "REFUSED");
  assert.equal(await nsupdate(folder, dnsd, ["add xpc.~ 60 A 192.0.2.3"], []), "REFUSED");
  assert.equal(await nsupdate(folder, dnsd, move), "NOERROR");
  assert.deepEqual((await dnsd.ask("www.example.com")).values, ["192.0.2.2"]);
  assert.equal(await nsupdate(folder, dnsd, move), "NXRRSET");
  const many = Array.from({ length: 1000 }, (_, at) => `add h${at}.pc.~ 60 MX 10 www.~`);
  assert.equal(await nsupdate(folder, dnsd, many, ["-v"]), "NOERROR");
  await dnsd.stop("SIGKILL");
  assert.match(dnsd.logged("refused an update")[0].reason, /--allow-update .* www\.example\.com/);
  await using again = await start(folder, ...flags);
  assert.deepEqual((await again.ask("h999.pc.example.com", "MX")).values, ["10 www.example.com."]);
});

testWith(["nsupdate"], "an update of a zone file is refused, and the log says what to do", async () => {
  using folder = tempFolder();
  await using dnsd = await start(folder, "--zone", folder.write("zone", ZONE), "--allow-update", "key:client");
  assert.equal(await nsupdate(folder, dnsd, ["delete www.~"]), "REFUSED");
  await eventually(() => dnsd.logged("refused an update").some(({ reason }) => reason.includes("dnsd records import")));
});

testWith(["nsupdate", ...POSTGRES], "one of the clients that claim a name at two servers gets it", async () => {
  using folder = tempFolder();
  await using postgres = await TestPostgres.create();
  const flags = [
    "--database",
    await importZone(folder, await postgres.createDatabase()),
    "--allow-update",
    "key:client",
  ];
  await using first = await start(folder, ...flags);
  await using second = await start(folder, ...flags);
  const rcodes = await Promise.all(
    [first, second, first, second].map((dnsd, at) =>
      nsupdate(folder, dnsd, ["prereq nxdomain pc.~", `add pc.~ 60 A 10.0.0.${at}`])
    ),
  );
  assert.deepEqual(rcodes.toSorted(), ["NOERROR", "YXDOMAIN", "YXDOMAIN", "YXDOMAIN"]);
  for (const dnsd of [first, second]) {
    await eventually(async () =>
      (await dnsd.ask("pc.example.com")).values.join() === `10.0.0.${rcodes.indexOf("NOERROR")}`
    );
  }
});

/** An ACME server on loopback, which looks for its challenges at this dnsd. */
async function startPebble(folder, dnsd) {
  const { ca, cert, key } = makeCertificates(folder.path);
  const port = freePort();
  const config = { pebble: { listenAddress: `127.0.0.1:${port}`, certificate: cert, privateKey: key } };
  const child = new Deno.Command(findProgram("pebble"), {
    args: ["-config", folder.write("pebble.json", JSON.stringify(config)), "-dnsserver", `127.0.0.1:${dnsd.port}`],
    env: { PEBBLE_VA_NOSLEEP: "1", PEBBLE_WFE_NONCEREJECT: "0" },
    stdout: "null",
  }).spawn();
  const isUp = () =>
    Deno.connect({ hostname: "127.0.0.1", port }).then((socket) => (socket.close(), true), () => false);
  await eventually(isUp, "pebble starts", 60).catch((error) => (child.kill(), Promise.reject(error)));
  return { ca, url: `https://127.0.0.1:${port}/dir`, [Symbol.asyncDispose]: () => (child.kill(), child.status) };
}

testWith(["certbot", "pebble", "openssl"], "certbot gets a certificate for a name and its wildcard", async () => {
  using folder = tempFolder();
  const grant = "_acme-challenge.example.com=key:client";
  await using dnsd = await start(folder, "--database", await importZone(folder), "--allow-update", grant);
  await using pebble = await startPebble(folder, dnsd);
  const settings = { server: "127.0.0.1", port: dnsd.port, name: "client", secret: SECRET, algorithm: "HMAC-SHA512" };
  const credentials = Object.entries(settings).map(([name, value]) => `dns_rfc2136_${name} = ${value}\n`).join("");
  const output = await run("certbot", [
    ...["certonly", "--dns-rfc2136", "--dns-rfc2136-credentials", folder.write("rfc2136.ini", credentials)],
    ...["--dns-rfc2136-propagation-seconds", 0, "-d", "example.com", "-d", "*.example.com"],
    ...["--server", pebble.url, "--non-interactive", "--agree-tos", "--register-unsafely-without-email"],
    ...["config", "work", "logs"].flatMap((kind) => [`--${kind}-dir`, `${folder.path}/${kind}`]),
  ], { REQUESTS_CA_BUNDLE: pebble.ca, PATH: "/usr/bin" });
  assert.match(output, /Successfully received certificate/);
  const certificate = new X509Certificate(Deno.readTextFileSync(`${folder.path}/config/live/example.com/cert.pem`));
  assert.match(certificate.subjectAltName, /DNS:\*\.example\.com/);
  assert.equal((await dnsd.ask("_acme-challenge.example.com", "TXT")).status, "NXDOMAIN");
});
