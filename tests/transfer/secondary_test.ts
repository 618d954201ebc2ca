import assert from "node:assert/strict";
import { StateFolder } from "../../lib/base/state_folder.ts";
import { TsigClient } from "../../lib/dnssec/tsig/exchange.ts";
import { CopyFile } from "../../lib/transfer/secondary/copy_file.ts";
import { SecondaryZone } from "../../lib/transfer/secondary/zone.ts";
import { ErrorCode, extendedErrors, Flag, Opcode, parseName, Rcode } from "../../lib/wire/mod.ts";
import { serialOf } from "../../lib/wire/records/soa.ts";
import { freePort, startConfigured } from "../server/support.ts";
import { eventually, queryBytes, readReply, sendUdp } from "../support/dns.ts";
import { runDnsd, startDnsd, tempFolder } from "../support/dnsd.ts";
import { FakeClock, settle } from "../support/fake_clock.ts";
import { reaches } from "./peers.ts";
import {
  APEX,
  copyOf,
  fileOf,
  hosts,
  linesOf,
  makeKey,
  messageOf,
  ORIGIN,
  scriptedClient,
  soa,
  www,
} from "./support.ts";

const FIXTURE = `${import.meta.dirname}/fixtures/version_1.copy`;
const SECOND = 1000;

/** Each primary has a `serial`, or none while it is down. Its zone refreshes in 100 s, retries in 10, expires in 1000. */
function scene({ timers = "100 10 1000", file, clock = new FakeClock(), serials = [1] } = {}) {
  const primaries = serials.map((serial, port) => ({ host: "127.0.0.1", port, serial, asked: [] }));
  const script = (primary) => (query) => {
    const [{ type }] = query.questions;
    primary.asked.push(type);
    if (primary.serial === undefined || type === "IXFR") return [messageOf(query, [], { rcode: Rcode.SERVFAIL })];
    const first = soa(primary.serial, timers);
    return [messageOf(query, type === "SOA" ? [first] : [first, ...APEX, ...primary.isCut ? [] : [first]])];
  };
  const published = [];
  const zone = new SecondaryZone(parseName(ORIGIN), {
    clock,
    file,
    withPrimary: (primary, signal, work) => work(scriptedClient(script(primary), { clock, signal })),
    publish: () => Promise.resolve(void published.push(zone.served && serialOf(zone.served.soa.rdata))),
  });
  zone.primaries = primaries;
  async function pass(seconds = 0) {
    for (let left = seconds; left >= 0; left--) {
      for (let turn = 0; turn < 4; turn++) await settle();
      if (left > 0) await clock.advance(SECOND);
    }
  }
  return { zone, clock, primaries, primary: primaries[0], published, pass };
}

Deno.test("the SOA is asked for at each refresh, and after a failure at each retry", async () => {
  const { zone, primary, pass } = scene();
  zone.start();
  await pass(89);
  assert.deepEqual(primary.asked.splice(0), ["AXFR"]);
  await pass(12);
  assert.deepEqual(primary.asked.splice(0), ["SOA"]);
  primary.serial = undefined;
  zone.refresh();
  await pass(32);
  assert.equal(primary.asked.length, 4);
  assert.match(zone.fault, /127\.0\.0\.1:0: it answers SOA with SERVFAIL/);
});

Deno.test("timers of one second are kept, and those of 0 are not a busy loop", async () => {
  for (const timers of ["1 1 1000", "0 0 1000"]) {
    const { zone, primary, pass } = scene({ timers });
    zone.start();
    await pass(10);
    assert.ok(primary.asked.length >= 9 && primary.asked.length <= 13, `${primary.asked}`);
  }
});

Deno.test("a failed IXFR is followed by an AXFR, and a cut one leaves the old copy", async () => {
  const { zone, primary, published, pass } = scene();
  zone.start();
  await pass();
  Object.assign(primary, { serial: 2, isCut: true, asked: [] });
  zone.refresh();
  await pass();
  assert.deepEqual([primary.asked, published], [["SOA", "IXFR", "AXFR"], [1]]);
  primary.isCut = false;
  await pass(10);
  assert.deepEqual([published, zone.fault], [[1, 2], undefined]);
});

