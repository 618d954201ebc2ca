import assert from "node:assert/strict";
import { serveHttp } from "../../lib/admin/http/server.ts";
import { DescriptorBudget } from "../../lib/net/descriptor_budget.ts";
import { sleep } from "../support/dns.ts";

function start(respond) {
  const server = serveHttp({ host: "127.0.0.1", port: 0 }, {
    respond,
    budget: new DescriptorBudget(),
    idleTimeoutMs: 300,
  });
  return {
    /** Sends the text, and gives all that comes before the server closes the connection. */
    async exchange(text) {
      const connection = await Deno.connect({ hostname: "127.0.0.1", port: server.port });
      if (text) await connection.write(new TextEncoder().encode(text));
      return await new Response(connection.readable).text();
    },
    [Symbol.asyncDispose]: () => server.close(),
  };
}

Deno.test("a connection is closed when it is silent from the start, within a head, or after a response", async () => {
  await using server = start(() => Promise.resolve(new Response("fine")));
  const texts = ["", "GET / HTTP/1.1\r\nHost: loc", "GET / HTTP/1.1\r\nHost: localhost\r\n\r\n"];
  const [silent, halfway, answered] = await Promise.all(texts.map(server.exchange));
  assert.deepEqual([silent, halfway], ["", ""]);
  assert.match(answered, /^HTTP\/1.1 200 .*fine$/s);
});

Deno.test("a connection that waits for its response is not idle", async () => {
  await using server = start(async (request) => (await sleep(800), new Response(await request.text())));
  assert.match(await server.exchange("PUT / HTTP/1.0\r\nContent-Length: 4\r\n\r\nlate"), / 200 .*late$/s);
});
