import assert from "node:assert/strict";
import { testWith } from "../../support/programs.ts";
import { testConnections, testEncryption } from "./contract.ts";
import { quicServer } from "./servers.ts";
import { nameIn, pems, replyTo, transportTo, until } from "./support.ts";

const test = (name, fn) => testWith(["openssl"], name, fn);

testConnections("quic", quicServer);
testEncryption("quic", quicServer);

test("a connection that QUIC's idle timer has ended is reopened", async () => {
  using server = quicServer(replyTo, { maxIdleTimeout: 1000 });
  using transport = transportTo(`quic://127.0.0.1:${server.port}`);
  assert.equal(await transport.address("n1.test"), "10.0.0.1");
  await until(() => transport.pool.sockets === 0);
  assert.equal(await transport.address("n2.test"), "10.0.0.2");
});

test("a stream that ends without a reply fails its query alone", async () => {
  using server = quicServer((query) => nameIn(query) === "empty.test." ? null : replyTo(query));
  using transport = transportTo(`quic://127.0.0.1:${server.port}`);
  await assert.rejects(transport.ask("empty.test"), /without a reply/);
  assert.equal(await transport.address("n1.test"), "10.0.0.1");
  assert.equal(transport.pool.opened, 1);
});

test("streams that the server never ends do not use up the transport", async () => {
  const answer = (query) => nameIn(query) === "silent.test." ? undefined : replyTo(query);
  using server = quicServer(answer, { maxConcurrentBidirectionalStreams: 40 });
  using transport = transportTo(`quic://127.0.0.1:${server.port}`, { size: 1 });
  for (let count = 1; count <= 100; count++) {
    const silent = transport.ask("silent.test");
    await until(() => server.queries.length === count);
    silent.cancel();
  }
  assert.equal(await transport.address("n1.test"), "10.0.0.1");
});

test("a server that fails every handshake does not cost a socket each time", async () => {
  const endpoint = new Deno.QuicEndpoint({ hostname: "127.0.0.1", port: 0 });
  const listener = endpoint.listen({ ...pems(), alpnProtocols: ["doq"] });
  using transport = transportTo(`quic://127.0.0.1:${endpoint.addr.port}`, { roots: [] });
  const ports = new Set();
  for (let count = 0; count < 50; count++) {
    const failure = assert.rejects(transport.ask("n1.test"), /certificate/);
    const connection = (await listener.incoming()).accept({ zeroRtt: true });
    connection.closed.catch(() => {});
    ports.add(connection.remoteAddr.port);
    await failure;
  }
  endpoint.close();
  // Sockets that earlier tests left are used in turn.
  assert.ok(ports.size < 25, `${ports.size} ports`);
});
