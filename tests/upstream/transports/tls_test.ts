import assert from "node:assert/strict";
import { testWith } from "../../support/programs.ts";
import { testConnections, testEncryption } from "./contract.ts";
import { tlsServer, unbound } from "./servers.ts";
import { linkTo, manyNames, until } from "./support.ts";

testConnections("tls", tlsServer);
testEncryption("tls", tlsServer);

testWith(["openssl", "unbound"], "Unbound answers a burst over TLS, and again after its idle close", async () => {
  await using server = await unbound("tls", "tcp-idle-timeout: 500");
  using link = linkTo(`tls://127.0.0.1:${server.port}#dns.test`);
  assert.deepEqual(await Promise.all(manyNames(300).map(link.address)), Array(300).fill("10.0.0.1"));
  await until(() => link.pool.sockets === 0);
  assert.equal(await link.address("again.test"), "10.0.0.1");
});
