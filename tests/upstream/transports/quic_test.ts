import assert from "node:assert/strict";
import { testWith } from "../../support/programs.ts";
import { testConnections, testEncryption } from "./contract.ts";
import { quicServer } from "./servers.ts";
import { linkTo, nameIn, pems, replyTo, until } from "./support.ts";

const test = (name, fn) => testWith(["openssl"], name, fn);

testConnections("quic", quicServer);
testEncryption("quic", quicServer);

test("a connection that QUIC's idle timer has ended is reopened", async () => {
  using server = quicServer(replyTo, { maxIdleTimeout: 1000 });
  using link = linkTo(`quic://127.0.0.1:${server.port}`);
  assert.equal(await link.address("n1.test"), "10.0.0.1");
  await until(() => link.pool.sockets === 0);
  assert.equal(await link.address("n2.test"), "10.0.0.2");
});

test("a stream that ends without a reply fails its query alone", async () => {
  using server = quicServer((query) => nameIn(query) === "empty.test." ? null : replyTo(query));
  using link = linkTo(`quic://127.0.0.1:${server.port}`);
  await assert.rejects(link.ask("empty.test"), /without a reply/);
  assert.equal(await link.address("n1.test"), "10.0.0.1");
  assert.equal(link.pool.opened, 1);
});

test("streams that the server never ends do not use up the link", async () => {
  const answer = (query) => nameIn(query) === "silent.test." ? undefined : replyTo(query);
  using server = quicServer(answer, { maxConcurrentBidirectionalStreams: 40 });
  using link = linkTo(`quic://127.0.0.1:${server.port}`, { size: 1 });
  for (let count = 1; count <= 100; count++) {
    const silent = link.ask("silent.test");
    await until(() => server.queries.length === count);
    silent.cancel();
  }
  assert.equal(await link.address("n1.test"), "10.0.0.1");
});

test("a server that fails every handshake does not cost a socket each time", async () => {
  const endpoint = new Deno.QuicEndpoint({ hostname: "127.0.0.1", port: 0 });
  const listener = endpoint.listen({ ...pems(), alpnProtocols: ["doq"] });
  using link = linkTo(`quic://127.0.0.1:${endpoint.addr.port}`, { roots: [] });
  const ports = new Set();
  for (let count = 0; count < 50; count++) {
    const failure = assert.rejects(link.ask("n1.test"), /certificate/);
    const connection = (await listener.incoming()).accept({ zeroRtt: true });
    connection.closed.catch(() => {});
    ports.add(connection.remoteAddr.port);
    await failure;
  }
  endpoint.close();
  // Sockets that earlier tests left are used in turn.
  assert.ok(ports.size < 25, `${ports.size} ports`);
});
