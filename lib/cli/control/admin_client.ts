// Calls a running server's admin port.
import { Buffer } from "node:buffer";
import { reasonOf, UserError } from "../../base/fault.ts";
import { type Endpoint, printEndpoint } from "../../config/values/endpoints.ts";
import { isWildcardHost } from "../../config/values/network.ts";
import { harmless } from "../explain_text.ts";

/** Many times the default for how long a query may wait on its upstreams. */
const TIMEOUT_SECONDS = 60;
/** A 64 KiB message is a few times that as text, and so are all the rules. */
const MOST_BYTES = 8 * 1024 * 1024;
const LONGEST_MESSAGE = 500;

export interface AdminCall<Reply> {
  method?: "PUT" | "POST" | "DELETE";
  path: string;
  body?: object;
  /** What is wanted, for errors, and how to tell it from another program's reply. */
  wanted: string;
  isWanted(body: unknown, status: number): body is Reply;
  /** Follows the advice for a server that does not answer. */
  otherwise?: string;
}

export async function callAdmin<Reply>(
  admin: Endpoint,
  token: string | undefined,
  call: AdminCall<Reply>,
): Promise<Reply> {
  // The address may come from the server's own settings, where a wildcard means every address of this machine.
  const host = !isWildcardHost(admin.host) ? admin.host : admin.host.includes(":") ? "::1" : "127.0.0.1";
  const place = printEndpoint({ host, port: admin.port });
  const { response, body } = await send(place, call, token);
  if ((response.ok || response.status === 422) && call.isWanted(body, response.status)) return body;
  if (response.ok || response.status === 404 || !hasFields(body, { error: "string" })) {
    throw new UserError(
      `${place} answered with status ${response.status} and no ${call.wanted}: give --admin the address of dnsd's admin port`,
    );
  }
  if (response.headers.get("WWW-Authenticate")?.includes('token="set"')) {
    throw new UserError(
      `${place} ${token ? "refused the token" : "needs its admin token"}: ` +
        "put the server's token in DNS_SERVER_ADMIN_TOKEN, or name its file with --admin-token-file or --state-dir",
    );
  }
  const message = harmless(String(body.error).slice(0, LONGEST_MESSAGE));
  throw new UserError(response.status === 400 ? message : `${place}: ${message}`);
}

async function send(place: string, { method, path, body, otherwise = "" }: AdminCall<unknown>, token?: string) {
  // A header's characters are its bytes. The error that `fetch` has for a bad header may quote it.
  if (token && /\p{Cc}/u.test(token)) throw new UserError("the admin token holds a control character: remove it");
  const headers = token ? { Authorization: `Bearer ${Buffer.from(token).toString("latin1")}` } : undefined;
  const signal = AbortSignal.timeout(TIMEOUT_SECONDS * 1000);
  try {
    const init = { method, headers, signal, body: body && JSON.stringify(body), redirect: "manual" } as const;
    const response = await fetch(`http://${place}${path}`, init);
    return { response, body: await readJson(response) };
  } catch (error) {
    const cause = (error as Error).cause ?? error;
    const reason = signal.aborted ? `nothing came in ${TIMEOUT_SECONDS} s` : reasonOf(cause).split(": ").at(-1)!;
    throw new UserError(
      `no answer from ${place} (${harmless(reason)}): check that dnsd is running with --admin ${place}${otherwise}`,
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

export function hasFields(value: unknown, types: Record<string, string>): value is Record<string, unknown> {
  const fields = Object(value) as Record<string, unknown>;
  return Object.entries(types).every(([key, type]) => fields[key] !== null && typeof fields[key] === type);
}
