import assert from "node:assert/strict";
import { extendedErrors, Flag, Rcode } from "../../../lib/wire/mod.ts";
import { testWith } from "../../support/programs.ts";
import { webServer } from "./servers.ts";
import { addressFor, manyNames, pems, transportTo, until } from "./support.ts";

const jsonLink = ({ port }, parts = {}) =>
  transportTo(`json+http://svc.test:${port}/resolve?key=1`, { roots: [], ...parts });
const answering = (...records) => ({
  Status: 0,
  Answer: records.map((changes) => ({ name: "n1.test.", type: 1, TTL: 60, data: "10.0.0.1", ...changes })),
});

function service(request) {
  const name = new URL(request.url).searchParams.get("name");
  return Response.json(answering({ name, data: addressFor(name) }));
}

/** Answers the first request of each connection with these bytes, and hangs up. */
function rawServer(text) {
  const listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  (async () => {
    for await (using connection of listener) {
      await connection.read(new Uint8Array(4096));
      await connection.write(new TextEncoder().encode(text));
    }
  })().catch(() => {});
  return { port: listener.addr.port, [Symbol.dispose]: () => listener.close() };
}

Deno.test("JSON becomes a reply with its records, in any of the usual spellings", async () => {
  const json = answering(
    { type: 5, data: "Bücher.test" },
    { type: "MX", data: "10 mail.test.", TTL: undefined },
    { type: 16, data: '"one" "two"' },
    { type: 16, data: 'v=1; say "a\\b"' },
    { type: 65280, data: "\\# 2 abcd" },
  );
  using server = webServer(() => Response.json({ ...json, Comment: "ignored" }));
  using transport = jsonLink(server);
  const { flags, answers: [alias, mail, quoted, bare, unknown], edns } = await transport.ask("n1.test", "ANY");
  const texts = ({ data }) => Object.values(data)[0].map((bytes) => new TextDecoder().decode(bytes));
  assert.equal(flags, Flag.QR | Flag.RD | Flag.RA);
  assert.equal(alias.data.target, "xn--bcher-kva.test.");
  assert.deepEqual([mail.ttl, mail.data], [60, { preference: 10, exchange: "mail.test." }]);
  assert.deepEqual([texts(quoted), texts(bare)], [["one", "two"], ['v=1; say "a\\b"']]);
  assert.deepEqual(unknown.data, Uint8Array.of(0xab, 0xcd));
  assert.equal(edns.version, 0);
});

Deno.test("a name stays text in the URL, whatever its bytes", async () => {
  const seen = [];
  using server = webServer((request) => (seen.push(new URL(request.url)), Response.json({ Status: 3 })));
  using transport = jsonLink(server);
  const name = "a&type=5#/?%+\\013\\010\\032\\255\\..test";
  await transport.ask(name, "AAAA");
  await transport.ask(".", "NS", { flags: Flag.CD, edns: { dnssecOk: true } });
  assert.deepEqual([...seen[0].searchParams], [["key", "1"], ["name", name], ["type", "28"]]);
  assert.equal(seen[1].href, `http://svc.test:${server.port}/resolve?key=1&name=.&type=2&do=1&cd=1`);
});

Deno.test("a question of another class is refused without asking", async () => {
  using server = webServer(service);
  using transport = jsonLink(server);
  const { rcode } = await transport.ask("", "", { questions: [{ name: "n1.test", type: "TXT", class: 3 }] });
  assert.deepEqual([rcode, transport.pool.opened], [Rcode.REFUSED, 0]);
});

Deno.test("a bad response fails its query with the reason, and the next is answered", async () => {
  const cases = [
    ["{", /not JSON/],
    [Uint8Array.of(0x22, 0xff, 0x22), /not JSON/],
    ["[".repeat(500_000), /not JSON/],
    ["null", /"Status"/],
    [{ Status: "0" }, /"Status"/],
    [{ Status: 16 }, /"Status"/],
    [{ Status: 0, TC: true }, /truncated/],
    [{ Status: 0, Answer: {} }, /"Answer" must be a list/],
    [" ".repeat(2_000_000), /over 1048576 bytes/],
    [new Response("", { status: 500 }), /HTTP 500/],
    [new Response("", { status: 302, headers: { location: "/resolve?name=n1.test" } }), /not followed/],
  ];
  const bodies = cases.map(([body]) => body.constructor === Object ? JSON.stringify(body) : body);
  const responses = bodies.map((body) => body instanceof Response ? body : new Response(body));
  using server = webServer((request) => responses.shift() ?? service(request));
  using transport = jsonLink(server, { size: 1 });
  for (const [, reason] of cases) await assert.rejects(transport.ask("n1.test"), reason);
  assert.equal(await transport.address("n1.test"), "10.0.0.1");
});

Deno.test("a needed record that cannot be read is SERVFAIL from a service that works", async () => {
  const cases = [
    [answering({}, { data: "10.0.0.256" }), /Answer\[1\]: "10.0.0.256"/],
    [answering({ data: "10.0.0.1\nevil.test A 10.0.0.2" }), /follows the end/],
    [answering({ name: "a..test" }), /empty label/],
    [answering({ TTL: -1 }), /"TTL"/],
    [answering({ type: 41 }), /"type"/],
    [answering({ type: undefined }), /"type"/],
    [answering(...Array(5000).fill({})), /do not fit/],
  ];
  const bodies = cases.map(([body]) => body);
  using server = webServer(() => Response.json(bodies.shift()));
  using transport = jsonLink(server);
  for (const [, reason] of cases) {
    const { rcode, answers, edns } = await transport.ask("n1.test", "ANY");
    assert.deepEqual([rcode, answers], [Rcode.SERVFAIL, []]);
    assert.match(extendedErrors(edns)[0].text, reason);
  }
});

