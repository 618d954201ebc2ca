// DNS over TCP (RFC 7766) and TLS (RFC 7858): queries may be pipelined, and each is answered as soon as it can be.
import { MAX_MESSAGE_SIZE } from "../../wire/header.ts";
import { type ByteStream, closeQuietly, FrameReader, FrameWriter } from "./frames.ts";
import { bytesOf } from "../handler.ts";
import { Packet } from "../packet.ts";
import { MAX_WAITING_QUERIES, Session, type SessionOptions } from "./sessions.ts";

/** Past this, as with too many queries waiting, a connection is not read from: its sender is slowed instead. */
const MAX_BACKLOG_BYTES = 64 * 1024;
/** A client that takes longer over one part of a zone transfer is hung up on. */
const MAX_STALL_MS = 30_000;

// One pair serves all connections, since a query is handled without a pause.
const query = new Packet(MAX_MESSAGE_SIZE);
const reply = new Packet(MAX_MESSAGE_SIZE);

export class StreamSession extends Session {
  readonly #stream: ByteStream;
  readonly #reader: FrameReader;
  readonly #writer: FrameWriter;
  readonly #handshake: SessionOptions["handshake"];
  readonly #onWriteFailed = () => this.close();

  constructor(stream: ByteStream, { client, handler, handshake }: SessionOptions) {
    super(client, handler);
    this.#stream = stream;
    this.#reader = new FrameReader(stream);
    this.#writer = new FrameWriter(stream);
    this.#handshake = handshake;
  }

  async run(): Promise<void> {
    if (this.#handshake && !await this.#handshake()) return;
    try {
      while ((this.#reader.hasFrame || await this.#reader.fill()) && !this.isStopped) {
        if (this.#reader.hasFrame) this.#answerFrames();
        if (this.#writer.backlog >= MAX_BACKLOG_BYTES) await this.#flush();
        if (this.waiting >= MAX_WAITING_QUERIES) await this.untilWaiting(MAX_WAITING_QUERIES - 1);
      }
    } finally {
      // A client that has closed its side is still owed its answers.
      await this.drain();
    }
  }

  async drain(): Promise<void> {
    await this.untilWaiting(0);
    await this.#flush();
  }

  close(): void {
    this.stop();
    closeQuietly(this.#stream);
  }

  #answerFrames(): void {
    this.noteActivity();
    this.handler.begin();
    while (this.#reader.hasFrame && this.waiting < MAX_WAITING_QUERIES && this.#writer.backlog < MAX_BACKLOG_BYTES) {
      this.#reader.take(query);
      const outcome = this.handler.handle(query, this.client, reply);
      if (outcome === true) this.#writer.add(reply.bytes, reply.length);
      else if (outcome) this.#replyLater(bytesOf(outcome, this.#takeEarlier));
    }
    this.handler.end();
    if (this.#writer.backlog > 0) this.#flush();
  }

  async #replyLater(outcome: Promise<Uint8Array>): Promise<void> {
    this.waiting++;
    this.#writer.add(await outcome);
    this.#flush();
    this.noteAnswer();
  }

  readonly #takeEarlier = async (messages: readonly Uint8Array[]): Promise<boolean> => {
    const timer = setTimeout(this.#onWriteFailed, MAX_STALL_MS);
    for (const message of messages) this.#writer.add(message);
    await this.#flush();
    clearTimeout(timer);
    this.noteActivity();
    return !this.isStopped;
  };

  #flush(): Promise<void> {
    return this.#writer.flush().catch(this.#onWriteFailed);
  }
}
