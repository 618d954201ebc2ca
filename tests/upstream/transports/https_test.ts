import assert from "node:assert/strict";
import { constants } from "node:http2";
import { createServer } from "node:https";
import { buffer } from "node:stream/consumers";
import { encodeMessage } from "../../../lib/wire/mod.ts";
import { testWith } from "../../support/programs.ts";
import { testConnections, testEncryption } from "./contract.ts";
import { http2Server, unbound, webServer } from "./servers.ts";
import { addressFor, manyNames, nameIn, pems, replyTo, transportTo, until } from "./support.ts";

const test = (name, fn) => testWith(["openssl"], name, fn);
const headers = { "content-type": "application/dns-message" };
const httpsLink = ({ port }, parts) => transportTo(`https://dns.test:${port}`, parts);

testConnections("https", http2Server);
testEncryption("https", http2Server);

testWith(["openssl", "unbound"], "Unbound answers a burst over HTTP/2, and again after its idle close", async () => {
  await using server = await unbound("https", "tcp-idle-timeout: 500");
  using transport = httpsLink(server);
  assert.deepEqual(await Promise.all(manyNames(300).map(transport.address)), Array(300).fill("10.0.0.1"));
  await until(() => transport.pool.sockets === 0);
  assert.equal(await transport.address("again.test"), "10.0.0.1");
});

test("the URL's path, query and login are sent", async () => {
  using server = await http2Server();
  using transport = transportTo(`https://me:p%40ss@dns.test:${server.port}/q?key=1`);
  await transport.ask("n1.test");
  assert.deepEqual(
    [":method", ":authority", ":path", "authorization"].map((name) => server.headers[name]),
    ["POST", `dns.test:${server.port}`, "/q?key=1", `Basic ${btoa("me:p@ss")}`],
  );
});

test("the name after # is sent as the host", async () => {
  using server = await http2Server();
  using transport = transportTo(`https://127.0.0.1:${server.port}/q#dns.test`);
  await transport.ask("n1.test");
  assert.deepEqual([server.headers[":authority"], server.headers[":path"]], [`dns.test:${server.port}`, "/q"]);
});

test("a cancelled query gives up its stream, where the server allows only two", async () => {
  const answer = (query) => nameIn(query) === "silent.test." ? undefined : replyTo(query);
  using server = await http2Server(answer, { settings: { maxConcurrentStreams: 2 } });
  using transport = httpsLink(server, { size: 1 });
  const names = manyNames(150);
  assert.deepEqual(await Promise.all(names.map(transport.address)), names.map(addressFor));
  const silent = [transport.ask("silent.test"), transport.ask("silent.test")];
  await until(() => server.queries.length === 152);
  silent.forEach(({ cancel }) => cancel());
  assert.equal(await transport.address("n1.test"), "10.0.0.1");
  assert.equal(transport.pool.opened, 1);
});

test("no query fails when the server sends GOAWAY under load", async () => {
  using server = await http2Server((query, stream) => {
    if (server.queries.length % 150 === 0) stream.session?.close();
    return replyTo(query);
  }, { settings: { maxConcurrentStreams: 100 } });
  using transport = httpsLink(server, { size: 2 });
  const names = manyNames(500);
  assert.deepEqual(await Promise.all(names.map(transport.address)), names.map(addressFor));
  assert.ok(transport.pool.opened > 2);
});

test("a refused stream is asked again, and a reset one fails", async () => {
  const resets = [constants.NGHTTP2_REFUSED_STREAM, 0, constants.NGHTTP2_INTERNAL_ERROR];
  using server = await http2Server((query, stream) => {
    const code = resets.shift();
    return code ? stream.close(code) : replyTo(query);
  });
  using transport = httpsLink(server);
  assert.equal(await transport.address("n1.test"), "10.0.0.1");
  await assert.rejects(transport.ask("n2.test"), /INTERNAL_ERROR/);
});

test("a response that is no reply fails its query alone", async () => {
  const other = replyTo(encodeMessage({ questions: [{ name: "n9.test", type: "A" }] }));
  const responses = [
    [new Response("busy", { status: 503 }), /HTTP 503/],
    [new Response(null, { status: 307, headers: { location: "/elsewhere" } }), /redirects are not followed/],
    [new Response("<html>", { headers: { "content-type": "text/html" } }), /"text\/html"/],
    [new Response(new Uint8Array(200_000), { headers }), /over 65535 bytes/],
    [new Response("", { headers }), /not to the question/],
    [new Response(other, { headers }), /not to the question/],
  ];
  let next = 0;
  using server = webServer(() => responses[next++][0], pems());
  using transport = httpsLink(server);
  for (const [, reason] of responses) await assert.rejects(transport.ask("n1.test"), reason);
  assert.deepEqual([next, transport.pool.opened], [responses.length, 1]);
});

test("time spent in an HTTP cache is taken from the TTLs", async () => {
  const aged = { headers: { ...headers, age: "250" } };
  using server = webServer(async (request) => new Response(replyTo(await request.bytes()), aged), pems());
  using transport = httpsLink(server);
  assert.equal((await transport.ask("n1.test")).answers[0].ttl, 50);
});

test("a server without HTTP/2 is asked over HTTP/1.1", async () => {
  const versions = new Set();
  await using server = createServer({ cert: pems().cert, key: pems().key }, async (request, response) => {
    versions.add(request.httpVersion);
    response.writeHead(200, headers).end(replyTo(new Uint8Array(await buffer(request))));
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  using transport = httpsLink(server.address(), { size: 2 });
  const names = manyNames(50);
  assert.deepEqual(await Promise.all(names.map(transport.address)), names.map(addressFor));
  assert.deepEqual([...versions], ["1.1"]);
  assert.ok(transport.pool.opened <= 2);
});
