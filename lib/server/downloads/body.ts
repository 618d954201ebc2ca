// The bytes of a download, in memory that goes back to the system the moment it is disposed of.

const CHUNK_SIZE = 64 * 1024;
const GROWTH = 1024 * 1024;

export class Body implements Disposable {
  /** Only reserves addresses. Pages are taken as it grows. */
  readonly #buffer: ArrayBuffer;
  readonly #limit: number;
  #size = 0;

  constructor(limit: number) {
    this.#limit = limit;
    this.#buffer = new ArrayBuffer(0, { maxByteLength: limit });
  }

  get size(): number {
    return this.#size;
  }

  append(bytes: Uint8Array): void {
    const end = this.#size + bytes.length;
    if (end > this.#limit) throw tooLarge(this.#limit);
    if (end > this.#buffer.byteLength) this.#buffer.resize(Math.min(end + GROWTH, this.#limit));
    new Uint8Array(this.#buffer).set(bytes, this.#size);
    this.#size = end;
  }

  /** A copy of the first bytes. */
  start(length: number): Uint8Array {
    return new Uint8Array(this.#buffer, 0, Math.min(length, this.#size)).slice();
  }

  /** Each is valid until the next is asked for. They are copies, since web APIs refuse a buffer that can be resized. */
  *chunks(): Generator<Uint8Array> {
    const chunk = new Uint8Array(CHUNK_SIZE);
    for (let at = 0; at < this.#size; at += CHUNK_SIZE) {
      const length = Math.min(CHUNK_SIZE, this.#size - at);
      chunk.set(new Uint8Array(this.#buffer, at, length));
      yield chunk.subarray(0, length);
    }
  }

  [Symbol.dispose](): void {
    this.#buffer.resize(this.#size = 0);
  }
}

export function tooLarge(limit: number): Error {
  return new Error(`it is larger than ${limit / 2 ** 20} MiB`);
}
