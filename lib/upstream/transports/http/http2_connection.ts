// Queries over HTTP/2, each on a stream of its own.
import type { ClientHttp2Session } from "node:http2";
import { reasonOf } from "../../../base/fault.ts";
import { guarded } from "../../../net/encrypted/http2_guard.ts";
import { CLOSED, type Connection, type Exchange } from "../connection.ts";
import type { Service } from "./service.ts";
import type { Socket } from "./socket.ts";

// A bundle would load a static import at start-up.
const { connect, constants } = await import("node:http2");

/** Until the server states its limit: the least that RFC 9113 §6.5.2 recommends. */
const ASSUMED_STREAMS = 100;
const MAX_STREAMS = 1024;
/** Stream numbers are never used twice, and run out at 2^31. */
const MAX_USES = 2 ** 29;

export class Http2Connection implements Connection {
  readonly closed: Promise<string>;
  readonly #session: ClientHttp2Session;
  readonly #socket: Socket;
  readonly #service: Service;
  #streams = ASSUMED_STREAMS;
  #usesLeft = MAX_USES;

  constructor(socket: Socket, service: Service) {
    this.#socket = socket;
    this.#service = service;
    const options = { createConnection: () => socket, settings: { enablePush: false } };
    this.#session = guarded(connect(service.url.origin, options));
    this.#session.on("goaway", () => this.#usesLeft = 0);
    this.#session.on("remoteSettings", ({ maxConcurrentStreams = MAX_STREAMS }) => {
      this.#streams = Math.min(Math.max(maxConcurrentStreams, 1), MAX_STREAMS);
    });
    this.closed = new Promise((resolve) => {
      this.#session.on("error", (error) => resolve(reasonOf(error))).on("close", () => resolve(CLOSED));
      socket.ended.then(resolve);
    });
  }

  /** After a GOAWAY the session counts as closed, while its last replies still come. */
  get capacity(): number {
    return this.#session.closed || this.#session.destroyed || this.#usesLeft <= 0 ? 0 : this.#streams;
  }

  ask(exchange: Exchange): () => void {
    this.#usesLeft--;
    const { method, path, headers, body } = this.#service.request(exchange.query);
    const stream = this.#session.request(
      { ":method": method, ":path": path, ":authority": this.#service.url.host, ...headers },
      { endStream: !body },
    );
    let reason = "its stream ended without a reply";
    // The body is read from the start: Deno discards what is unread when a GOAWAY comes on the heels of the last reply.
    const response = { status: 0, headers: {}, body: stream };
    stream.on("response", (headers) => Object.assign(response, { status: headers[":status"] ?? 0, headers }));
    this.#service.receive(exchange, response, () => response.status > 0 && !stream.rstCode && !this.#session.destroyed);
    stream.on("error", (error) => reason = reasonOf(error));
    stream.on("close", () => {
      const wasTurnedAway = stream.rstCode === constants.NGHTTP2_REFUSED_STREAM || this.capacity === 0;
      if (wasTurnedAway) exchange.lost(reason);
      else exchange.failed(reason);
    });
    if (body) stream.end(body);
    return () => stream.close(constants.NGHTTP2_CANCEL);
  }

  close(): void {
    this.#session.destroy();
    this.#socket.destroy();
  }
}
