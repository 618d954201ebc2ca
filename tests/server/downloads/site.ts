// A web server on loopback that publishes a list.

/** Its `reply` can be replaced: the list's text, or a function from a request to a response. */
export function startSite(reply, tls = {}) {
  const stop = new AbortController();
  const options = { hostname: "127.0.0.1", port: 0, signal: stop.signal, onListen() {}, ...tls };
  const server = Deno.serve(options, (request) => {
    site.seen.push({ path: request.url.replace(/.*?\/\/[^/]*/, ""), ...Object.fromEntries(request.headers) });
    return typeof site.reply === "function" ? site.reply(request) : new Response(site.reply);
  });
  const { port } = server.addr;
  const site = {
    reply,
    port,
    url: `http://127.0.0.1:${port}/list.txt`,
    seen: [],
    [Symbol.asyncDispose]: () => server.shutdown(),
  };
  return site;
}

/** Sends this text to each client, and then closes, unless it is to stall. */
export function startRawSite(text, { stalls = false } = {}) {
  const listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const open = new Set();
  const site = {
    url: `http://127.0.0.1:${listener.addr.port}/list.txt`,
    requests: 0,
    [Symbol.dispose]: () => [listener, ...open].forEach((each) => each.close()),
  };
  (async () => {
    for await (const connection of listener) {
      open.add(connection);
      await connection.read(new Uint8Array(4096));
      await connection.write(new TextEncoder().encode(text));
      site.requests++;
      if (!stalls && open.delete(connection)) connection.close();
    }
  })().catch(() => {});
  return site;
}
