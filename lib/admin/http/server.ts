// The admin port's HTTP server.
//
// `Deno.serve` ends for good at the first connection that it cannot accept, and never closes a silent one. So the
// connections are ours, and Node's API speaks HTTP on each.
import { on } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { Http2ServerRequest, Http2ServerResponse } from "node:http2";
import { Duplex } from "node:stream";
import type { Endpoint } from "../../config/values/endpoints.ts";
import { acceptAll } from "../../net/streams/accept.ts";
import { type Connection, Connections } from "../../net/streams/connections.ts";
import type { DescriptorBudget } from "../../net/descriptor_budget.ts";
import { closeQuietly } from "../../net/streams/frames.ts";
import { SharedGauge } from "../../observe/gauge.ts";
import { waitAtMost } from "../../base/wait.ts";

const MAX_CONNECTIONS = 512;
const IDLE_TIMEOUT_MS = 20_000;
/** The responses that a client may leave unread on one connection. */
const MAX_UNSENT_RESPONSES = 512;
/** How long requests in progress may hold up `close`. */
const CLOSE_GRACE_MS = 1000;
const READ_SIZE = 16 * 1024;
/** Cookies of other programs on the same host come here too. */
const MAX_HEADER_SIZE = 128 * 1024;
/** How a client with prior knowledge of HTTP/2 begins (RFC 9113 §3.4). */
const HTTP2_PREFACE = "PRI ";

type Incoming = IncomingMessage | Http2ServerRequest;
type Outgoing = ServerResponse | Http2ServerResponse;

export interface HttpOptions {
  /** Gets nothing for what cannot be made a `Request`. Never rejects. */
  respond(request: Request | undefined): Promise<Response>;
  budget: DescriptorBudget;
  idleTimeoutMs?: number;
}

export interface HttpServer {
  port: number;
  close(): Promise<void>;
}

/** Throws Deno's own error if the port cannot be bound. */
export function serveHttp({ host, port }: Endpoint, options: HttpOptions): HttpServer {
  const { budget, idleTimeoutMs = IDLE_TIMEOUT_MS } = options;
  const listener = Deno.listen({ hostname: host, port });
  const connections = new Connections(new SharedGauge(), undefined, { budget, room: () => budget.adminConnections });
  connections.limit = MAX_CONNECTIONS;
  connections.idleTimeoutMs = idleTimeoutMs;
  const open = new Set<HttpConnection>();
  const accepting = acceptAll(listener, connections, (socket) => {
    const connection = new HttpConnection(socket, options.respond);
    if (!connections.admit(connection)) return connection.close();
    open.add(connection);
    connection.run().then(() => {
      open.delete(connection);
      connections.release(connection);
    });
  });
  return {
    port: listener.addr.port,
    async close() {
      closeQuietly(listener);
      await accepting;
      await waitAtMost(CLOSE_GRACE_MS, Promise.all([...open].flatMap((each) => [...each.unsent])));
      await Promise.all([...open].map((each) => (each.close(), each.closed)));
    },
  };
}

class HttpConnection implements Connection {
  activeAt = performance.now();
  readonly unsent = new Set<Promise<unknown>>();
  readonly closed: Promise<unknown>;
  readonly #socket: Deno.TcpConn;
  readonly #stream: Duplex;
  readonly #respond: HttpOptions["respond"];
  #waiting = 0;

  constructor(socket: Deno.TcpConn, respond: HttpOptions["respond"]) {
    this.#socket = socket;
    this.#respond = respond;
    this.#stream = streamOf(socket).on("error", () => this.close());
    this.closed = new Promise((resolve) => this.#stream.once("close", resolve));
  }

  get isWaiting(): boolean {
    return this.#waiting > 0;
  }

  /** Resolves when the connection has closed. */
  async run(): Promise<void> {
    const exchange = (request: Incoming, response: Outgoing) => this.#exchange(request, response);
    try {
      const start = await read(this.#socket);
      if (!start) return this.close();
      const server = String.fromCharCode(...start.subarray(0, HTTP2_PREFACE.length)) === HTTP2_PREFACE
        ? (await import("node:http2")).createServer(exchange)
        // Its limits on time are ours to keep, and a client that has closed its side is still owed its response.
        : Object.assign(createServer({ maxHeaderSize: MAX_HEADER_SIZE, requireHostHeader: false }, exchange), {
          keepAliveTimeout: 0,
          httpAllowHalfOpen: true,
        });
      this.#stream.push(start);
      server.emit("connection", this.#stream);
    } catch {
      this.close();
    }
    await this.closed;
  }

  close(): void {
    this.#stream.destroy();
  }

  async #exchange(incoming: Incoming, outgoing: Outgoing): Promise<void> {
    if (this.unsent.size >= MAX_UNSENT_RESPONSES) return this.close();
    const sent = new Promise((resolve) => outgoing.once("close", resolve));
    this.unsent.add(sent);
    sent.then(() => this.unsent.delete(sent));
    this.#waiting++;
    try {
      const response = await this.#respond(requestOf(incoming));
      const body = await response.bytes();
      const length = response.status === 204 ? {} : { "content-length": body.length };
      outgoing.writeHead(response.status, { ...Object.fromEntries(response.headers), ...length });
      outgoing.end(body);
      // What is left of a refused body is passed over, so that its sender gets to read the refusal.
      incoming.removeAllListeners("data").resume();
    } catch {
      this.close();
    } finally {
      this.#waiting--;
      this.activeAt = performance.now();
    }
  }
}

function requestOf(incoming: Incoming): Request | undefined {
  const { method = "", url = "", rawHeaders } = incoming;
  try {
    const headers = new Headers();
    for (let at = 0; at < rawHeaders.length; at += 2) {
      if (!rawHeaders[at].startsWith(":")) headers.append(rawHeaders[at], rawHeaders[at + 1]);
    }
    const authority = incoming.headers[":authority"];
    if (authority) headers.set("Host", String(authority));
    const hasBody = method !== "GET" && method !== "HEAD";
    const body = hasBody ? ReadableStream.from<Uint8Array>(chunksOf(incoming)) : undefined;
    // HTTP/1.0 needs no Host, and load balancers' health checks send none.
    return new Request(url.startsWith("/") ? `http://localhost${url}` : url, { method, headers, body });
  } catch {
    return undefined;
  }
}

/** Unlike a stream's own iterator, this one leaves the request flowing once its reader loses interest. */
async function* chunksOf(incoming: Incoming): AsyncGenerator<Uint8Array> {
  const chunks = on(incoming, "data", { close: ["end", "close"], highWaterMark: 1 });
  for await (const [chunk] of chunks) yield chunk;
  if (!incoming.complete) throw new Error("the request broke off");
}

async function read(socket: Deno.TcpConn): Promise<Uint8Array | null> {
  const buffer = new Uint8Array(READ_SIZE);
  const count = await socket.read(buffer);
  return count === null ? null : buffer.subarray(0, count);
}

function streamOf(socket: Deno.TcpConn): Duplex {
  const writeAll = async (bytes: Uint8Array) => {
    for (let at = 0; at < bytes.length;) at += await socket.write(bytes.subarray(at));
  };
  return new Duplex({
    read() {
      read(socket).then((bytes) => this.push(bytes), (error) => this.destroy(error));
    },
    write: (bytes, _, done) => void writeAll(bytes).then(() => done(), done),
    final: (done) => void socket.closeWrite().then(() => done(), done),
    destroy(error, done) {
      closeQuietly(socket);
      done(error);
    },
  });
}
