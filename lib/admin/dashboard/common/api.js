// Calls to the server. Paths are relative, so that a proxy may serve the dashboard under a prefix.

const TOKEN_KEY = "dnsd.token";
const TIMEOUT_MS = 60_000;

export class ApiError extends Error {
  /**
   * @param {Response | undefined} response Undefined when the server could not be reached.
   * @param {{ error?: string, field?: string, index?: number, faults?: string[] }} body
   */
  constructor(response, body) {
    super(body.error ?? `the server answered with status ${response?.status}`);
    this.status = response?.status ?? 0;
    this.field = body.field;
    this.index = body.index;
    this.faults = body.faults ?? [];
    this.serverHasToken = response?.headers.get("WWW-Authenticate")?.includes('token="set"') ?? false;
  }
}

/** It lasts as long as the tab, unless it is remembered. @param {string} token */
export function setToken(token, { isRemembered = false } = {}) {
  forgetToken();
  (isRemembered ? localStorage : sessionStorage).setItem(TOKEN_KEY, token);
}

export function forgetToken() {
  for (const storage of [sessionStorage, localStorage]) storage.removeItem(TOKEN_KEY);
}

function storedToken() {
  return sessionStorage.getItem(TOKEN_KEY) ?? localStorage.getItem(TOKEN_KEY) ?? "";
}

export function hasToken() {
  return storedToken() !== "";
}

/**
 * @template Result
 * @param {string} path Below /api.
 * @param {{ method?: string, query?: Record<string, string>, body?: object, timeoutMs?: number }} options
 * @returns {Promise<Result>}
 */
export async function api(path, { method, query, body, timeoutMs = TIMEOUT_MS } = {}) {
  // A header holds bytes, and a token may hold any character.
  const token = String.fromCharCode(...new TextEncoder().encode(storedToken()));
  const response = await fetch(`api/${path}${query ? `?${new URLSearchParams(query)}` : ""}`, {
    method,
    headers: { ...token && { Authorization: `Bearer ${token}` }, ...body && { "Content-Type": "application/json" } },
    body: body && JSON.stringify(body),
    signal: AbortSignal.timeout(timeoutMs),
  }).catch(() => undefined);
  const text = await response?.text().catch(() => undefined);
  if (!response || text === undefined) throw new ApiError(undefined, { error: "dnsd does not answer" });
  const result = response.headers.get("Content-Type")?.includes("json") ? JSON.parse(text) : {};
  if (!response.ok) throw new ApiError(response, result);
  return result;
}

/** @param {"records" | "rules"} route @param {string} name @param {string[]} more */
export function namePath(route, name, ...more) {
  // Browsers take a part that is only dots for a step in the path.
  if (/^\.\.?$/.test(name)) {
    const error = route === "records"
      ? 'records at the root are edited with "dnsd records"'
      : "a rule needs a name below the root";
    throw new ApiError(undefined, { error, field: "name" });
  }
  return [route, ...[name, ...more].map(encodeURIComponent)].join("/");
}
