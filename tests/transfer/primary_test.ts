import assert from "node:assert/strict";
import { LiveRecords, parseRecordLine } from "../../lib/local/mod.ts";
import { Notifier } from "../../lib/transfer/primary/notifier.ts";
import { MAX_TRANSFERS, Transfers } from "../../lib/transfer/primary/transfers.ts";
import { parseAddress } from "../../lib/wire/address.ts";
import { parseName, Rcode, Type } from "../../lib/wire/mod.ts";
import { startConfigured } from "../server/support.ts";
import { makeCertificates } from "../support/certificates.ts";
import { eventually, queryBytes, readReply, replyTo, startUpstream } from "../support/dns.ts";
import { runDnsd, startDnsd, tempFolder } from "../support/dnsd.ts";
import { FakeClock, settle } from "../support/fake_clock.ts";
import { testWith } from "../support/programs.ts";
import { SAMPLES } from "../wire/samples.ts";
import { APEX, digRecords, fileOf, hosts, ORIGIN, soa, www, zoneAt } from "./support.ts";

/** A primary without sockets, whose database holds these records. */
function primaryOf(lines, { sign = [] } = {}) {
  const [database, clock] = [new LiveRecords(), new FakeClock()];
  const write = (lines) => {
    for (const [name, ofName] of Map.groupBy(lines, (line) => line.split(" ")[0])) {
      const records = ofName.map((line) => ({ ...parseRecordLine(line), row: 1 }));
      database.replace(parseName(name), records);
    }
  };
  write(lines);
  const sources = { settings: { views: [{ name: "default" }], sign }, local: [{ hosts: [], zones: [] }], database };
  const transfers = new Transfers({ clock, sources: () => sources, history() {} });
  const begin = (name = ORIGIN, type = "AXFR") =>
    transfers.begin({
      zone: parseName(name.toLowerCase()),
      message: queryBytes(name, type),
      address: parseAddress("127.0.0.1"),
      view: "default",
      room: 65535,
      isStream: true,
    });
  const rest = (reply) => [
    ...reply.messages.flatMap((message) => readReply(message).records.answers),
    ...reply.transfer ? rest(transfers.more(reply.transfer)) : [],
  ];
  return {
    database,
    clock,
    transfers,
    write,
    begin,
    rest,
    zone: async (name) => rest(await begin(name)).slice(1).sort(),
  };
}

Deno.test("a record of every type goes out as it is, under its own letter case", async () => {
  const samples = SAMPLES.filter(({ name }) => name !== "SOA").map(({ name, text }, at) =>
    `s${at}.${ORIGIN} 60 ${name} ${text}`
  );
  const large = `large.${ORIGIN} 60 TXT${` "${"x".repeat(250)}"`.repeat(200)}`;
  const lines = [soa(1), ...APEX, ...samples, large, `after.${ORIGIN} 60 A 10.0.0.1`];
  const squeezed = lines.map((line) => line.replace(/\s+/g, " ")).sort();
  for (const name of [ORIGIN, "CORP.Test."]) assert.deepEqual(await primaryOf(lines).zone(name), squeezed);
});

Deno.test("the root zone goes out", async () => {
  const lines = [". 60 SOA a. b. 1 1 1 1 1", ". 60 NS a.", "a. 60 A 10.0.0.1", "a. 60 AAAA ::1"];
  assert.deepEqual(await primaryOf(lines).zone("."), lines.toSorted());
});

Deno.test("a transfer is of the version at its start, whatever is written meanwhile", async () => {
  const lines = [soa(1), ...APEX, ...hosts(30_000)];
  const { database, write, begin, rest, zone } = primaryOf(lines);
  const first = await begin();
  assert.ok(first.transfer && first.messages.length <= 17);
  database.replace(parseName(`h29999.${ORIGIN}`), []);
  // Enough that the table is replaced by a larger one.
  const added = hosts(40_000, "new");
  write([soa(2), ...APEX, `h29998.${ORIGIN} 60 A 192.0.2.1`, ...added]);
  assert.deepEqual(rest(first).slice(1).sort(), lines.sort());
  assert.equal((await zone()).length, lines.length - 1 + added.length);
});

