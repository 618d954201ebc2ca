// A client for each protocol, all with `ask`, `close` and `isClosed`. None shares protocol code with the listeners.
import { Buffer } from "node:buffer";
import http2 from "node:http2";
import { guarded } from "../../lib/net/encrypted/http2_guard.ts";
import { decodeMessage } from "../../lib/wire/mod.ts";
import { queryFor } from "./stream_support.ts";

export const DNS_MESSAGE = "application/dns-message";

export function framed(...messages) {
  return Buffer.concat(messages.flatMap((message) => [Uint8Array.of(message.length >> 8, message.length), message]));
}

/** A TCP or TLS connection that is read only when asked. */
export async function dial(server, { name = "dns.test", alpnProtocols, isPlain = server.protocol === "dns" } = {}) {
  let socket = server.own(await Deno.connect({ hostname: "127.0.0.1", port: server.port }));
  socket.setNoDelay(true);
  if (!isPlain) {
    socket = server.own(await Deno.startTls(socket, { hostname: name, caCerts: server.caCerts, alpnProtocols }));
    await socket.handshake();
  }
  let unread = Buffer.alloc(0);
  const buffer = new Uint8Array(65536);
  async function readMore() {
    const count = await socket.read(buffer).catch(() => null);
    if (count !== null) unread = Buffer.concat([unread, buffer.subarray(0, count)]);
    return count !== null;
  }
  return {
    socket,
    async send(bytes) {
      for (let at = 0; at < bytes.length;) at += await socket.write(bytes.subarray(at));
    },
    /** The next message, or undefined once the server has closed. */
    async next() {
      while (unread.length < 2 || unread.length < 2 + unread.readUInt16BE(0)) if (!await readMore()) return undefined;
      const message = unread.subarray(2, 2 + unread.readUInt16BE(0));
      unread = unread.subarray(2 + message.length);
      return decodeMessage(message);
    },
    /** All that comes until the server closes. */
    async rest() {
      while (await readMore());
      return unread.toString("latin1");
    },
  };
}

async function connectStream(server, options) {
  const { socket, send, next } = await dial(server, options);
  const waiting = new Map();
  let lastId = 0;
  const client = {
    isClosed: false,
    close: () => socket.close(),
    async ask(name) {
      const [id, reply] = [++lastId, Promise.withResolvers()];
      waiting.set(id, reply);
      return (await Promise.all([reply.promise, send(framed(queryFor(name, { id })))]))[0];
    },
  };
  (async () => {
    for (let reply; (reply = await next());) waiting.get(reply.id).resolve(reply);
    client.isClosed = true;
    for (const { reject } of waiting.values()) reject(new Error("closed"));
  })();
  return client;
}

async function connectHttps(server, { name = "dns.test" }) {
  const session = http2.connect(`https://127.0.0.1:${server.port}`, { ca: server.caCerts, servername: name });
  const client = server.own({
    session: guarded(session),
    isClosed: false,
    close: () => session.destroy(),
    request: (headers, body) =>
      new Promise((resolve, reject) => {
        const stream = session.request({ ":path": "/dns-query", ...headers }, { endStream: !body });
        const chunks = [];
        let head;
        stream.on("response", (received) => head = received).on("data", (chunk) => chunks.push(chunk));
        stream.on("end", () => resolve({ status: head?.[":status"], headers: head, body: Buffer.concat(chunks) }));
        stream.on("error", reject).on("close", () => reject(new Error("closed")));
        if (body) stream.end(body);
      }),
    post: (body, headers) => client.request({ ":method": "POST", "content-type": DNS_MESSAGE, ...headers }, body),
    ask: async (name) => decodeMessage((await client.post(queryFor(name))).body),
  });
  session.on("close", () => client.isClosed = true);
  await new Promise((resolve, reject) => session.on("connect", resolve).on("error", reject));
  return client;
}

async function connectQuic(server, { name = "dns.test", alpnProtocols = ["doq"] }) {
  const { port, caCerts } = server;
  const endpoint = server.own(new Deno.QuicEndpoint({ hostname: "127.0.0.1", port: 0 }));
  const options = { endpoint, hostname: "127.0.0.1", port, serverName: name, caCerts, alpnProtocols };
  const connection = await Deno.connectQuic(options);
  const client = {
    connection,
    isClosed: false,
    close: () => connection.close(),
    async exchange(bytes) {
      const { readable, writable } = await connection.createBidirectionalStream({ waitUntilAvailable: true });
      const writer = writable.getWriter();
      await writer.write(bytes);
      await writer.close();
      return Buffer.concat(await Array.fromAsync(readable));
    },
    ask: async (name) => decodeMessage((await client.exchange(framed(queryFor(name)))).subarray(2)),
  };
  connection.closed.catch(() => {}).then(() => client.isClosed = true);
  return client;
}

export function connect(server, options = {}) {
  return ({ https: connectHttps, quic: connectQuic }[server.protocol] ?? connectStream)(server, options);
}
