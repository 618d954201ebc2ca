// One HTTPS connection, in HTTP/2 or HTTP/1.1.
import { createServer as createHttp1Server, type ServerResponse } from "node:http";
import { createServer as createHttp2Server, type Http2ServerResponse, type Http2Session } from "node:http2";
import type { TLSSocket } from "node:tls";
import { Transport } from "../../observe/labels.ts";
import { answerRequest, type HttpRequest } from "./doh.ts";
import { guarded } from "./http2_guard.ts";
import { MultiplexedSession } from "./multiplexed_session.ts";
import { MAX_WAITING_QUERIES, pause, type SessionOptions } from "../streams/sessions.ts";
import { hangUp, type TlsProtocol } from "./tls_server.ts";

const HTTP2_SETTINGS = { maxConcurrentStreams: MAX_WAITING_QUERIES, maxHeaderListSize: 16 * 1024 };

export const protocol: TlsProtocol = {
  transport: Transport.https,
  alpnProtocols: ["h2", "http/1.1"],
  startSession: (socket, options) => new HttpsSession(socket, options),
};

class HttpsSession extends MultiplexedSession {
  readonly #socket: TLSSocket;
  readonly #handshake: SessionOptions["handshake"];
  #http2: Http2Session | undefined;
  #unsentResponses = 0;

  constructor(socket: TLSSocket, { client, handler, handshake }: SessionOptions) {
    super(client, handler);
    this.#socket = socket;
    this.#handshake = handshake;
  }

  async run(): Promise<void> {
    const closed = new Promise((resolve) => this.#socket.once("close", resolve));
    if (!await this.#handshake?.()) return;
    const serve = (request: HttpRequest, response: ServerResponse | Http2ServerResponse) =>
      this.detach(this.#exchange(request, response));
    // A server that never listens, and is handed this one connection. The idle limit is ours.
    const server = this.#socket.alpnProtocol === "h2"
      ? createHttp2Server({ settings: HTTP2_SETTINGS }, serve).on(
        "session",
        (session) => this.#http2 = guarded(session),
      )
      : Object.assign(createHttp1Server(serve), { keepAliveTimeout: 0 });
    // HTTP/2 waits for this mark to be cleared, which `tls.Server` would have done.
    server.emit("connection", Object.assign(this.#socket, { secureConnecting: false }));
    // HTTP/2 takes no notice of a client that closes without GOAWAY, which would keep its place until it is idle.
    if (this.#http2) this.#socket.once("end", () => this.#closeWhenAnswered());
    await closed;
  }

  close(): void {
    this.stop();
    // GOAWAY tells the client which requests it may safely send again (RFC 9113 §6.8).
    hangUp(this.#socket, () => this.#http2 ? this.#http2.close() : this.#socket.end());
  }

  async #closeWhenAnswered(): Promise<void> {
    await pause(0); // Lets the requests that came with the end be read.
    await this.untilWaiting(0);
    this.close();
  }

  async #exchange(request: HttpRequest, response: ServerResponse | Http2ServerResponse): Promise<void> {
    if (!this.#http2) {
      // HTTP/1.1 has no limit of its own for a client that pipelines requests and reads no response.
      if (++this.#unsentResponses > MAX_WAITING_QUERIES) return void this.#socket.destroy();
      response.once("finish", () => this.#unsentResponses--);
    }
    const { status, headers, body } = await answerRequest(request, (query) => this.ask(query));
    response.writeHead(status, { ...headers, "content-length": body.length });
    response.end(body);
  }
}
