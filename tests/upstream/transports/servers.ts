// Scripted servers. Each passes a query to `answer`, which gives the reply, or nothing to leave it unanswered.
import { createSecureServer } from "node:http2";
import { buffer } from "node:stream/consumers";
import { closeQuietly, FrameReader, FrameWriter } from "../../../lib/net/streams/frames.ts";
import { guarded } from "../../../lib/net/encrypted/http2_guard.ts";
import { Packet } from "../../../lib/net/packet.ts";
import { findProgram } from "../../support/programs.ts";
import { freePort, pems, replyTo, until } from "./support.ts";

const hostname = "127.0.0.1";

/** `hangUp` ends every open connection. */
function scripted(answer, { port, close, stop }) {
  const server = {
    port,
    queries: [],
    connections: new Set(),
    answer(query, connection) {
      server.queries.push(query);
      return answer(query, connection);
    },
    hangUp: () => server.connections.forEach((connection) => close(connection)),
    [Symbol.dispose]() {
      server.hangUp();
      stop();
    },
  };
  return server;
}

function acceptAll(listener, server, serve) {
  (async () => {
    for await (const connection of listener) {
      server.connections.add(connection);
      serve(connection).catch(() => {}).finally(() => server.connections.delete(connection));
    }
  })().catch(() => {});
  return server;
}

export function tcpServer(answer = replyTo, listener = Deno.listen({ hostname, port: 0 })) {
  const server = scripted(answer, { port: listener.addr.port, close: closeQuietly, stop: () => listener.close() });
  return acceptAll(listener, server, async (connection) => {
    const [reader, writer, packet] = [new FrameReader(connection), new FrameWriter(connection), new Packet(65535)];
    while (await reader.fill().catch(() => false)) {
      while (reader.hasFrame) {
        reader.take(packet);
        Promise.resolve(server.answer(packet.message.slice(), connection)).then((reply) => {
          if (reply) writer.add(reply);
          return writer.flush();
        }).catch(() => {});
      }
    }
    closeQuietly(connection);
  });
}

export function tlsServer(answer = replyTo) {
  return tcpServer(answer, Deno.listenTls({ hostname, port: 0, ...pems() }));
}

export function quicServer(answer = replyTo, options = {}) {
  const endpoint = new Deno.QuicEndpoint({ hostname, port: 0 });
  const listener = endpoint.listen({ ...pems(), alpnProtocols: ["doq"], ...options });
  const close = async (incoming) => (await incoming.accepted).close();
  const server = scripted(answer, { port: endpoint.addr.port, close, stop: () => endpoint.close() });
  const exchange = async ({ readable, writable }) => {
    const reply = await server.answer((await new Response(readable).bytes()).subarray(2));
    const writer = writable.getWriter();
    // A byte apart, so that the length comes in pieces.
    for (const part of reply ? [[reply.length >> 8], [reply.length & 255, ...reply]] : []) {
      await writer.write(Uint8Array.from(part));
    }
    if (reply !== undefined) await writer.close();
  };
  return acceptAll(listener, server, async (incoming) => {
    const accepting = incoming.accept();
    incoming.accepted = accepting.catch(() => ({ close() {} }));
    for await (const stream of (await accepting).incomingBidirectionalStreams) {
      exchange(stream).catch(() => {});
    }
  });
}

/** `answer` is also given the HTTP/2 stream, on which it may respond by itself. */
export async function http2Server(answer = replyTo, options = {}) {
  const http = createSecureServer({ cert: pems().cert, key: pems().key, ...options });
  await new Promise((resolve) => http.listen(0, hostname, resolve));
  const close = (session) => session.destroy();
  const server = scripted(answer, { port: http.address().port, close, stop: () => http.close() });
  http.on("session", (session) => {
    server.connections.add(guarded(session).on("close", () => server.connections.delete(session)));
  });
  http.on("stream", async (stream, headers) => {
    server.headers = headers;
    stream.on("error", () => {});
    const body = await buffer(stream.iterator({ destroyOnReturn: false })).catch(() => []);
    const reply = body.length > 0 && await server.answer(new Uint8Array(body), stream);
    if (!reply || stream.destroyed || stream.closed) return;
    stream.respond({ ":status": 200, "content-type": "application/dns-message" });
    stream.end(reply);
  });
  return server;
}

/** A web server, with TLS if it is given a certificate. */
export function webServer(handler, options = {}) {
  const stopping = new AbortController();
  const { addr } = Deno.serve({ hostname, port: 0, onListen() {}, signal: stopping.signal, ...options }, handler);
  return { port: addr.port, [Symbol.dispose]: () => stopping.abort() };
}

/** Unbound, which gives every name the address 10.0.0.1. `kind` is "tls" or "https". */
export async function unbound(kind, ...settings) {
  const [folder, port] = [Deno.makeTempDirSync(), freePort()];
  const file = (name, text) => (Deno.writeTextFileSync(`${folder}/${name}`, text), `${folder}/${name}`);
  const lines = [
    ...["server:", `interface: ${hostname}@${port}`, `${kind}-port: ${port}`, "do-udp: no"],
    ...[`tls-service-key: "${file("key.pem", pems().key)}"`, `tls-service-pem: "${file("cert.pem", pems().cert)}"`],
    ...['username: ""', 'chroot: ""', 'pidfile: ""', `logfile: "${file("log", "")}"`, "use-syslog: no"],
    ...[
      'module-config: "iterator"',
      'local-zone: "." redirect',
      'local-data: ". A 10.0.0.1"',
      'local-zone: "test." nodefault',
      ...settings,
    ],
  ];
  const args = ["-d", "-c", file("unbound.conf", lines.join("\n") + "\n")];
  const child = new Deno.Command(findProgram("unbound"), { args }).spawn();
  await until(() => Deno.readTextFileSync(`${folder}/log`).includes("start of service"));
  return {
    port,
    async [Symbol.asyncDispose]() {
      child.kill();
      await child.status;
      Deno.removeSync(folder, { recursive: true });
    },
  };
}
