// Who may use the admin port: the Host and Origin rules, and the token.
import { createHash, timingSafeEqual } from "node:crypto";
import type { Endpoint } from "../../config/values/endpoints.ts";
import { isLoopbackHost, isWildcardHost } from "../../config/values/network.ts";
import { shown } from "../../wire/errors.ts";
import { HttpError } from "./responses.ts";

/** `read` needs the token once there is one, or when other machines can reach the port. `write` always does. */
export type Access = "open" | "read" | "write";

/** A host and perhaps a port, in the form that browsers give them. */
function parseAuthority(text: string): URL | null {
  return /^[^\s/\\?#@]+$/.test(text) ? URL.parse(`http://${text}`) : null;
}

function bareHost(url: URL): string {
  return url.hostname.replace(/^\[|[\].]$/g, "");
}

/**
 * DNS rebinding needs a name that the other site controls, so the only names that pass are `localhost` and the user's
 * own. The port is not compared: tunnels and containers change it.
 */
function isOwnHost(url: URL, bound: string, names: URL[]): boolean {
  const host = bareHost(url);
  if (host === "localhost" || names.some((name) => bareHost(name) === host)) return true;
  const isAddress = /^(\[.*\]|\d+(\.\d+){3})$/.test(url.hostname);
  return isAddress && (isWildcardHost(bound) || host === bound.split("%")[0] || isLoopbackHost(host));
}

/** Refuses a request that is addressed to another host, or that another site's page has made. */
export function checkSite(request: Request, endpoint: Endpoint, adminHosts: readonly string[]): void {
  const names = adminHosts.flatMap((name) => parseAuthority(name) ?? parseAuthority(`[${name}]`) ?? []);
  // HTTP/2 has no Host header.
  const host = request.headers.get("Host") ?? URL.parse(request.url)?.host ?? "";
  const target = parseAuthority(host);
  if (!target || !isOwnHost(target, endpoint.host, names)) {
    throw new HttpError(403, `the Host ${shown(host)} is not this server's: if it is, name it with --admin-host`);
  }
  const origin = request.headers.get("Origin");
  if (origin === null) return;
  // Here the port counts, since another port is another program. A proxy may have rewritten the Host.
  const from = parseAuthority(/^https?:\/\/(.*)$/.exec(origin)?.[1] ?? "");
  if (![target, ...names].some((own) => own.host === from?.host)) {
    throw new HttpError(403, `the Origin ${shown(origin)} is not this server's: other sites may not use this port`);
  }
}

export function checkAccess(request: Request, access: Access, own: { token?: string; endpoint: Endpoint }): void {
  if (access === "open") return;
  // An image or a link on another site sends no Origin.
  if (request.headers.get("Sec-Fetch-Site")?.endsWith("-site")) {
    throw new HttpError(403, "this request comes from another site's page: other sites may not use the API");
  }
  if (!own.token) {
    if (access === "read" && isLoopbackHost(own.endpoint.host)) return;
    throw unauthorized(
      `${access === "read" ? "on an address that is not loopback, the API needs" : "changes need"} a token, and none ` +
        "is set: start dnsd with the variable DNS_SERVER_ADMIN_TOKEN, or with --admin-token-file FILE",
      "unset",
    );
  }
  const given = /^Bearer +(.+)$/i.exec(request.headers.get("Authorization") ?? "")?.[1];
  if (given === undefined) throw unauthorized("this needs the admin token: send Authorization: Bearer TOKEN", "set");
  // Digests have one length, so the time taken tells nothing of the token's. A header's characters are its bytes.
  const digest = (text: string, encoding: "latin1" | "utf8") => createHash("sha256").update(text, encoding).digest();
  if (!timingSafeEqual(digest(given, "latin1"), digest(own.token, "utf8"))) {
    throw unauthorized("that is not the admin token", "set");
  }
}

/** `token` tells the dashboard whether asking the user for one can help. */
function unauthorized(message: string, token: "set" | "unset"): HttpError {
  return new HttpError(401, message, { headers: { "WWW-Authenticate": `Bearer realm="dnsd", token="${token}"` } });
}
