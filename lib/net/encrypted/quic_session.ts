// DNS over QUIC (RFC 9250): one query on each stream, after its length in two bytes.
import { Transport } from "../../observe/labels.ts";
import { parseAddress } from "../../wire/address.ts";
import { getU16, setU16 } from "../../wire/bytes.ts";
import { OptionCode } from "../../wire/codes.ts";
import { readOptions } from "../../wire/edns.ts";
import { WireError } from "../../wire/errors.ts";
import { HEADER_SIZE, ID_AT } from "../../wire/header.ts";
import { MessageView } from "../../wire/message_view.ts";
import { Type } from "../../wire/records/types.ts";
import { type Handler, MAX_QUERY_SIZE } from "../handler.ts";
import { MultiplexedSession } from "./multiplexed_session.ts";
import { eventLoop } from "../../base/event_loop.ts";

const PREFIX = 2;
/** Most queries fit, with their padding, in a buffer of this size. */
const FIRST_CAPACITY = 512;
const DOQ_NO_ERROR = 0;
const DOQ_PROTOCOL_ERROR = 2;

export class QuicSession extends MultiplexedSession {
  readonly #connection: Deno.QuicConn;

  constructor(connection: Deno.QuicConn, handler: Handler) {
    super({ address: parseAddress(connection.remoteAddr.hostname), transport: Transport.quic }, handler);
    this.#connection = connection;
  }

  async run(): Promise<void> {
    for await (const stream of this.#connection.incomingBidirectionalStreams) this.detach(this.#exchange(stream));
  }

  close(): void {
    this.stop();
    this.#connection.close({ closeCode: DOQ_NO_ERROR, reason: "" });
  }

  async #exchange({ readable, writable }: Deno.QuicBidirectionalStream): Promise<void> {
    const writer = writable.getWriter();
    try {
      const frame = await readAtMost(readable, PREFIX + MAX_QUERY_SIZE + 1);
      const reason = violationIn(frame);
      if (reason) return this.#connection.close({ closeCode: DOQ_PROTOCOL_ERROR, reason });
      const reply = await this.ask(frame.subarray(PREFIX));
      if (reply) await writer.write(framed(reply));
    } finally {
      // Whatever happened, or the client would never be allowed another stream in this one's place.
      await writer.close();
    }
  }
}

/** What §4.3.3 makes fatal to the connection. Other faults are the handler's, and get FORMERR. */
function violationIn(frame: Uint8Array): string | undefined {
  const message = frame.subarray(PREFIX);
  if (message.length < HEADER_SIZE) return "the stream ended before a whole query";
  if (message.length !== Math.min(getU16(frame, 0), MAX_QUERY_SIZE + 1)) return "a stream must hold exactly one query";
  if (getU16(message, ID_AT) !== 0) return "the message ID must be 0";
  return hasKeepalive(message) ? "edns-tcp-keepalive is not allowed" : undefined;
}

function hasKeepalive(message: Uint8Array): boolean {
  try {
    const opt = new MessageView(message).records("additional").find(({ type }) => type === Type.OPT);
    return opt !== undefined && readOptions(opt.data()).some(({ code }) => code === OptionCode.KEEPALIVE);
  } catch (error) {
    if (error instanceof WireError) return false;
    throw error;
  }
}

function framed(message: Uint8Array): Uint8Array {
  const frame = new Uint8Array(PREFIX + message.length);
  setU16(frame, 0, message.length);
  frame.set(message, PREFIX);
  return frame;
}

/** Reads a byte stream to its end, or to `limit` bytes and no further. */
async function readAtMost(stream: ReadableStream<Uint8Array>, limit: number): Promise<Uint8Array> {
  // With a buffer of ours, since Deno would allocate 64 KiB for each read.
  const reader = stream.getReader({ mode: "byob" });
  let buffer = new ArrayBuffer(Math.min(FIRST_CAPACITY, limit));
  let length = 0;
  while (length < limit) {
    if (length === buffer.byteLength) buffer = buffer.transfer(limit);
    const { value, done } = await reader.read(new Uint8Array(buffer, length));
    eventLoop.isWanted = true;
    if (!value) throw new Error("the stream was cancelled");
    buffer = value.buffer;
    length += value.length;
    if (done) return new Uint8Array(buffer, 0, length);
  }
  await reader.cancel();
  return new Uint8Array(buffer);
}
