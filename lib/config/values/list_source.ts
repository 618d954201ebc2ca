// Where a blocklist or an allowlist comes from: a file, or a URL.
import { redactUrl } from "../../base/secrets.ts";
import { shown, ValueError } from "../../wire/errors.ts";
import type { Endpoint } from "./endpoints.ts";
import { kind, path, url } from "./kinds.ts";

const HIDDEN = "***";
/** Some publishers put an account's key in the path, or in a parameter of any name. */
const LIKELY_KEY = /(?<=[/=?])(?=[\w%-]*\d)(?:[a-z\d%]{20,}|[\da-f-]{36})(?=$|[/?&;.])|(?<==)[^&;]{20,}/gi;
const ANY_SCHEME = /^[a-z][a-z\d+.-]+:\/\//i;

export function isListUrl(source: string): boolean {
  return /^https?:\/\//i.test(source);
}

export const listSource = kind("FILE|URL", (value, folder) => {
  if (!isListUrl(value)) {
    if (!ANY_SCHEME.test(value)) return path.parse(value, folder);
    throw new ValueError(`${shown(redactUrl(value))} is not a list: write a path, or a URL with http:// or https://`);
  }
  if (/\s[a-z]+:\/\//i.test(value)) {
    throw new ValueError(`${shown(redactUrl(value))} is several URLs: give each as a value of its own`);
  }
  const parsed = new URL(url("https", "http").parse(value, ""));
  parsed.hash = "";
  return parsed.href;
}, {
  // A URL keeps a comma unless another URL follows it.
  split: (value, folder) =>
    value.split(/,\s*(?=https?:\/\/)/i).flatMap((item) => isListUrl(item) ? item : path.split?.(item, folder) ?? item),
});

/** Where a list's URL leads. */
export function endpointOfList({ protocol, hostname, port }: URL): Endpoint {
  return { host: hostname.replace(/^\[|\]$/g, ""), port: Number(port) || (protocol === "https:" ? 443 : 80) };
}

/** A source as it may be shown. `redactUrl` alone would take the `@` in a CDN's path for the end of a password. */
export function labelOfList(source: string): string {
  if (!isListUrl(source)) return source;
  const { protocol, username, password, host, pathname, search } = new URL(source);
  const login = password ? `${username}:${HIDDEN}@` : username && `${HIDDEN}@`;
  return `${protocol}//${login}${host}${(pathname + redactUrl(search)).replace(LIKELY_KEY, HIDDEN)}`;
}
