import assert from "node:assert/strict";
import { Flag, OptionCode } from "../../lib/wire/mod.ts";
import { address, ask, queryBytes, readReply, replyTo, sendUdp, sleep, startUpstream } from "../support/dns.ts";
import { startDnsd } from "../support/dnsd.ts";
import { testWith } from "../support/programs.ts";
import { ENGINES, names, openClients, outputOf, tally } from "./support.ts";

function paddedQuery(size) {
  const padded = (length) =>
    queryBytes("app.test", "A", { edns: { options: [{ code: OptionCode.PADDING, data: new Uint8Array(length) }] } });
  return padded(size - padded(0).length);
}

for (const engine of ENGINES) {
  const start = (resolver, ...args) =>
    startDnsd(["--io", engine, "--resolver", resolver, "--record", "app.test A 10.0.0.5", ...args]);

  testWith(["dig", "nslookup"], `${engine}: dig and nslookup are answered over IPv4 and IPv6`, async () => {
    using upstream = startUpstream(address(), { host: "::1" });
    await using dnsd = await start(upstream.address, "--listen", "127.0.0.1:0", "--listen", "[::1]:0");
    for (const [host, port] of [["127.0.0.1", dnsd.ports[0]], ["::1", dnsd.ports[1]]]) {
      for (const transport of ["+notcp", "+tcp"]) {
        assert.equal(await outputOf("dig", `@${host}`, "-p", port, transport, "+short", "a.example"), "198.51.100.1\n");
      }
      assert.match(await outputOf("nslookup", `-port=${port}`, "app.test.", host), /Address: 10\.0\.0\.5/);
    }
  });

  Deno.test(`${engine}: a wildcard replies from the address that was asked, and [::] takes IPv4 too`, async () => {
    using upstream = startUpstream();
    await using dnsd = await start(upstream.address, "--listen", "[::]:0", "--listen", "0.0.0.0:0");
    // The datagram engine knows only the addresses that interfaces list.
    const ipv4 = engine === "batched" ? ["127.0.0.1", "127.0.0.9"] : ["127.0.0.1"];
    for (const [port, hosts] of [[dnsd.ports[0], [...ipv4, "::1"]], [dnsd.ports[1], ipv4]]) {
      for (const host of hosts) {
        assert.deepEqual((await ask(port, "app.test", "A", { host })).values, ["10.0.0.5"]);
        assert.deepEqual((await ask(port, `n${upstream.seen.length}.example`, "A", { host })).values, ["198.51.100.1"]);
        assert.deepEqual((await ask(port, "app.test", "A", { host, tcp: true })).values, ["10.0.0.5"]);
      }
    }
  });

  Deno.test(`${engine}: a burst of names of mixed lengths reaches the upstream as one datagram each`, async () => {
    using upstream = startUpstream();
    await using dnsd = await start(upstream.address);
    const burst = Array.from({ length: 100 }, (_, n) => `${"x".repeat(n % 7)}n${n}.example.`);
    using clients = openClients(dnsd.port);
    // While it is stopped the queries gather, so that it reads them as whole batches.
    dnsd.signal("SIGSTOP");
    const replies = clients.askAll(burst, burst.length);
    await sleep(200);
    dnsd.signal("SIGCONT");
    assert((await replies).every(({ values }) => values[0] === "198.51.100.1"));
    const withEdns = upstream.seen.filter(({ edns }) => edns).map(({ questions }) => questions[0].name);
    assert.deepEqual(new Set(withEdns), new Set(burst));
  });

  Deno.test(`${engine}: a query of 4,096 bytes is answered, and bad packets do not stop the next`, async () => {
    await using dnsd = await start("none");
    assert.deepEqual(readReply(await sendUdp(paddedQuery(4096), dnsd.port)).values, ["10.0.0.5"]);
    assert.equal(readReply(await sendUdp(paddedQuery(4097), dnsd.port)).status, "FORMERR");
    for (const bytes of [new Uint8Array(0), new Uint8Array(11), queryBytes("app.test", "A", { flags: Flag.QR })]) {
      assert.equal(await sendUdp(bytes, dnsd.port, { timeout: 100 }), undefined);
    }
    assert.deepEqual((await dnsd.ask("app.test")).values, ["10.0.0.5"]);
    assert.equal((await dnsd.ask("other.example")).status, "REFUSED");
  });

  Deno.test(`${engine}: a truncated answer is fetched over TCP, and reaches a UDP client as TC`, async () => {
    const answers = names(40).map((text) => `big.example 60 TXT ${text}${"x".repeat(100)}`);
    using upstream = startUpstream((query) => replyTo(query, { answers }));
    await using dnsd = await start(upstream.address);
    const small = await dnsd.ask("big.example", "TXT");
    assert.ok(small.flags & Flag.TC && small.bytes.length <= 512);
    assert.equal((await dnsd.ask("big.example", "TXT", { tcp: true })).values.length, 40);
    assert.deepEqual([...new Set(upstream.asked("big").map(({ transport }) => transport))], ["udp", "tcp"]);
  });

  Deno.test(`${engine}: ports are replaced even in a pool of one, while tcp:// keeps its connection`, async () => {
    using upstream = startUpstream();
    await using dnsd = await start(upstream.address, "--pool-size", 1, "--forward", `stream=tcp://${upstream.address}`);
    using clients = openClients(dnsd.port);
    assert.deepEqual(tally(await clients.askAll([...names(600), ...names(50, "stream")])), { NOERROR: 650 });
    const ports = (text) => new Set(upstream.asked(text).map(({ port }) => port)).size;
    assert.ok(ports("example") >= 4);
    assert.ok(upstream.asked("stream").every(({ transport }) => transport === "tcp"));
    assert.equal(ports("stream"), 1);
  });
}

Deno.test("with several workers, the datagram engine says that one serves UDP", async () => {
  await using dnsd = await startDnsd(["--resolver", "none", "--io", "datagram", "--workers", 2]);
  assert.equal(dnsd.logged("serves UDP from one worker").length, 1);
  for (const tcp of [false, true]) assert.deepEqual((await dnsd.ask("localhost", "A", { tcp })).values, ["127.0.0.1"]);
});
