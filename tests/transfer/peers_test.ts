import assert from "node:assert/strict";
import { assertDescribed } from "../admin/openapi.ts";
import { freePort } from "../server/support.ts";
import { eventually } from "../support/dns.ts";
import { runDnsd, startDnsd, tempFolder } from "../support/dnsd.ts";
import { testWith } from "../support/programs.ts";
import { PEERS, reaches, startPeer } from "./peers.ts";
import { APEX, fileOf, hosts, makeKey, ORIGIN, soa, www, zoneAt } from "./support.ts";

const VARIED = [
  `${ORIGIN} 60 MX 10 www.${ORIGIN}`,
  `text.${ORIGIN} 30 TXT "two words" "and more"`,
  `_sip._udp.${ORIGIN} 60 SRV 0 5 5060 www.${ORIGIN}`,
  `*.wild.${ORIGIN} 60 AAAA 2001:db8::1`,
  `odd.${ORIGIN} 60 TYPE65280 \\# 2 ABCD`,
  `sub.${ORIGIN} 60 NS ns.sub.${ORIGIN}`,
  `ns.sub.${ORIGIN} 60 A 192.0.2.54`,
];
const version = (serial) => [soa(serial), ...APEX, ...VARIED, www(serial), ...hosts(3000)];
const kindsIn = (dnsd, message) => dnsd.logged(message).map(({ kind }) => kind);

for (const [name, { program }] of Object.entries(PEERS)) {
  testWith([program, "dig"], `${name} follows a database zone by signed NOTIFY, AXFR and IXFR`, async () => {
    using folder = tempFolder();
    const [key, port, database] = [makeKey(), freePort(), `${folder.path}/records.db`];
    const keyFile = folder.write("key", key.text);
    await runDnsd(["records", "import", folder.write("zone", fileOf(version(1))), "--database", database]);
    await using dnsd = await startDnsd([
      ...["--resolver", "none", "--database", database, "--tsig-keys", keyFile],
      ...["--allow-transfer", "key:transfer", "--notify", `127.0.0.1:${port}#transfer`],
    ], { admin: true });
    await using peer = startPeer(name, { port, primary: dnsd.port, key });
    await reaches(peer, 1);
    assert.deepEqual(await zoneAt(peer.port, "-k", keyFile), version(1).sort());

    const body = JSON.stringify({ ttl: 60, data: ["192.0.2.2"] });
    await (await dnsd.http(`/api/records/www.${ORIGIN}/A`, { method: "PUT", body })).text();
    await reaches(peer, 2);
    assert.deepEqual(await zoneAt(peer.port, "-k", keyFile), version(2).sort());
    assert.deepEqual(kindsIn(dnsd, "sent a zone"), ["AXFR", "IXFR"]);
  });

  testWith([program, "dig"], `dnsd follows ${name}, passes the zone on, and serves it after a restart`, async () => {
    using folder = tempFolder();
    const [key, port, primaryPort] = [makeKey("transfer", "hmac-sha512"), freePort(), freePort()];
    const args = [
      ...["--resolver", "none", "--listen", `127.0.0.1:${port}`, "--state-dir", `${folder.path}/state`],
      ...["--secondary", `${ORIGIN}=127.0.0.1:${primaryPort}#transfer`, "--tsig-keys", folder.write("key", key.text)],
      ...["--allow-transfer", "127.0.0.1", "--log-level", "debug"],
    ];
    {
      await using peer = startPeer(name, { port: primaryPort, lines: version(1), notifies: port, key });
      await reaches(peer, 1);
      await using dnsd = await startDnsd(args, { admin: true });
      await reaches(dnsd, 1);
      assert.deepEqual(await zoneAt(port), version(1).sort());
      peer.publish(version(2));
      await reaches(dnsd, 2);
      await eventually(() => dnsd.logged("received a zone").length === 2);
      assert.deepEqual(kindsIn(dnsd, "received a zone"), ["AXFR", name === "BIND" ? "IXFR" : "AXFR"]);
      await dnsd.stop();
      assert.ok(!dnsd.output.stderr.includes(key.secret));
    }
    await using dnsd = await startDnsd(args, { admin: true });
    assert.deepEqual(await zoneAt(port), version(2).sort());
    await eventually(() => dnsd.logged("cannot refresh")[0]);
    const json = await (await dnsd.http("/api/zones")).json();
    assertDescribed("GET /api/zones", { status: 200, json });
    const [{ source, serial, state, primaries, checkedAt, expiresAt, fault }] = json.zones;
    assert.deepEqual([source, serial, state, primaries], ["secondary", 2, "serving", [`127.0.0.1:${primaryPort}`]]);
    assert.equal(expiresAt - checkedAt, 86_400_000);
    assert.match(fault, /refused/i);
    assert.equal(await dnsd.metric(`dnsd_zone_expiry_timestamp_seconds{zone="${ORIGIN}"`), expiresAt / 1000);
  });
}