Deno.test("a parent and its child in the database each get their own side of the cut", async () => {
  const child = `sub.${ORIGIN}`;
  const signature = (type, signer) =>
    `${child} 60 RRSIG ${type} 13 3 60 20400101000000 20200101000000 1 ${signer} AA==`;
  const both = [`${child} 60 NS ns.${child}`, `ns.${child} 60 A 10.0.0.53`];
  const parents = [`${child} 60 DS 1 13 99 AB`, signature("DS", ORIGIN), `${child} 60 NSEC z.${ORIGIN} NS DS`];
  const childs = [
    `sub.${soa(9)}`,
    `www.${child} 60 A 10.0.0.1`,
    signature("NS", child),
    `${child} 60 NSEC ns.${child} NS SOA`,
  ];
  const { zone } = primaryOf([soa(1), ...APEX, ...both, ...parents, ...childs, "other.test. 60 A 10.0.0.2"]);
  assert.deepEqual(await zone(), [soa(1), ...APEX, ...both, ...parents].sort());
  assert.deepEqual(await zone(child), [...both, ...childs].sort());
});

Deno.test("what cannot be transferred gets the rcode that says why", async () => {
  const lines = [soa(1), ...APEX];
  const tooLarge = primaryOf(lines);
  tooLarge.database.replace(parseName(`x.${ORIGIN}`), [{
    type: Type.NULL,
    ttl: 1,
    rdata: new Uint8Array(65535),
    row: 1,
  }]);
  assert.equal((await tooLarge.begin()).rcode, Rcode.SERVFAIL);
  assert.equal((await primaryOf(lines).begin(`ns.${ORIGIN}`)).rcode, Rcode.NOTAUTH);
  assert.equal((await primaryOf(lines).begin(ORIGIN, "IXFR")).rcode, Rcode.FORMERR);
  assert.equal((await primaryOf(lines, { sign: [parseName(ORIGIN)] }).begin()).rcode, Rcode.REFUSED);
});

Deno.test("transfers are bounded in number, and one that is left or forgotten frees its place", async () => {
  const { clock, transfers, begin } = primaryOf([soa(1), ...hosts(15_000)]);
  const running = [];
  while (running.length < MAX_TRANSFERS) running.push((await begin()).transfer);
  assert.equal((await begin()).rcode, Rcode.SERVFAIL);
  transfers.abandon(running[0]);
  assert.ok((await begin()).transfer);
  await clock.advance(90_000);
  assert.deepEqual([transfers.more(running[1]), clock.timers.size], [{ rcode: Rcode.SERVFAIL }, 0]);
});

Deno.test("NOTIFY is repeated until it is answered, and is sent again only for a new serial", async () => {
  const [clock, sent] = [new FakeClock(), []];
  const secondaries = [{ host: "127.0.0.1", port: 1 }, { host: "127.0.0.1", port: 2, zone: parseName("other.test") }];
  let reply = () => Promise.reject(new Error("it does not answer"));
  const notifier = new Notifier(clock, (_, { port }) => (sent.push([port, clock.time]), reply()));
  const update = (serial) => (notifier.update([parseRecordLine(soa(serial))], secondaries), settle());
  await update(1);
  await clock.advance(200_000);
  const times = [0, 0.5, 1.5, 3.5, 7.5, 15.5, 31.5, 63.5, 123.5, 183.5];
  assert.deepEqual(sent.splice(0), times.map((seconds) => [1, seconds * 1000]));
  assert.equal(notifier.faultOf(parseName(ORIGIN)), "NOTIFY to 127.0.0.1:1: it does not answer");

  const late = Promise.withResolvers();
  reply = () => late.promise;
  for (const serial of [2, 3, 4]) await update(serial);
  late.resolve(Rcode.NOERROR);
  await settle();
  await update(4);
  assert.deepEqual([sent.length, notifier.faultOf(parseName(ORIGIN)), clock.timers.size], [2, undefined, 0]);
});

testWith(["dig", "openssl"], "a zone file goes out over TCP and TLS, to each view its own", async () => {
  using folder = tempFolder();
  const { ca, cert, key } = makeCertificates(folder.path);
  const [outer, inner] = [[soa(1), ...APEX, ...hosts(30_000)], [soa(1), ...APEX, www(2)]];
  const settings =
    `resolver = "none"\nzone = "outer"\nallow-transfer = "127.0.0.0/30"\nrecord = "x.${ORIGIN} A 10.0.0.1"
    [[view]]\nname = "inner"\nnetworks = "127.0.0.2"\nzone = "inner"`;
  await using dnsd = await startConfigured(settings, {
    files: { outer: fileOf(["early.test. 60 A 10.0.0.1", ...outer]), inner: fileOf(inner) },
    args: ["--listen", "127.0.0.1:0", "--listen", "tls://127.0.0.1:0", "--cert", cert, "--key", key],
  });
  assert.deepEqual(await zoneAt(dnsd.port), outer.sort());
  assert.deepEqual(await zoneAt(dnsd.ports[1], `+tls-ca=${ca}`), outer);
  if (Deno.build.os !== "linux") return;
  assert.deepEqual(await zoneAt(dnsd.port, "-b", "127.0.0.2"), inner.sort());
  await assert.rejects(zoneAt(dnsd.port, "-b", "127.0.0.4"), /Transfer failed/);
});

