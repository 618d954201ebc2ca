// One download over HTTP/1.1. `fetch` will not do: it asks the system's resolver, which may be this very server.
import type { IncomingMessage } from "node:http";
import type { Clock } from "../../base/clock.ts";
import { reasonOf } from "../../base/fault.ts";
import type { HostLookup } from "../../base/host_lookup.ts";
import type { Endpoint } from "../../config/values/endpoints.ts";
import { endpointOfList } from "../../config/values/list_source.ts";
import { isIpText } from "../../config/values/network.ts";
import { connectInTurn, dialTcp, dialTls } from "../../upstream/transports/dial.ts";
import { Socket } from "../../upstream/transports/http/socket.ts";
import { Body, tooLarge } from "./body.ts";
import { Deadlines } from "./deadlines.ts";
import { ACCEPTED_CODINGS, unpack } from "./unpack.ts";
import manifest from "../../../deno.json" with { type: "json" };

// A bundle would load a static import at start-up.
const { request, STATUS_CODES } = await import("node:http");
const { unescape } = await import("node:querystring");

export const LIMITS = {
  /** As sent, and again when unpacked. */
  bytes: 256 * 2 ** 20,
  redirects: 10,
  silenceMs: 30_000,
  totalMs: 600_000,
};
const REDIRECTS = [301, 302, 303, 307, 308];

/** By which a host tells whether its list has changed (RFC 9110 §8.8). */
export interface Validators {
  etag?: string;
  lastModified?: string;
}

export interface Download extends Validators {
  body: Body;
}

export interface DownloadParts {
  clock: Clock;
  addressesOf: HostLookup;
  roots: readonly string[];
  signal: AbortSignal;
  limits?: typeof LIMITS;
}

/** A status other than success. */
export class HttpError extends Error {
  /** How long the host asks to be left alone (RFC 9110 §10.2.3), or 0. */
  readonly retryAfterMs: number;

  constructor({ statusCode = 0, headers }: IncomingMessage, now: number) {
    super(`the host answered ${statusCode} ${STATUS_CODES[statusCode] ?? ""}`.trim());
    const after = headers["retry-after"] ?? "";
    this.retryAfterMs = (/^\d+$/.test(after) ? Number(after) * 1000 : Date.parse(after) - now) || 0;
  }
}

/** Gives nothing if the list is still the one that `known` describes. No error holds a secret of the URL. */
export async function download(source: string, known: Validators, parts: DownloadParts): Promise<Download | undefined> {
  const { clock, limits = LIMITS } = parts;
  const first = new URL(source);
  using deadlines = new Deadlines(clock, limits, parts.signal);
  for (let url = first, redirects = 0;; redirects++) {
    // A password is for the host that it was written for.
    const headers = { ...conditionsOf(known), ...url.origin === first.origin && loginOf(first) };
    const { response, body } = await get(url, headers, { ...parts, limits }, deadlines).catch((error) => {
      throw url.host === first.host ? error : new Error(`after a redirect to ${url.host}, ${reasonOf(error)}`);
    });
    const { statusCode = 0, headers: { etag, location, "last-modified": lastModified, ...fields } } = response;
    if (body) return { etag, lastModified, body: await unpack(body, fields["content-encoding"] ?? "", limits.bytes) };
    if (statusCode === 304 && (known.etag ?? known.lastModified)) return undefined;
    if (!REDIRECTS.includes(statusCode) || !location) throw new HttpError(response, clock.date());
    if (redirects === limits.redirects) throw new Error(`it is redirected more than ${limits.redirects} times`);
    url = targetOf(location, url);
  }
}

function conditionsOf({ etag, lastModified }: Validators): Record<string, string> {
  return { ...etag && { "if-none-match": etag }, ...lastModified && { "if-modified-since": lastModified } };
}

function loginOf({ username, password }: URL): Record<string, string> {
  if (!username && !password) return {};
  return { authorization: `Basic ${new TextEncoder().encode(unescape(`${username}:${password}`)).toBase64()}` };
}

function targetOf(location: string, from: URL): URL {
  const target = URL.parse(location, from);
  if (!target || !/^https?:$/.test(target.protocol)) throw new Error("it is redirected to something that is not HTTP");
  if (target.protocol === "http:" && from.protocol === "https:") {
    throw new Error(`it is redirected from HTTPS to plain HTTP at ${target.host}, where anybody could change it`);
  }
  return target;
}

/** One request on a connection of its own. There is a body only with status 200, and then it is whole. */
async function get(url: URL, headers: Record<string, string>, parts: Required<DownloadParts>, deadlines: Deadlines) {
  const { signal } = deadlines;
  signal.throwIfAborted();
  const socket = new Socket(await connect(url, parts, signal));
  const body = new Body(parts.limits.bytes);
  try {
    return await new Promise<{ response: IncomingMessage; body?: Body }>((resolve, reject) => {
      signal.addEventListener("abort", () => reject(signal.reason));
      signal.throwIfAborted();
      const cut = (error: Error) => reject(new Error(`it was cut short after ${body.size} bytes: ${reasonOf(error)}`));
      request({
        createConnection: () => socket,
        path: url.pathname + url.search,
        headers: {
          ...headers,
          host: url.host,
          accept: "*/*",
          "accept-encoding": ACCEPTED_CODINGS,
          // So that the end of the body is marked by its length, and cannot be mistaken for a broken connection.
          connection: "keep-alive",
          "user-agent": `dnsd/${manifest.version}`,
        },
      }, (response) => {
        deadlines.heard();
        response.on("error", cut);
        if (response.statusCode !== 200) return resolve({ response });
        if (Number(response.headers["content-length"]) > parts.limits.bytes) {
          return reject(tooLarge(parts.limits.bytes));
        }
        response.on("end", () => resolve({ response, body })).on("data", (chunk) => {
          deadlines.heard();
          Promise.try(() => body.append(chunk)).catch(reject);
        });
      }).on("error", (error) => body.size > 0 ? cut(error) : reject(error)).end();
    });
  } catch (error) {
    body[Symbol.dispose]();
    throw error;
  } finally {
    socket.destroy();
  }
}

function connect(url: URL, { clock, addressesOf, roots }: DownloadParts, signal: AbortSignal): Promise<Deno.Conn> {
  const endpoint = endpointOfList(url);
  const trust = { serverName: endpoint.host, roots, protocols: ["http/1.1"] };
  const dial = async (peer: Endpoint, signal: AbortSignal) =>
    url.protocol === "http:" ? await dialTcp(peer, signal) : (await dialTls(peer, signal, trust)).socket;
  return connectInTurn<Deno.Conn>(endpoint, dial, { clock, addressesOf })(signal).catch((error) => {
    // A narrowed network may admit the name and not its addresses, and Deno then has to resolve it itself.
    if (!(error instanceof Deno.errors.NotCapable) || isIpText(endpoint.host)) throw error;
    return dial(endpoint, signal);
  });
}
