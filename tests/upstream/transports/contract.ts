// What every transport over connections must do. `serve` starts a scripted server, and `url` names it.
import assert from "node:assert/strict";
import { Connections } from "../../../lib/net/streams/connections.ts";
import { openListener } from "../../../lib/net/listeners.ts";
import { Counters } from "../../../lib/observe/counters.ts";
import { SharedGauge } from "../../../lib/observe/gauge.ts";
import { decodeMessage, MessageBuilder, OptionCode } from "../../../lib/wire/mod.ts";
import { testWith } from "../../support/programs.ts";
import { addressFor, manyNames, nameIn, pems, replyTo, transportTo, until } from "./support.ts";

const exceptSilent = (query) => nameIn(query).startsWith("silent") ? undefined : replyTo(query);

export function testConnections(scheme, serve) {
  const test = (name, fn) => testWith(["openssl"], `${scheme}: ${name}`, fn);
  const url = ({ port }) => `${scheme}://127.0.0.1:${port}`;

  test("queries in a row share one connection, which closes when idle", async () => {
    using server = await serve();
    using transport = transportTo(url(server));
    for (const name of manyNames(5)) assert.equal(await transport.address(name), addressFor(name));
    assert.deepEqual([transport.pool.opened, transport.pool.sockets], [1, 1]);
    transport.clock.advance(30_000);
    assert.equal(transport.pool.sockets, 0);
    await until(() => server.connections.size === 0);
    assert.equal(await transport.address("n1.test"), "10.0.0.1");
  });

  test("a burst gets the right replies within the pool's size", async () => {
    using server = await serve();
    using transport = transportTo(url(server), { size: 2 });
    const names = manyNames(600);
    assert.deepEqual(await Promise.all(names.map(transport.address)), names.map(addressFor));
    assert.ok(transport.pool.opened <= 2, `${transport.pool.opened} connections`);
  });

  test("a slow reply does not hold up the next on its connection", async () => {
    const gate = Promise.withResolvers();
    using server = await serve(async (query) => (nameIn(query) === "n1.test." && await gate.promise, replyTo(query)));
    using transport = transportTo(url(server), { size: 1 });
    const slow = transport.address("n1.test");
    assert.equal(await transport.address("n2.test"), "10.0.0.2");
    gate.resolve();
    assert.equal(await slow, "10.0.0.1");
  });

  test("a reply of 60,000 bytes arrives whole", async () => {
    using server = await serve((query) => new MessageBuilder().respondTo(query).txt("x".repeat(60_000)).finish());
    using transport = transportTo(url(server));
    const [{ data }] = (await transport.ask("big.test", "TXT")).answers;
    assert.equal(Object.values(data)[0].reduce((sum, { length }) => sum + length, 0), 60_000);
  });

  test("no query fails when the server hangs up just before it", async () => {
    using server = await serve();
    using transport = transportTo(url(server));
    for (const name of manyNames(8)) {
      assert.equal(await transport.address(name), addressFor(name));
      server.hangUp();
    }
    assert.ok(transport.pool.opened > 1);
  });

  test("a server that hangs up on every query is given up on", async () => {
    using server = await serve(() => void server.hangUp());
    using transport = transportTo(url(server));
    await assert.rejects(transport.ask("n1.test"));
    assert.equal(server.queries.length, 3);
  });

  test("a silent connection is replaced, even in a pool of one", async () => {
    let isDead = true;
    using server = await serve((query) => isDead ? undefined : replyTo(query));
    using transport = transportTo(url(server), { size: 1 });
    const first = transport.address("n1.test");
    await until(() => server.queries.length === 1);
    isDead = false;
    transport.clock.advance(5001);
    assert.deepEqual(await Promise.all([first, transport.address("n2.test")]), ["10.0.0.1", "10.0.0.2"]);
    assert.deepEqual([transport.pool.opened, transport.pool.sockets], [2, 1]);
  });

  test("a cancelled outbound is not called back, and closing fails the rest", async () => {
    using server = await serve(exceptSilent);
    using transport = transportTo(url(server));
    const [unsent, cancelled, left] = ["n9.test", "silent1.test", "silent2.test"].map((name) => transport.ask(name));
    unsent.cancel();
    await until(() => server.queries.length === 2);
    cancelled.cancel();
    assert.equal(await transport.address("n1.test"), "10.0.0.1");
    transport.close();
    await assert.rejects(left, /the upstream was closed/);
    await assert.rejects(transport.ask("n1.test"), /the upstream was closed/);
    assert.equal(await Promise.race([unsent, cancelled, "pending"]), "pending");
    assert.deepEqual([server.queries.length, transport.pool.opened, transport.pool.sockets], [3, 1, 0]);
  });
}