Deno.test("serials wrap, and an older one is taken only once the copy has expired", async () => {
  const { zone, primary, published, pass } = scene({ serials: [2 ** 32 - 2] });
  zone.start();
  await pass();
  primary.serial = 3;
  zone.refresh();
  await pass();
  primary.serial = 2 ** 32 - 1;
  await pass(999);
  assert.deepEqual(published, [2 ** 32 - 2, 3]);
  assert.match(zone.fault, /serial 4294967295 is before our 3/);
  await pass(12);
  assert.deepEqual(published.slice(2), [undefined, 2 ** 32 - 1]);
});

Deno.test("an expired copy serves again, without a transfer, when its primary is back", async () => {
  const { zone, primary, published, pass } = scene();
  zone.start();
  await pass();
  primary.serial = undefined;
  await pass(1001);
  Object.assign(primary, { serial: 1, asked: [] });
  await pass(11);
  assert.deepEqual([published, primary.asked], [[1, undefined, 1], ["SOA"]]);
});

Deno.test("a primary that is down or behind does not hide the next, and a notifier is asked first", async () => {
  const { zone, primaries, published, pass } = scene({ serials: [undefined, 1, 1] });
  zone.start();
  await pass();
  primaries[2].serial = 2;
  await pass(101);
  assert.deepEqual([published, zone.fault], [[1, 2], undefined]);
  Object.assign(primaries[2], { serial: 3 });
  primaries[0].asked = [];
  zone.refresh([primaries[2]]);
  await pass();
  assert.deepEqual([published.at(-1), primaries[0].asked], [3, []]);
});

Deno.test("many NOTIFY messages during a refresh cause one more", async () => {
  const { zone, clock, primary, pass } = scene();
  zone.start();
  for (let count = 0; count < 50; count++) zone.refresh([primary]);
  await pass();
  assert.deepEqual(primary.asked, ["AXFR", "SOA"]);
  await zone.close();
  assert.equal(clock.timers.size, 0);
});

Deno.test("a restart does not renew a copy, and a refresh does", async () => {
  using folder = tempFolder();
  const [file, clock] = [new CopyFile(StateFolder.at(folder.path), parseName(ORIGIN)), new FakeClock()];
  async function restart(seconds, serial) {
    clock.time += seconds * SECOND;
    const { zone, pass } = scene({ file, clock, serials: [serial] });
    await zone.load();
    const wasServed = zone.served !== undefined;
    zone.start();
    await pass();
    await zone.close();
    return wasServed;
  }
  const runs = [[0, 1], [900, 1], [900, undefined], [99, undefined], [1, undefined]];
  const served = [];
  for (const run of runs) served.push(await restart(...run));
  assert.deepEqual(served, [false, true, true, true, false]);
});

