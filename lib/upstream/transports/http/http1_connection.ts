// Queries over HTTP/1.1, one after another on a connection that is kept alive.
import { reasonOf } from "../../../base/fault.ts";
import { CLOSED, type Connection, type Exchange } from "../connection.ts";
import type { Service } from "./service.ts";
import type { Socket } from "./socket.ts";

// A bundle would load a static import at start-up.
const { Agent, request } = await import("node:http");

export class Http1Connection implements Connection {
  readonly closed: Promise<string>;
  readonly #socket: Socket;
  readonly #service: Service;
  readonly #agent = new Agent({ keepAlive: true, maxSockets: 1 });
  #isReusable = true;

  constructor(socket: Socket, service: Service) {
    this.#socket = socket;
    this.#service = service;
    // A body may end with its connection, and is then still on its way to us when the socket closes.
    this.closed = socket.ended.then((reason) => new Promise((resolve) => setImmediate(resolve, reason)));
    // The agent gets this one socket, and no way to open another.
    this.#agent.createConnection = (_options, done) => {
      if (socket.destroyed) done?.(new Error(CLOSED), socket);
      return socket;
    };
  }

  get capacity(): number {
    return this.#isReusable && this.#socket.writable ? 1 : 0;
  }

  ask(exchange: Exchange): () => void {
    const { method, path, headers, body } = this.#service.request(exchange.query);
    const lose = (error: Error) => {
      this.close();
      exchange.lost(reasonOf(error));
    };
    request({ agent: this.#agent, method, path, headers: { host: this.#service.url.host, ...headers } }, (response) => {
      const { statusCode: status = 0, headers, httpVersion } = response.on("error", lose);
      this.#isReusable = httpVersion === "1.1" && !/\bclose\b/i.test(headers.connection ?? "");
      this.#service.receive(exchange, { status, headers, body: response }, () => response.complete);
    }).on("error", lose).end(body);
    // HTTP/1.1 has no other way to withdraw a request.
    return () => this.close();
  }

  close(): void {
    this.#socket.destroy();
  }
}
