// Messages on a byte stream, each after its length in two bytes (RFC 1035 §4.2.2).
import { copyBytes, getU16, setU16 } from "../../wire/bytes.ts";
import { MAX_MESSAGE_SIZE } from "../../wire/header.ts";
import type { Packet } from "../packet.ts";

const PREFIX = 2;
const FIRST_CAPACITY = 1024;
/** A buffer that keeps being filled grows to this, so that a busy peer costs few reads. */
const BUSY_CAPACITY = 16 * 1024;
const LONGEST_LOOP_COPY = 128;

/** What TCP and TLS connections have in common. */
export interface ByteStream {
  read(buffer: Uint8Array): Promise<number | null>;
  write(bytes: Uint8Array): Promise<number>;
  close(): void;
}

export class FrameReader {
  readonly #stream: ByteStream;
  #buffer = new Uint8Array(FIRST_CAPACITY);
  #start = 0;
  #end = 0;

  constructor(stream: ByteStream) {
    this.#stream = stream;
  }

  get hasFrame(): boolean {
    return this.#end - this.#start >= this.#needed();
  }

  /** Reads more, when there is no whole frame. Resolves to false at the end of the stream. */
  async fill(): Promise<boolean> {
    const old = this.#buffer;
    const wasFilled = this.#end === old.length && old.length < BUSY_CAPACITY;
    const capacity = Math.max(this.#needed(), wasFilled ? old.length * 2 : old.length);
    if (capacity > old.length) this.#buffer = new Uint8Array(capacity);
    copyBytes(old, this.#start, this.#end, this.#buffer, 0);
    this.#end -= this.#start;
    this.#start = 0;
    const count = await this.#stream.read(this.#end === 0 ? this.#buffer : this.#buffer.subarray(this.#end));
    this.#end += count ?? 0;
    return count !== null;
  }

  /** Moves the next whole frame into the packet, cut to its capacity. */
  take(packet: Packet): void {
    const start = this.#start + PREFIX;
    this.#start += this.#needed();
    packet.length = Math.min(this.#start - start, packet.capacity);
    copy(this.#buffer, start, start + packet.length, packet.bytes, 0);
  }

  #needed(): number {
    return this.#end - this.#start < PREFIX ? PREFIX : PREFIX + getU16(this.#buffer, this.#start);
  }
}

/** Gathers frames while a write is under way, so that many go out in one. */
export class FrameWriter {
  readonly #stream: ByteStream;
  #buffer = new Uint8Array(FIRST_CAPACITY);
  #spare = new Uint8Array(0);
  #length = 0;
  #writing: Promise<void> | undefined;

  constructor(stream: ByteStream) {
    this.#stream = stream;
  }

  /** Bytes that no write has taken yet. */
  get backlog(): number {
    return this.#length;
  }

  add(message: Uint8Array, length: number = message.length): void {
    const end = this.#length + PREFIX + length;
    if (end > this.#buffer.length) {
      const grown = new Uint8Array(Math.max(end, this.#buffer.length * 2));
      grown.set(this.#buffer);
      this.#buffer = grown;
    }
    setU16(this.#buffer, this.#length, length);
    copy(message, 0, length, this.#buffer, this.#length + PREFIX);
    this.#length = end;
  }

  /** Resolves when all that was added is written. */
  flush(): Promise<void> {
    return this.#writing ??= this.#writeAll();
  }

  async #writeAll(): Promise<void> {
    await undefined; // Lets the frames of the work at hand join in.
    while (this.#length > 0) {
      const [full, length] = [this.#buffer, this.#length];
      this.#buffer = this.#spare;
      this.#spare = full.length > MAX_MESSAGE_SIZE ? new Uint8Array(0) : full;
      this.#length = 0;
      for (let at = 0; at < length;) at += await this.#stream.write(full.subarray(at, length));
    }
    this.#writing = undefined;
  }
}

function copy(from: Uint8Array, start: number, end: number, to: Uint8Array, at: number): void {
  if (end - start <= LONGEST_LOOP_COPY) copyBytes(from, start, end, to, at);
  else to.set(from.subarray(start, end), at);
}

/** Closes a socket or a listener that may already be closed. */
export function closeQuietly(resource: { close(): void } | undefined): void {
  try {
    resource?.close();
  } catch (error) {
    if (!(error instanceof Deno.errors.BadResource)) throw error;
  }
}
