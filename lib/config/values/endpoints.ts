// The addresses that users write: where to listen, and whom to ask.
import { parseAddress, printAddress } from "../../wire/address.ts";
import { shown, ValueError } from "../../wire/errors.ts";
import { isIpText } from "./network.ts";
import { redactUrl } from "../../base/secrets.ts";

export interface Endpoint {
  /** An IP address in canonical form, without brackets. Only an encrypted or HTTP upstream may have a name here. */
  host: string;
  port: number;
}

export interface Listen extends Endpoint {
  /** `dns` is UDP and TCP. */
  protocol: "dns" | "tls" | "https" | "quic";
}

export interface UpstreamSpec extends Endpoint {
  protocol: "udp" | "tcp" | "tls" | "quic" | "https" | "json" | "root";
  /** The name that its certificate must bear. */
  serverName: string;
  /** For `https` and `json`: the whole URL, which may hold a secret. */
  url: string;
  /** Its name in logs, metrics and explanations. */
  label: string;
}

/** Stands for resolving from the root. */
export const ROOT_UPSTREAM: UpstreamSpec = {
  protocol: "root",
  host: "root",
  port: 53,
  serverName: "",
  url: "",
  label: "root",
};

const DEFAULT_PORTS = { dns: 53, udp: 53, tcp: 53, tls: 853, quic: 853, https: 443 };

export function printEndpoint({ host, port }: Endpoint): string {
  return host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
}

export function printListen(listen: Listen): string {
  return `${listen.protocol === "dns" ? "" : `${listen.protocol}://`}${printEndpoint(listen)}`;
}

/** dnsmasq writes a port as in `127.0.0.1#5335`, and Unbound as in `127.0.0.1@5335`. */
function withUsualPort(text: string): string {
  const [, host, port] = /^(.+)[#@](\d+)$/.exec(text) ?? [];
  if (!host) return text;
  return host.includes(":") && !host.startsWith("[") ? `[${host}]:${port}` : `${host}:${port}`;
}

function splitEndpoint(written: string, defaultPort?: number): Endpoint {
  const text = withUsualPort(written);
  const isBareIpv6 = !text.startsWith("[") && text.indexOf(":") !== text.lastIndexOf(":");
  const parts = isBareIpv6 ? [text, text] : /^\[(.+)\](?::(.*))?$/.exec(text) ?? /^([^:[\]]*)(?::(.*))?$/.exec(text);
  const port = parts?.[2] ?? String(defaultPort ?? "");
  if (!parts || !/^\d+$/.test(port) || Number(port) > 0xffff) {
    throw new ValueError(
      `${shown(written)} is not an address: write one such as 127.0.0.1:53, with a port up to 65535`,
    );
  }
  const host = parts[1];
  const zone = /(?<=:.*)%.+/.exec(host)?.[0] ?? "";
  return { host: isIpText(host) ? printAddress(parseAddress(host)) + zone : host.toLowerCase(), port: Number(port) };
}

function withIpHost(endpoint: Endpoint, text: string): Endpoint {
  if (endpoint.host === "localhost") return { ...endpoint, host: "127.0.0.1" };
  if (isIpText(endpoint.host)) return endpoint;
  throw new ValueError(`${shown(text)} is not an IP address: write one such as 127.0.0.1:53 or [::1]:53`);
}

/** An address of this machine. A port alone, as `53` or `:53`, is on `defaultHost`. */
export function parseLocalEndpoint(text: string, defaultHost: string, defaultPort?: number): Endpoint {
  return withIpHost(splitEndpoint(text.replace(/^:?(?=\d+$)/, `${defaultHost}:`), defaultPort), text);
}

function splitScheme(text: string): [string | undefined, string] {
  const parts = /^([a-z0-9+]+):\/\/(.*)$/is.exec(text);
  return parts ? [parts[1].toLowerCase(), parts[2]] : [undefined, text];
}

export function parseListen(text: string): Listen {
  const [protocol = "dns", rest] = splitScheme(text);
  if (protocol !== "dns" && protocol !== "tls" && protocol !== "https" && protocol !== "quic") {
    throw new ValueError(
      `${shown(text)} is not a listener: write ADDR for UDP and TCP, or tls://, https:// or quic://`,
    );
  }
  return { protocol, ...parseLocalEndpoint(rest.replace(/\/(dns-query)?$/, ""), "0.0.0.0", DEFAULT_PORTS[protocol]) };
}

export function parseUpstream(text: string): UpstreamSpec {
  const [protocol = "udp", rest] = splitScheme(text);
  if (protocol === "https") return parseHttpUpstream("https", text);
  if (protocol === "json+http" || protocol === "json+https") {
    return parseHttpUpstream("json", text.slice("json+".length));
  }
  if (protocol !== "udp" && protocol !== "tcp" && protocol !== "tls" && protocol !== "quic") {
    throw new ValueError(
      `${
        shown(redactUrl(text))
      } is not an upstream: write an IP address, or tcp://, tls://, quic://, https:// or json+http://`,
    );
  }
  const isPlain = protocol === "udp" || protocol === "tcp";
  const [address, name] = isPlain ? [rest] : rest.split(/#(?!\d+(?:#|$))/, 2);
  const parsed = splitEndpoint(address, DEFAULT_PORTS[protocol]);
  const endpoint = isPlain ? withIpHost(parsed, text) : parsed;
  if (endpoint.port === 0) throw new ValueError(`${shown(text)} is not an upstream: its port must be 1 to 65535`);
  for (const host of [endpoint.host, name]) {
    if (host !== undefined && !/^[\w.:%-]+$/.test(host)) throw new ValueError(`${shown(host)} is not a host name`);
  }
  const label = `${protocol === "udp" ? "" : `${protocol}://`}${printEndpoint(endpoint)}${name ? `#${name}` : ""}`;
  return { protocol, ...endpoint, serverName: name ?? endpoint.host, url: "", label };
}

function parseHttpUpstream(protocol: "https" | "json", text: string): UpstreamSpec {
  const url = URL.parse(text);
  if (!url) throw new ValueError(`${shown(redactUrl(text))} is not a URL: write one such as https://HOST/dns-query`);
  if (protocol === "https" && url.pathname === "/") url.pathname = "/dns-query";
  const endpoint = splitEndpoint(url.host, url.protocol === "http:" ? 80 : 443);
  const label = `${protocol === "json" ? "json+" : ""}${url.origin}${url.pathname}${url.hash}`;
  return { protocol, ...endpoint, serverName: url.hash.slice(1) || endpoint.host, url: url.href, label };
}

/** Two upstreams with the same identity are the same in every way. It may hold a secret. */
export function identityOf(upstream: UpstreamSpec): string {
  return upstream.url ? `${upstream.protocol} ${upstream.url}` : upstream.label;
}
