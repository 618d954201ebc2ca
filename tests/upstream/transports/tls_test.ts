import assert from "node:assert/strict";
import { testWith } from "../../support/programs.ts";
import { testConnections, testEncryption } from "./contract.ts";
import { tlsServer, unbound } from "./servers.ts";
import { manyNames, transportTo, until } from "./support.ts";

testConnections("tls", tlsServer);
testEncryption("tls", tlsServer);

testWith(["openssl", "unbound"], "Unbound answers a burst over TLS, and again after its idle close", async () => {
  await using server = await unbound("tls", "tcp-idle-timeout: 500");
  using transport = transportTo(`tls://127.0.0.1:${server.port}#dns.test`);
  assert.deepEqual(await Promise.all(manyNames(300).map(transport.address)), Array(300).fill("10.0.0.1"));
  await until(() => transport.pool.sockets === 0);
  assert.equal(await transport.address("again.test"), "10.0.0.1");
});
