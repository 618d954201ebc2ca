// What the two versions of HTTP share: how a query becomes a request, and a response a reply.
import { Buffer } from "node:buffer";
import type { IncomingHttpHeaders } from "node:http";
import type { Readable } from "node:stream";
import { reasonOf } from "../../../base/fault.ts";
import { eventLoop } from "../../../base/event_loop.ts";
import { setU32 } from "../../../wire/bytes.ts";
import { RECORD_FIXED_SIZE, TTL_AFTER_NAME } from "../../../wire/header.ts";
import { MessageView } from "../../../wire/message_view.ts";
import { Type } from "../../../wire/records/types.ts";
import type { Exchange } from "../connection.ts";

export interface HttpRequest {
  method: "GET" | "POST";
  path: string;
  headers: Record<string, string>;
  body?: Uint8Array;
}

/** A way to put DNS into HTTP. */
export interface Format {
  readonly maxBodySize: number;
  request(url: URL, query: Uint8Array): HttpRequest;
  /** The reply in wire form. Throws the reason where the body holds none. */
  reply(query: Uint8Array, body: Uint8Array, mediaType: string): Uint8Array;
}

export interface HttpResponse {
  /** 0 until the head has come, which may be after the body has begun. */
  status: number;
  headers: IncomingHttpHeaders;
  body: Readable;
}

/** One URL, and the format that it speaks. */
export class Service {
  readonly url: URL;
  readonly #format: Format;
  readonly #headers: Record<string, string> = { "accept-encoding": "identity" };

  constructor(url: URL, format: Format) {
    this.url = url;
    this.#format = format;
    if (url.username || url.password) {
      const login = `${url.username}:${url.password}`;
      const bytes = login.replace(/%([0-9a-f]{2})/gi, (_, hex) => String.fromCharCode(parseInt(hex, 16)));
      this.#headers.authorization = `Basic ${btoa(bytes)}`;
    }
  }

  request(query: Uint8Array): HttpRequest {
    const request = this.#format.request(this.url, query);
    return { ...request, headers: { ...this.#headers, ...request.headers } };
  }

  /** Settles the exchange once the body is whole. A body that breaks off is the connection's to report. */
  receive(exchange: Exchange, response: HttpResponse, isWhole: () => boolean): void {
    const { body } = response;
    const chunks: Uint8Array[] = [];
    let size = 0;
    const refusal = () => response.status >= 200 && response.status < 300 ? "" : describeStatus(response.status);
    body.on("data", (chunk: Uint8Array) => {
      eventLoop.isWanted = true;
      size += chunk.length;
      if (size <= this.#format.maxBodySize) return chunks.push(chunk);
      exchange.failed(response.status && refusal() || `its response is over ${this.#format.maxBodySize} bytes`);
      body.destroy();
    });
    body.on("end", () => {
      if (!isWhole() || size > this.#format.maxBodySize) return;
      if (refusal()) return exchange.failed(refusal());
      const { headers } = response;
      let reply: Uint8Array;
      try {
        const mediaType = (headers["content-type"] ?? "").split(";")[0].trim().toLowerCase();
        reply = this.#format.reply(exchange.query, Buffer.concat(chunks), mediaType);
        if (/^\d+$/.test(headers.age ?? "")) ageRecords(reply, Number(headers.age));
      } catch (error) {
        return exchange.failed(reasonOf(error));
      }
      exchange.replied(reply);
    });
  }
}

function describeStatus(status: number): string {
  return `it answered HTTP ${status}${status >= 300 && status < 400 ? ", and redirects are not followed" : ""}`;
}

/** Time spent in an HTTP cache counts against the TTLs (RFC 8484 §5.1). */
function ageRecords(reply: Uint8Array, seconds: number): void {
  for (const record of new MessageView(reply).records()) {
    const ttlAt = record.data().position - RECORD_FIXED_SIZE + TTL_AFTER_NAME;
    if (record.type !== Type.OPT) setU32(reply, ttlAt, Math.max(record.ttl - seconds, 0));
  }
}
