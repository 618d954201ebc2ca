import { Buffer } from "node:buffer";
import { Duplex } from "node:stream";
import { reasonOf } from "../../../base/fault.ts";
import { type ByteStream, closeQuietly } from "../../../net/streams/frames.ts";
import { CLOSED } from "../connection.ts";

const READ_SIZE = 16 * 1024;

/** A connection that we have opened and verified, in the shape that Node's HTTP clients take. */
export class Socket extends Duplex {
  /** The reason, once it has closed. */
  readonly ended: Promise<string>;
  readonly #stream: ByteStream;
  readonly #buffer = new Uint8Array(READ_SIZE);

  constructor(stream: ByteStream) {
    super({ allowHalfOpen: false });
    this.#stream = stream;
    this.ended = new Promise((resolve) => {
      this.on("error", (error) => resolve(reasonOf(error))).on("close", () => resolve(CLOSED));
    });
  }

  override _read(): void {
    this.#stream.read(this.#buffer).then(
      (count) => this.push(count === null ? null : this.#buffer.slice(0, count)),
      (error) => this.destroy(error),
    ).catch((error) => this.destroy(error));
  }

  override _writev(chunks: { chunk: Uint8Array }[], done: (error?: Error) => void): void {
    this.#writeAll(Buffer.concat(chunks.map(({ chunk }) => chunk))).then(() => done(), done);
  }

  override _final(done: () => void): void {
    done();
    this.destroy();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    closeQuietly(this.#stream);
    done(error);
  }

  // An agent calls these on a socket that it keeps. The pool has its own timers.
  setKeepAlive(): void {}
  setTimeout(): void {}
  ref(): void {}
  unref(): void {}

  async #writeAll(bytes: Uint8Array): Promise<void> {
    for (let at = 0; at < bytes.length;) at += await this.#stream.write(bytes.subarray(at));
  }
}
