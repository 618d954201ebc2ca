// DNS over QUIC: each query has a stream of its own, and an ID of zero (RFC 9250 §4.2).
import type { Endpoint } from "../../config/values/endpoints.ts";
import { reasonOf } from "../../base/fault.ts";
import { getU16, setU16 } from "../../wire/bytes.ts";
import { ID_AT } from "../../wire/header.ts";
import { CLOSED, type Connection, type Exchange } from "./connection.ts";
import type { Trust } from "./dial.ts";
import { padded } from "./padding.ts";

const PREFIX = 2;
const MAX_STREAMS = 1024;
/** Deno remembers every stream until its connection ends, so a connection is replaced after this many. */
const MAX_USES = 10_000;
/**
 * Deno cannot stop a stream that is being read, so a withdrawn one lasts until the server ends it, which may be never.
 * After this many withdrawals, a connection that runs out of streams is replaced.
 */
const MAX_WITHDRAWALS = 16;
/** RFC 9250 §4.3. */
const NO_ERROR = { closeCode: 0, reason: "" };

/**
 * Deno frees an endpoint's socket only when it collects garbage, so endpoints are used again: a server that fails
 * every handshake would otherwise cost a descriptor each time. Each serves one connection at a time.
 */
const spareEndpoints = { "0.0.0.0": [] as Deno.QuicEndpoint[], "::": [] as Deno.QuicEndpoint[] };

export async function dialQuic(peer: Endpoint, signal: AbortSignal, trust: Trust): Promise<Connection> {
  const localHost = peer.host.includes(":") ? "::" : "0.0.0.0";
  const spares = spareEndpoints[localHost];
  const endpoint = spares.shift() ?? openEndpoint(localHost);
  // A handshake can be ended only by closing its endpoint.
  const abandon = () => endpoint?.close(NO_ERROR);
  signal.addEventListener("abort", abandon);
  try {
    const quic = await Deno.connectQuic({
      endpoint,
      hostname: peer.host,
      port: peer.port,
      serverName: trust.serverName,
      caCerts: [...trust.roots],
      alpnProtocols: ["doq"],
      maxConcurrentBidirectionalStreams: 0,
      maxConcurrentUnidirectionalStreams: 0,
    });
    const connection = new QuicConnection(quic);
    if (!signal.aborted) connection.closed.then(() => spares.push(quic.endpoint));
    return connection;
  } catch (error) {
    if (endpoint && !signal.aborted) spares.push(endpoint);
    throw error;
  } finally {
    signal.removeEventListener("abort", abandon);
  }
}

/** Nothing if we may not listen. Deno then opens one itself, which needs IPv6 and cannot be closed in a handshake. */
function openEndpoint(hostname: string): Deno.QuicEndpoint | undefined {
  try {
    return new Deno.QuicEndpoint({ hostname, port: 0 });
  } catch (error) {
    if (error instanceof Deno.errors.NotCapable) return undefined;
    throw error;
  }
}

class QuicConnection implements Connection {
  readonly closed: Promise<string>;
  readonly #quic: Deno.QuicConn;
  #usesLeft = MAX_USES;
  #withdrawals = 0;

  constructor(quic: Deno.QuicConn) {
    this.#quic = quic;
    this.closed = quic.closed.then(
      ({ closeCode }) => closeCode ? `${CLOSED} with error ${closeCode}` : CLOSED,
      reasonOf,
    );
  }

  get capacity(): number {
    return this.#usesLeft > 0 ? MAX_STREAMS : 0;
  }

  ask(exchange: Exchange): () => void {
    this.#usesLeft--;
    setU16(exchange.query, ID_AT, 0);
    const stream: StreamState = { isWanted: true };
    const release = () => {
      stream.isWanted = false;
      stream.reader?.cancel().catch(() => {});
    };
    this.#exchange(padded(exchange.query), stream).then(
      (reply) => reply ? exchange.replied(reply) : exchange.failed("its stream ended without a reply"),
      (error) => exchange.lost(reasonOf(error)),
    ).finally(release);
    return () => {
      this.#withdrawals++;
      release();
    };
  }

  close(): void {
    this.#quic.close(NO_ERROR);
  }

  async #openStream(): Promise<Deno.QuicBidirectionalStream> {
    try {
      return await this.#quic.createBidirectionalStream({ waitUntilAvailable: this.#withdrawals < MAX_WITHDRAWALS });
    } catch (error) {
      this.#usesLeft = 0;
      throw error;
    }
  }

  async #exchange(query: Uint8Array, stream: StreamState): Promise<Uint8Array | undefined> {
    const { readable, writable } = await this.#openStream();
    stream.reader = readable.getReader();
    const frame = new Uint8Array(PREFIX + query.length);
    setU16(frame, 0, query.length);
    frame.set(query, PREFIX);
    // Even a withdrawn query is written: a stream that ends without one is a protocol error (RFC 9250 §4.3.3).
    const writer = writable.getWriter();
    await writer.write(frame);
    await writer.close();
    return stream.isWanted ? readFrame(stream.reader) : undefined;
  }
}

interface StreamState {
  isWanted: boolean;
  reader?: ReadableStreamDefaultReader<Uint8Array>;
}

async function readFrame(reader: ReadableStreamDefaultReader<Uint8Array>): Promise<Uint8Array | undefined> {
  let bytes: Uint8Array = new Uint8Array(0);
  while (bytes.length < PREFIX || bytes.length < PREFIX + getU16(bytes, 0)) {
    const { value } = await reader.read();
    if (!value) return undefined;
    const joined = new Uint8Array(bytes.length + value.length);
    joined.set(bytes);
    joined.set(value, bytes.length);
    bytes = joined;
  }
  return bytes.subarray(PREFIX, PREFIX + getU16(bytes, 0));
}
