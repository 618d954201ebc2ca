// DNS over HTTPS (RFC 8484): from a request to a query, and from its reply to a response.
import { Buffer } from "node:buffer";
import type { IncomingMessage } from "node:http";
import type { Http2ServerRequest } from "node:http2";
import { getU16 } from "../../wire/bytes.ts";
import { Flag, Rcode } from "../../wire/codes.ts";
import { WireError } from "../../wire/errors.ts";
import { FLAGS_AT, HEADER_SIZE, RCODE_MASK } from "../../wire/header.ts";
import { MessageView } from "../../wire/message_view.ts";
import { Type } from "../../wire/records/types.ts";
import { MAX_QUERY_SIZE } from "../handler.ts";

const PATH = "/dns-query";
const MEDIA_TYPE = "application/dns-message";
const ACCEPTABLE = [MEDIA_TYPE, "application/*", "*/*"];
const TOO_LONG = `a query may be ${MAX_QUERY_SIZE} bytes long at most`;
/** MINIMUM is the last field of an SOA record. */
const SOA_MINIMUM_SIZE = 4;

export type HttpRequest = IncomingMessage | Http2ServerRequest;

interface HttpResponse {
  status: number;
  headers: Record<string, string>;
  body: Uint8Array;
}

type Ask = (query: Uint8Array) => Promise<Uint8Array | undefined>;

export async function answerRequest(request: HttpRequest, ask: Ask): Promise<HttpResponse> {
  const query = await queryOf(request);
  if ("status" in query) return query;
  if (query.length < HEADER_SIZE || getU16(query, FLAGS_AT) & Flag.QR) return refusal(400, "this is not a DNS query");
  const reply = await ask(query);
  if (!reply) return refusal(503, "the query cannot be taken now", { "retry-after": "1" });
  // A DNS error is still a successful exchange (§4.2.1).
  const seconds = freshnessOf(reply);
  const cacheControl = seconds === undefined ? "no-store" : `max-age=${seconds}`;
  return { status: 200, headers: { "content-type": MEDIA_TYPE, "cache-control": cacheControl }, body: reply };
}

async function queryOf(request: HttpRequest): Promise<Uint8Array | HttpResponse> {
  const { method, headers } = request;
  const url = URL.parse(request.url ?? "", "https://host");
  if (url?.pathname !== PATH) return refusal(url ? 404 : 400, `queries go to ${PATH}`);
  if (method !== "GET" && method !== "POST") return refusal(405, "use GET or POST", { allow: "GET, POST" });
  if (!(headers.accept || MEDIA_TYPE).split(",").some((range) => ACCEPTABLE.includes(bareType(range)))) {
    return refusal(406, `replies are of type ${MEDIA_TYPE}`);
  }
  if (method === "GET") return decodeParameter(url.searchParams.get("dns"));
  if (bareType(headers["content-type"] ?? "") !== MEDIA_TYPE) return refusal(415, `send the type ${MEDIA_TYPE}`);
  return await readBody(request);
}

/** A body that is too long is refused at once, and the rest of it is discarded as it comes. */
function readBody(request: HttpRequest): Promise<Uint8Array | HttpResponse> {
  return new Promise((resolve, reject) => {
    const chunks: Uint8Array[] = [];
    let length = 0;
    request.on("data", (chunk: Uint8Array) => {
      length += chunk.length;
      if (length > MAX_QUERY_SIZE) resolve(refusal(413, TOO_LONG));
      else chunks.push(chunk);
    });
    request.on("end", () => resolve(Buffer.concat(chunks)));
    request.on("error", reject);
  });
}

function decodeParameter(text: string | null): Uint8Array | HttpResponse {
  if (text === null) return refusal(400, 'give the query in the parameter "dns"');
  try {
    const query = Uint8Array.fromBase64(text, { alphabet: "base64url" });
    return query.length > MAX_QUERY_SIZE ? refusal(414, TOO_LONG) : query;
  } catch {
    return refusal(400, 'the parameter "dns" is not in base64url');
  }
}

function bareType(value: string): string {
  return value.split(";", 1)[0].trim().toLowerCase();
}

function refusal(status: number, reason: string, headers: Record<string, string> = {}): HttpResponse {
  const common = { "content-type": "text/plain", "cache-control": "no-store" };
  return { status, headers: { ...common, ...headers }, body: Buffer.from(`${reason}\n`) };
}

/** How long HTTP caches may keep a reply: no longer than any record in it, or than its SOA's MINIMUM (§5.1). */
function freshnessOf(reply: Uint8Array): number | undefined {
  const rcode = getU16(reply, FLAGS_AT) & RCODE_MASK;
  if (rcode !== Rcode.NOERROR && rcode !== Rcode.NXDOMAIN) return undefined;
  let seconds = Infinity;
  try {
    for (const record of new MessageView(reply).records()) {
      if (record.section === "additional") break;
      seconds = Math.min(seconds, record.ttl);
      if (record.section !== "authority" || record.type !== Type.SOA) continue;
      const data = record.data();
      data.skip(Math.max(0, data.remaining - SOA_MINIMUM_SIZE));
      seconds = Math.min(seconds, data.u32());
    }
  } catch (error) {
    if (error instanceof WireError) return undefined;
    throw error;
  }
  return seconds === Infinity ? undefined : seconds;
}