testWith(["dig"], "IXFR gives the differences, the SOA alone or the whole zone", async () => {
  using folder = tempFolder();
  const database = ["--database", `${folder.path}/records.db`];
  await runDnsd(["records", "import", folder.write("zone", fileOf([soa(5), ...APEX, www(1)])), ...database]);
  await using dnsd = await startDnsd(["--resolver", "none", ...database, "--allow-transfer", "127.0.0.1"], {
    admin: true,
  });
  const put = async (set, data) =>
    (await dnsd.http(`/api/records/${set}`, { method: "PUT", body: JSON.stringify({ ttl: 60, data }) })).text();
  const since = (serial, ...flags) => digRecords(dnsd.port, ORIGIN, `IXFR=${serial}`, ...flags);
  await put(`www.${ORIGIN}/A`, ["192.0.2.2"]);
  for (const transport of ["+tcp", "+notcp"]) {
    assert.deepEqual(await since(5, transport), [soa(6), soa(5), www(1), soa(6), www(2), soa(6)]);
  }
  for (const serial of [6, 7]) assert.deepEqual(await since(serial), [soa(6)]);
  assert.deepEqual((await since(4)).slice(1).sort(), [soa(6), ...APEX, www(2)].sort());
  assert.deepEqual(await since(4, "+notcp"), [soa(6)]);
  await put(`many.${ORIGIN}/A`, hosts(100).map((line) => line.split(" ").at(-1)));
  assert.deepEqual([await since(6, "+notcp"), (await since(6)).length], [[soa(7)], 104]);
});

Deno.test("an edited zone file is announced if its serial rose, and is warned of if only its records changed", async () => {
  using secondary = startUpstream((query) => replyTo(query, { opcode: query.opcode }));
  const settings = `resolver = "none"\nzone = "zone"\nallow-transfer = "127.0.0.1"\nnotify = "${secondary.address}"`;
  await using dnsd = await startConfigured(settings, { files: { zone: fileOf([soa(1), ...APEX, www(1)]) } });
  const save = (...lines) => (dnsd.folder.write("zone", fileOf(lines)), dnsd.reload());
  await eventually(() => secondary.seen.length > 0);
  await save("; only the layout", www(1), soa(1), ...APEX);
  await save(soa(1), ...APEX, www(2));
  const before = secondary.seen.length;
  await save(soa(2), ...APEX, www(3));
  await eventually(() => secondary.seen.length > before && dnsd.logged("reloaded").length >= 3);
  assert.deepEqual(dnsd.logged("serial has not risen").map(({ zone, serial }) => [zone, serial]), [[ORIGIN, 1]]);
  const [{ source, file, serial, state, fault }] = (await (await dnsd.http("/api/zones")).json()).zones;
  assert.deepEqual([source, file, serial, state, fault], ["file", `${dnsd.folder.path}/zone`, 2, "serving", null]);
});

Deno.test("a client that stops reading holds up its transfer, and neither queries nor a stop", async () => {
  using folder = tempFolder();
  // Far more than the sockets' buffers hold.
  const texts = Array.from({ length: 1500 }, (_, at) => `t${at}.${ORIGIN} 60 TXT "${"x".repeat(20_000)}"`);
  const zone = folder.write("zone", fileOf([soa(1), ...APEX, ...texts]));
  await using dnsd = await startDnsd(["--resolver", "none", "--zone", zone, "--allow-transfer", "127.0.0.1"]);
  async function begin() {
    const connection = await Deno.connect({ hostname: "127.0.0.1", port: dnsd.port });
    const query = queryBytes(ORIGIN, "AXFR");
    await connection.write(Uint8Array.of(0, query.length, ...query));
    await connection.read(new Uint8Array(1));
    return connection;
  }
  using _stalled = await begin();
  (await begin()).close();
  await eventually(() => dnsd.logged("not taken to its end")[0]);
  assert.deepEqual((await dnsd.ask(`ns.${ORIGIN}`)).values, ["192.0.2.53"]);
  assert.deepEqual([(await dnsd.stop()).code, dnsd.logged("sent a zone")], [0, []]);
});