Deno.test("any other record that cannot be read is left out", async () => {
  using server = webServer(() => Response.json({ ...answering({}, { type: 46, data: "?" }), Authority: [null] }));
  using transport = jsonLink(server);
  const { answers, authorities } = await transport.ask("n1.test");
  assert.deepEqual([answers.map(({ type }) => type), authorities], [["A"], []]);
});

Deno.test("the root may be written as nothing", async () => {
  using server = webServer(() => Response.json(answering({ name: "", type: 15, data: "0 " })));
  using transport = jsonLink(server);
  const { answers: [{ name, data }] } = await transport.ask(".", "MX");
  assert.deepEqual([name, data.exchange], [".", "."]);
});

Deno.test("a burst shares the pool's connections", async () => {
  using server = webServer(service);
  using transport = jsonLink(server, { size: 3 });
  const names = manyNames(200);
  assert.deepEqual(await Promise.all(names.map(transport.address)), names.map(addressFor));
  assert.equal(transport.pool.opened, 3);
});

Deno.test("a service that hangs up after each response is still used", async () => {
  const body = JSON.stringify(answering({}));
  const length = `content-length: ${body.length}\r\n`;
  for (const head of ["HTTP/1.0 200 OK\r\n", `HTTP/1.0 200 OK\r\n${length}`, `HTTP/1.1 200 OK\r\n${length}`]) {
    using server = rawServer(`${head}\r\n${body}`);
    using transport = jsonLink(server, { size: 2 });
    assert.deepEqual(await Promise.all(Array(20).fill("n1.test").map(transport.address)), Array(20).fill("10.0.0.1"));
  }
});

Deno.test("a response that is cut short, or is not HTTP, is a failure", async () => {
  const upgrade = "HTTP/1.1 101 Switching\r\nconnection: upgrade\r\nupgrade: x\r\n\r\n";
  for (const text of ['HTTP/1.1 200 OK\r\ncontent-length: 99\r\n\r\n{"Status":0}', "SSH-2.0\r\n", "", upgrade]) {
    using server = rawServer(text);
    using transport = jsonLink(server);
    await assert.rejects(transport.ask("n1.test"));
  }
});

Deno.test("a cancelled request makes room for the next", async () => {
  const gate = Promise.withResolvers();
  let count = 0;
  using server = webServer(async (request) => (++count === 1 && await gate.promise, service(request)));
  using transport = jsonLink(server, { size: 1 });
  const slow = transport.ask("n1.test");
  const next = transport.address("n2.test");
  await until(() => count === 1);
  slow.cancel();
  assert.equal(await next, "10.0.0.2");
  gate.resolve();
});

testWith(["openssl"], "json+https checks the certificate", async () => {
  using server = webServer(service, pems());
  using trusting = transportTo(`json+https://dns.test:${server.port}/`);
  assert.equal(await trusting.address("n1.test"), "10.0.0.1");
  using wary = transportTo(`json+https://dns.test:${server.port}/`, { roots: [] });
  await assert.rejects(wary.ask("n1.test"), /certificate/);
});

testWith(["openssl"], "proxy variables are ignored", async () => {
  let proxied = 0;
  using proxy = webServer(() => (proxied++, new Response("", { status: 502 })));
  using plain = webServer(service);
  using secure = webServer(service, pems());
  const code = `import { transportTo } from ${JSON.stringify(import.meta.resolve("./support.ts"))};
    for (const upstream of Deno.args) {
      using transport = transportTo(upstream, { roots: [${JSON.stringify(pems().ca)}] });
      console.log(await transport.address("n1.test"));
    }`;
  const url = `http://127.0.0.1:${proxy.port}`;
  const { stdout } = await new Deno.Command(Deno.execPath(), {
    args: ["eval", code, `json+http://svc.test:${plain.port}/`, `json+https://dns.test:${secure.port}/`],
    env: { HTTP_PROXY: url, HTTPS_PROXY: url, ALL_PROXY: url, NO_PROXY: "", no_proxy: "", NODE_USE_ENV_PROXY: "1" },
    stderr: "inherit",
  }).output();
  assert.deepEqual([new TextDecoder().decode(stdout), proxied], ["10.0.0.1\n10.0.0.1\n", 0]);
});

Deno.test("the example service gives addresses, and negative answers that can be cached", async () => {
  const args = ["run", "--allow-net=127.0.0.1", import.meta.resolve("../../../docs/examples/json_service.ts"), "0"];
  await using child = new Deno.Command(Deno.execPath(), { args, stderr: "piped" }).spawn();
  let port;
  for await (const text of child.stderr.pipeThrough(new TextDecoderStream())) {
    if ((port = /127\.0\.0\.1:(\d+)/.exec(text)?.[1])) break;
  }
  using transport = jsonLink({ port });
  assert.equal(await transport.address("10-0-0-5.svc.example"), "10.0.0.5");
  for (const [name, rcode] of [["10-0-0-5.svc.example", Rcode.NOERROR], ["other.svc.example", Rcode.NXDOMAIN]]) {
    const reply = await transport.ask(name, "AAAA");
    assert.deepEqual([reply.rcode, reply.answers, reply.authorities[0].type], [rcode, [], "SOA"]);
  }
});
