import assert from "node:assert/strict";
import { encodeMessage } from "../../../lib/wire/mod.ts";
import { testConnections } from "./contract.ts";
import { tcpServer } from "./servers.ts";
import { addressFor, manyNames, nameIn, replyTo, transportTo, until } from "./support.ts";

const tcpTransport = ({ port }, parts = {}) => transportTo(`tcp://127.0.0.1:${port}`, { roots: [], ...parts });

testConnections("tcp", tcpServer);

Deno.test("a closed port fails at once", async () => {
  using server = tcpServer();
  using transport = transportTo(`tcp://127.0.0.2:${server.port}`, { roots: [] });
  await assert.rejects(transport.ask("n1.test"), /refused/);
});

Deno.test("a server that answers one query on each connection still answers them all", async () => {
  const served = new WeakSet();
  using server = tcpServer(async (query, connection) => {
    if (served.has(connection)) return;
    served.add(connection);
    const reply = replyTo(query);
    await connection.write(Uint8Array.of(0, reply.length, ...reply));
    await connection.closeWrite();
  });
  using transport = tcpTransport(server, { size: 1 });
  const names = manyNames(12);
  assert.deepEqual(await Promise.all(names.map(transport.address)), names.map(addressFor));
});

Deno.test("empty frames and replies to other questions are passed over", async () => {
  using server = tcpServer(async (query, connection) => {
    const id = query[0] << 8 | query[1];
    const other = replyTo(encodeMessage({ id, questions: [{ name: "n9.test", type: "A" }] }));
    await connection.write(Uint8Array.of(0, 0, 0, other.length, ...other));
    return replyTo(query);
  });
  using transport = tcpTransport(server);
  assert.equal(await transport.address("n1.test"), "10.0.0.1");
});

Deno.test("a stalled connection is passed over while the pool has room for another", async () => {
  using server = tcpServer((query) => nameIn(query) === "silent.test." ? undefined : replyTo(query));
  using transport = tcpTransport(server);
  const silent = transport.ask("silent.test");
  await until(() => server.queries.length === 1);
  transport.clock.advance(2001);
  assert.equal(await transport.address("n1.test"), "10.0.0.1");
  assert.equal(transport.pool.sockets, 2);
  silent.cancel();
  assert.equal(transport.pool.sockets, 1);
});

Deno.test("queries beyond the queue's limit are refused", async () => {
  using server = tcpServer();
  using transport = tcpTransport(server);
  const queued = manyNames(16_384).map((name) => transport.ask(name));
  const refused = transport.ask("n1.test");
  queued.forEach(({ cancel }) => cancel());
  await assert.rejects(refused, /too many queries/);
});
