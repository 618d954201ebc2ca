// Queries pipelined on TCP or TLS, whose replies come in any order and are told apart by ID (RFC 7766 §6.2.1).
import { reasonOf } from "../../base/fault.ts";
import { type ByteStream, closeQuietly, FrameReader, FrameWriter } from "../../net/streams/frames.ts";
import { Packet } from "../../net/packet.ts";
import { getU16, setU16 } from "../../wire/bytes.ts";
import { ID_AT, MAX_MESSAGE_SIZE } from "../../wire/header.ts";
import { CLOSED, type Connection, type Exchange } from "./connection.ts";
import { answersQuestion } from "./transport.ts";
import { padded } from "./padding.ts";
import { unusedId } from "../../base/random.ts";

const MAX_WAITING_QUERIES = 4096;
/** A server that has left this much unread gets no more on this connection. */
const MAX_BACKLOG_BYTES = 2 * 1024 * 1024;

const reply = new Packet(MAX_MESSAGE_SIZE);

export class StreamConnection implements Connection {
  readonly closed: Promise<string>;
  capacity = MAX_WAITING_QUERIES;
  readonly #stream: ByteStream;
  readonly #writer: FrameWriter;
  readonly #isPadded: boolean;
  readonly #waiting = new Map<number, Exchange>();

  constructor(stream: ByteStream, { isPadded }: { isPadded: boolean }) {
    this.#stream = stream;
    this.#writer = new FrameWriter(stream);
    this.#isPadded = isPadded;
    this.closed = this.#read().then(() => CLOSED, reasonOf);
  }

  ask(exchange: Exchange): () => void {
    const id = unusedId(this.#waiting);
    setU16(exchange.query, ID_AT, id);
    this.#waiting.set(id, exchange);
    this.#writer.add(this.#isPadded ? padded(exchange.query) : exchange.query);
    if (this.#writer.backlog >= MAX_BACKLOG_BYTES) this.capacity = 0;
    // A failed write leaves it to the reading side to end the connection, once it has taken the last replies.
    this.#writer.flush().catch(() => this.capacity = 0);
    return () => this.#waiting.delete(id);
  }

  close(): void {
    closeQuietly(this.#stream);
  }

  async #read(): Promise<void> {
    for (const reader = new FrameReader(this.#stream); await reader.fill();) {
      while (reader.hasFrame) {
        reader.take(reply);
        const id = getU16(reply.bytes, ID_AT);
        const exchange = this.#waiting.get(id);
        // A late reply to a withdrawn query may bear an ID that is in use again.
        if (!exchange || !answersQuestion(exchange.query, reply.bytes, reply.length)) continue;
        this.#waiting.delete(id);
        exchange.replied(reply.message);
      }
    }
  }
}