export function testEncryption(scheme, serve) {
  const test = (name, fn) => testWith(["openssl"], `${scheme}: ${name}`, fn);

  test("queries are padded to a multiple of 128 bytes, unless they have no OPT record", async () => {
    using server = await serve();
    using transport = transportTo(`${scheme}://127.0.0.1:${server.port}`);
    for (const length of [1, 30, 31, 32, 63]) await transport.ask(`${"a".repeat(63)}.${"b".repeat(length)}`);
    await transport.ask("a.test", "A", { edns: undefined });
    assert.deepEqual(server.queries.map(({ length }) => length), [128, 128, 128, 256, 256, 24]);
    const { id, edns } = decodeMessage(server.queries[0]);
    assert.deepEqual(edns.options, [{ code: OptionCode.PADDING, data: new Uint8Array(30) }]);
    if (scheme !== "tls") assert.equal(id, 0);
  });

  test("no query goes to a server whose certificate is not trusted, or is for another name", async () => {
    using server = await serve();
    const failures = [["127.0.0.1", "", { roots: [] }], ["127.0.0.1", "#other.test"], ["other.test", ""]];
    for (const [host, name, parts] of failures) {
      using transport = transportTo(`${scheme}://${host}:${server.port}${name}`, parts);
      await assert.rejects(transport.ask("n1.test"), /certificate/);
      assert.equal(transport.pool.sockets, 0);
    }
    assert.equal(server.queries.length, 0);
    using transport = transportTo(`${scheme}://other.test:${server.port}#dns.test`);
    assert.equal(await transport.address("n1.test"), "10.0.0.1");
  });

  test("a host's addresses are tried in turn", async () => {
    using server = await serve();
    const addressesOf = () => Promise.resolve(["127.0.0.2", "127.0.0.1"]);
    using transport = transportTo(`${scheme}://dns.test:${server.port}`, { addressesOf });
    const address = transport.address("n1.test");
    // QUIC hears nothing from a closed port, so the first address has to use up its head start.
    setTimeout(() => transport.clock.advance(250));
    assert.equal(await address, "10.0.0.1");
  });

  test("a host without an address fails with that reason", async () => {
    using transport = transportTo(`${scheme}://dns.test`, {
      addressesOf: () => Promise.reject(new Error("set --bootstrap")),
    });
    await assert.rejects(transport.ask("n1.test"), /set --bootstrap/);
  });

  test("a handshake that is never answered times out", async () => {
    using socket = scheme === "quic" ? silentUdp() : Deno.listen({ hostname: "127.0.0.1", port: 0 });
    using transport = transportTo(`${scheme}://127.0.0.1:${socket.addr.port}`);
    const reply = transport.ask("n1.test");
    using _contact = await socket.accept();
    transport.clock.advance(5000);
    await assert.rejects(reply, /timed out/);
  });

  test("dnsd's own listener is understood", async () => {
    const handler = {
      begin() {},
      end() {},
      handle: (query, _client, reply) => Boolean(reply.load(replyTo(query.message))),
    };
    const counters = new Counters();
    const connections = Object.assign(new Connections(new SharedGauge(), counters), {
      limit: 9,
      idleTimeoutMs: 60_000,
    });
    const parts = { handler, counters, connections, identity: pems(), reusePort: false };
    const listener = await openListener({ protocol: scheme, host: "127.0.0.1", port: 0 }, parts);
    try {
      using transport = transportTo(`${scheme}://dns.test:${listener.port}`);
      const names = manyNames(300);
      assert.deepEqual(await Promise.all(names.map(transport.address)), names.map(addressFor));
    } finally {
      listener.stop();
      await listener.close();
    }
  });

  test("it works in a worker that may reach only its upstream, and names the flag when it may not", async () => {
    using server = await serve();
    const ask = async (net) => {
      const permissions = { net, read: true, env: false, sys: false, write: false, run: false, ffi: false };
      const worker = new Worker(import.meta.resolve("./worker.ts"), { type: "module", deno: { permissions } });
      worker.postMessage({ upstream: `${scheme}://127.0.0.1:${server.port}`, roots: [pems().ca] });
      const { data } = await new Promise((resolve) => worker.onmessage = resolve);
      worker.terminate();
      return data;
    };
    assert.equal(await ask([`127.0.0.1:${server.port}`]), "10.0.0.1");
    assert.match(await ask(["127.0.0.2"]), /--allow-net/);
  });
}

function silentUdp() {
  const socket = Deno.listenDatagram({ transport: "udp", hostname: "127.0.0.1", port: 0 });
  return { addr: socket.addr, accept: async () => void await socket.receive(), [Symbol.dispose]: () => socket.close() };
}
