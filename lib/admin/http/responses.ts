// Requests and responses of the admin port: JSON in, JSON out, and errors in one shape.
import { UserError } from "../../base/fault.ts";
import { log } from "../../observe/log.ts";
import { InvalidRecordError, StoreUnavailableError } from "../../store/errors.ts";
import { shown } from "../../wire/errors.ts";

/** A set fills one 64 KiB message at most, and its text is a few times that. */
export const BODY_LIMIT = 1024 * 1024;
const BODY_TIMEOUT_MS = 10_000;

export class HttpError extends Error {
  override name = "HttpError";

  constructor(
    readonly status: number,
    message: string,
    readonly extras: { field?: string; headers?: Record<string, string> } = {},
  ) {
    super(message);
  }
}

export function errorResponse(error: unknown): Response {
  const reply = (status: number, facts: object = {}, headers?: Record<string, string>): Response =>
    Response.json({ error: (error as Error).message, ...facts }, { status, headers });
  if (error instanceof HttpError) return reply(error.status, { field: error.extras.field }, error.extras.headers);
  if (error instanceof InvalidRecordError) return reply(400, { field: error.field, index: error.index });
  if (error instanceof StoreUnavailableError) return reply(503, {}, { "Retry-After": "1" });
  if (error instanceof UserError) return reply(400);
  log.error("an admin request failed", { reason: error instanceof Error ? error.stack : String(error) });
  return Response.json({ error: "the request failed inside dnsd: see its log" }, { status: 500 });
}

async function readBody(request: Request): Promise<Blob> {
  const tooLarge = new HttpError(413, `the body is too large: the limit is ${BODY_LIMIT} bytes`);
  if (Number(request.headers.get("Content-Length")) > BODY_LIMIT) throw tooLarge;
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  const reader = request.body?.getReader();
  const late = Promise.withResolvers<never>();
  const timer = setTimeout(() => late.reject(new HttpError(408, "the body came too slowly")), BODY_TIMEOUT_MS);
  try {
    for (let size = 0; reader;) {
      const { value } = await Promise.race([reader.read(), late.promise]);
      if (!value) break;
      if ((size += value.length) > BODY_LIMIT) throw tooLarge;
      chunks.push(value);
    }
  } catch (error) {
    throw error instanceof HttpError ? error : new HttpError(400, "the body broke off");
  } finally {
    clearTimeout(timer);
  }
  return new Blob(chunks);
}

/** The body as a JSON object with only these keys. An empty body is an empty object. */
export async function readObject(request: Request, keys: readonly string[]): Promise<Record<string, unknown>> {
  const bytes = await (await readBody(request)).bytes();
  let body: unknown;
  try {
    body = JSON.parse(new TextDecoder("utf-8", { fatal: true }).decode(bytes).trim() || "{}");
  } catch (error) {
    throw new HttpError(400, `the body is not JSON in UTF-8: ${(error as Error).message}`);
  }
  if (typeof body !== "object" || body === null || Array.isArray(body)) {
    throw new HttpError(400, `the body must be a JSON object${keys.length ? ` with ${keys.join(" and ")}` : ""}`);
  }
  refuseUnknown(Object.keys(body), keys);
  return body as Record<string, unknown>;
}

/** A misspelt key must not pass for an absent one: a flush without a name empties the whole cache. */
export function refuseUnknown(given: Iterable<string>, known: readonly string[]): void {
  for (const key of given) {
    if (known.includes(key)) continue;
    const remedy = known.length ? `use ${known.join(", ")}` : "this route takes none";
    throw new HttpError(400, `${shown(key)} is not a parameter here: ${remedy}`);
  }
}

export function wholeParameter(query: URLSearchParams, field: string): number | undefined {
  const text = query.get(field);
  if (!text) return undefined;
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new HttpError(400, `${field} is ${shown(text)}: it must be a whole number`, { field });
}
