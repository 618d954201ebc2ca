// DNS over TLS (RFC 7858): the same frames as over TCP.
import type { TLSSocket } from "node:tls";
import { Transport } from "../../observe/labels.ts";
import type { ByteStream } from "../streams/frames.ts";
import { StreamSession } from "../streams/tcp_session.ts";
import { hangUp, type TlsProtocol } from "./tls_server.ts";

export const protocol: TlsProtocol = {
  transport: Transport.tls,
  alpnProtocols: ["dot"],
  startSession: (socket, options) => new StreamSession(new SocketStream(socket), options),
};

/** A Node socket as a `ByteStream`. It is paused while it holds bytes that nobody has asked for. */
class SocketStream implements ByteStream {
  readonly #socket: TLSSocket;
  readonly #chunks: Uint8Array[] = [];
  #isEnded = false;
  #wake: (() => void) | undefined;
  #failWrite: ((error: Error) => void) | undefined;

  constructor(socket: TLSSocket) {
    this.#socket = socket;
    const end = () => {
      this.#isEnded = true;
      this.#wake?.();
    };
    socket.on("close", () => this.#failWrite?.(new Error("the connection was closed")));
    socket.on("end", end).on("close", end).on("data", (chunk: Uint8Array) => {
      if (this.#chunks.push(chunk) > 1) socket.pause();
      this.#wake?.();
    });
  }

  async read(buffer: Uint8Array): Promise<number | null> {
    while (this.#chunks.length === 0) {
      if (this.#isEnded) return null;
      if (this.#socket.isPaused()) this.#socket.resume();
      await new Promise<void>((resolve) => this.#wake = resolve);
    }
    const chunk = this.#chunks[0];
    if (chunk.length <= buffer.length) {
      this.#chunks.shift();
      buffer.set(chunk);
      return chunk.length;
    }
    this.#chunks[0] = chunk.subarray(buffer.length);
    buffer.set(chunk.subarray(0, buffer.length));
    return buffer.length;
  }

  write(bytes: Uint8Array): Promise<number> {
    return new Promise((resolve, reject) => {
      this.#failWrite = reject;
      this.#socket.write(bytes, (error) => error ? reject(error) : resolve(bytes.length));
    });
  }

  close(): void {
    hangUp(this.#socket);
  }
}