Deno.test("a copy of version 1 opens whole, and a damaged or later one does not", async () => {
  using folder = tempFolder();
  const file = new CopyFile(StateFolder.at(folder.path), parseName(ORIGIN));
  Deno.mkdirSync(`${folder.path}/secondary`);
  const read = (bytes) => (folder.write("secondary/corp.test.copy", bytes), file.read());
  const bytes = Deno.readFileSync(FIXTURE);
  const { copy, checkedAt, transferredAt } = await read(bytes);
  assert.deepEqual(linesOf(copy), [soa(7), ...APEX, www(1), www(2), `${ORIGIN} 60 MX 10 Mail.test.`].sort());
  assert.deepEqual([checkedAt, transferredAt], [Date.UTC(2026, 11, 2), Date.UTC(2026, 11, 1)]);
  await assert.rejects(read(bytes.subarray(0, -1)), /damaged/);
  await assert.rejects(read(bytes.with(120, bytes[120] ^ 1)), /damaged/);
  await assert.rejects(read(bytes.with(15, "2".charCodeAt(0))), /has version 2/);
  await assert.rejects(read(""), /not a zone's copy/);
});

Deno.test("a large copy comes back from its file, and any zone's file stays in the folder", async () => {
  using folder = tempFolder();
  const state = StateFolder.at(folder.path);
  const parts = [[soa(1)], ...Array.from({ length: 20 }, (_, part) => hosts(1000, `p${part}-`)), [soa(1)]];
  const { copy } = await scriptedClient((query) => parts.map((lines) => messageOf(query, lines))).transfer({});
  const file = new CopyFile(state, parseName(ORIGIN));
  await file.write({ copy, checkedAt: 2, transferredAt: 1 });
  assert.deepEqual(linesOf((await file.read()).copy), linesOf(copy));
  for (const origin of [".", "0/25.2.0.192.in-addr.arpa", "\\.\\./x", `${"/".repeat(63)}.`.repeat(3)]) {
    const odd = new CopyFile(state, parseName(origin));
    await odd.write({ copy: await copyOf(soa(1)), checkedAt: 2, transferredAt: 1 });
    assert.match(odd.path.slice(folder.path.length), /^\/secondary\/[^/]+\.copy$/);
  }
});

Deno.test("a reload adds and removes a secondary zone, which heeds only its primary's signed NOTIFY", async () => {
  using folder = tempFolder();
  const [key, port] = [makeKey(), freePort()];
  const base = `resolver = "none"\ntsig-keys = "${folder.write("key", key.text)}"\n`;
  await using dnsd = await startConfigured(base);
  await dnsd.save(`${base}secondary = "${ORIGIN}=127.0.0.1:${port}#transfer"\n`);
  const { status, edns } = await dnsd.ask(`www.${ORIGIN}`, "A", { edns: {} });
  assert.deepEqual([status, extendedErrors(edns)[0].code], ["SERVFAIL", ErrorCode.INVALID_DATA]);
  assert.equal((await (await dnsd.http("/api/zones")).json()).zones[0].state, "waiting");

  const zone = (serial) => folder.write("zone", fileOf([soa(serial), ...APEX, www(serial)]));
  await using primary = await startDnsd([
    ...["--resolver", "none", "--listen", `127.0.0.1:${port}`, "--zone", zone(1)],
    ...["--tsig-keys", `${folder.path}/key`, "--allow-transfer", "key:transfer"],
  ]);
  await reaches(dnsd, 1);
  zone(2);
  await reaches(primary, 2);
  const notify = queryBytes(ORIGIN, "SOA", { opcode: Opcode.NOTIFY, flags: Flag.AA });
  const signed = new TsigClient(key.parsed, notify, Math.floor(Date.now() / 1000)).request;
  const send = async (bytes, from) => readReply(await sendUdp(bytes, dnsd.port, { from })).status;
  assert.equal(await send(notify), "REFUSED");
  if (Deno.build.os === "linux") assert.equal(await send(signed, "127.0.0.2"), "REFUSED");
  assert.deepEqual((await dnsd.ask(`www.${ORIGIN}`)).values, ["192.0.2.1"]);
  assert.equal(await send(signed), "NOERROR");
  await eventually(async () => (await dnsd.ask(`www.${ORIGIN}`)).values[0] === "192.0.2.2");

  await dnsd.save(base);
  assert.deepEqual((await (await dnsd.http("/api/zones")).json()).zones, []);
  assert.deepEqual((await dnsd.ask(`www.${ORIGIN}`)).values, []);
});

Deno.test("a zone cannot be both a file and a secondary", async () => {
  using folder = tempFolder();
  const zone = folder.write("zone", fileOf([soa(1), ...APEX]));
  const args = ["--resolver", "none", "--zone", zone, "--secondary", `${ORIGIN}=127.0.0.1:5300`];
  assert.match((await runDnsd(["check", ...args])).stderr, /secondary zone corp\.test\. is also at .*zone:1: keep one/);
});
