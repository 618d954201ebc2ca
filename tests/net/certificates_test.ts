import assert from "node:assert/strict";
import { readIdentity, readRoots } from "../../lib/net/encrypted/certificates.ts";
import { makeCertificates, openssl } from "../support/certificates.ts";
import { testWith } from "../support/programs.ts";
import { connect } from "./stream_clients.ts";
import { sleep, startListener, temporaryFolder } from "./stream_support.ts";

const read = (path) => Deno.readTextFileSync(path);

testWith(["openssl"], "a chain and its key may share a file, with comments, a BOM and CRLF", () => {
  using folder = temporaryFolder();
  const { ca, cert, key } = makeCertificates(folder.path);
  const both = `${folder.path}/both.pem`;
  Deno.writeTextFileSync(both, `\ufeffOur key\n${read(key)}\n${read(cert)}${read(ca)}`.replaceAll("\n", "\r\n"));
  assert.deepEqual(readIdentity(both, both), { cert: read(cert) + read(ca), key: readIdentity(cert, key).key });
  assert.deepEqual(readRoots(both), [read(cert), read(ca)]);
});

testWith(["openssl"], "a bad pair is refused with the name of its file", () => {
  using folder = temporaryFolder();
  const { ca, cert, key } = makeCertificates(folder.path);
  const path = (name) => `${folder.path}/${name}`;
  const write = (name, text) => (Deno.writeTextFileSync(path(name), text), path(name));
  openssl("pkey", "-in", key, "-aes128", "-passout", "pass:secret", "-out", path("locked"));
  openssl("genrsa", "-out", path("weak"), "1024");
  for (
    const [certPath, keyPath, message] of [
      [path("absent"), key, /absent: cannot be read: no such file/],
      [write("empty", ""), key, /empty: holds no certificate/],
      [cert, path("empty"), /empty: holds no private key/],
      [write("half", read(cert) + read(ca).slice(0, 200)), key, /half:\d+: .*half written/],
      [write("damaged", read(cert).replace(/\n.*\n/, "\n")), key, /damaged:1: the certificate is damaged/],
      [write("reversed", read(ca) + read(cert)), key, /reversed: .*put it before its issuers/],
      [cert, path("locked"), /locked:1: the key is encrypted/],
      [cert, path("weak"), /weak:1: TLS cannot use/],
      [cert, path("ca.key"), /ca.key: this is not the key of the certificate/],
    ]
  ) assert.throws(() => readIdentity(certPath, keyPath), { name: "UserError", message });
});

for (const protocol of ["tls", "https", "quic"]) {
  testWith(["openssl"], `${protocol}: a renewal reaches new connections, and costs no one a query`, async () => {
    await using server = await startListener(protocol);
    const { cert, key } = makeCertificates(server.folder, { names: ["dns.test", "new.test"] });
    const identity = readIdentity(cert, key);
    const old = await connect(server);
    await assert.rejects(connect(server, { name: "new.test" }));
    const during = Array.from({ length: 20 }, async (_, index) => {
      await sleep(index);
      const connecting = connect(server);
      if (index === 10) server.listener.renew(identity);
      return (await (await connecting).ask("a.test")).answers.length;
    });
    assert.deepEqual(await Promise.all(during), Array(20).fill(1));
    // What was replaced must not take the listener with it when it is collected.
    globalThis.gc?.();
    await sleep(20);
    for (const client of [old, await connect(server, { name: "new.test" })]) {
      assert.equal((await client.ask("a.test")).answers.length, 1);
    }
  });
}

for (const kind of ["rsa:2048", "ed25519", "ec -pkeyopt ec_paramgen_curve:secp384r1"]) {
  testWith(["openssl"], `a key made with ${kind} is served`, async () => {
    await using server = await startListener("tls");
    const [cert, key] = [`${server.folder}/c`, `${server.folder}/k`];
    openssl(
      ...`req -x509 -nodes -subj /CN=a -addext subjectAltName=DNS:new.test -newkey ${kind}`.split(" "),
      ...["-addext", "basicConstraints=CA:FALSE", "-CA", server.files.ca, "-CAkey", `${server.folder}/ca.key`],
      ...["-out", cert, "-keyout", key],
    );
    server.listener.renew(readIdentity(cert, key));
    assert.equal((await (await connect(server, { name: "new.test" })).ask("a.test")).answers.length, 1);
  });
}
