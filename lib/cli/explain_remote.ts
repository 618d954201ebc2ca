// Asks a running server, through its admin port, to explain a query.
import { Buffer } from "node:buffer";
import { type Endpoint, printEndpoint } from "../config/values/endpoints.ts";
import { reasonOf, UserError } from "../base/fault.ts";
import { isWildcardHost } from "../config/values/network.ts";
import type { Explanation } from "../observe/trace.ts";
import { harmless } from "./explain_text.ts";

/** Many times the default for how long a query may wait on its upstreams. */
const TIMEOUT_SECONDS = 60;
/** A 64 KiB message is a few times that as text. */
const MOST_BYTES = 8 * 1024 * 1024;
const LONGEST_MESSAGE = 500;

export async function explainRemotely(
  admin: Endpoint,
  question: { name: string; type?: string; client?: string },
  token: string | undefined,
): Promise<Explanation> {
  // The address may come from the server's own settings, where a wildcard means every address of this machine.
  const host = !isWildcardHost(admin.host) ? admin.host : admin.host.includes(":") ? "::1" : "127.0.0.1";
  const place = printEndpoint({ host, port: admin.port });
  const { name, type = "", client = "" } = question;
  const { response, body } = await ask(place, new URLSearchParams({ name, type, client }), token);
  if (response.ok && isExplanation(body)) return body;
  if (response.ok || response.status === 404 || !hasFields(body, { error: "string" })) {
    throw new UserError(
      `${place} answered with status ${response.status} and no explanation: give --admin the address of dnsd's admin port`,
    );
  }
  if (response.headers.get("WWW-Authenticate")?.includes('token="set"')) {
    throw new UserError(
      `${place} ${token ? "refused the token" : "needs its admin token"}: ` +
        "put the server's token in DNS_SERVER_ADMIN_TOKEN, or name its file with --admin-token-file",
    );
  }
  const message = harmless(String(body.error).slice(0, LONGEST_MESSAGE));
  throw new UserError(response.status === 400 ? message : `${place}: ${message}`);
}

async function ask(
  place: string,
  query: URLSearchParams,
  token?: string,
): Promise<{ response: Response; body: unknown }> {
  // A header's characters are its bytes. The error that `fetch` has for a bad header may quote it.
  if (token && /\p{Cc}/u.test(token)) throw new UserError("the admin token holds a control character: remove it");
  const headers = token ? { Authorization: `Bearer ${Buffer.from(token).toString("latin1")}` } : undefined;
  const signal = AbortSignal.timeout(TIMEOUT_SECONDS * 1000);
  try {
    const response = await fetch(`http://${place}/api/explain?${query}`, { headers, signal, redirect: "manual" });
    return { response, body: await readJson(response) };
  } catch (error) {
    const cause = (error as Error).cause ?? error;
    const reason = signal.aborted ? `nothing came in ${TIMEOUT_SECONDS} s` : reasonOf(cause).split(": ").at(-1)!;
    throw new UserError(
      `no answer from ${place} (${harmless(reason)}): check that dnsd is running with --admin ${place}, ` +
        "or leave out --admin to explain without a server",
    );
  }
}

/** Undefined for a body that is too large or is not JSON. */
async function readJson(response: Response): Promise<unknown> {
  const chunks = [];
  let size = 0;
  for await (const chunk of response.body ?? []) {
    if ((size += chunk.length) > MOST_BYTES) return undefined;
    chunks.push(chunk);
  }
  return new Response(new Blob(chunks)).json().catch(() => undefined);
}

function hasFields(value: unknown, types: Record<string, string>): value is Record<string, unknown> {
  const fields = Object(value) as Record<string, unknown>;
  return Object.entries(types).every(([key, type]) => fields[key] !== null && typeof fields[key] === type);
}

function isExplanation(body: unknown): body is Explanation {
  const [string, number] = ["string", "number"];
  const texts = { name: string, type: string, client: string, view: string, rcode: string, source: string };
  const step = { name: string, detail: string, startMs: number, durationMs: number, facts: "object", parent: number };
  return hasFields(body, { ...texts, answer: string, durationMs: number }) && Array.isArray(body.steps) &&
    body.steps.every((each) => hasFields(each, step));
}
