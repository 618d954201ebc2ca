// The door to HTTP upstreams. It is loaded on first use, since Node's HTTP modules are large.
import type { Endpoint, UpstreamSpec } from "../../../config/values/endpoints.ts";
import type { Connection } from "../connection.ts";
import { dialTcp, dialTls } from "../dial.ts";
import { Http1Connection } from "./http1_connection.ts";
import { Http2Connection } from "./http2_connection.ts";
import { jsonFormat } from "./json_format.ts";
import { Service } from "./service.ts";
import { Socket } from "./socket.ts";
import { wireFormat } from "./wire_format.ts";

/** `fetch` will not do: it asks the system's resolver, obeys proxy variables, and hides its connections. */
export async function dialHttp(
  peer: Endpoint,
  signal: AbortSignal,
  { protocol: format, url, serverName, roots }: UpstreamSpec & { roots: readonly string[] },
): Promise<Connection> {
  const target = new URL(url);
  // With `#NAME` the host only says where to connect, and a server may refuse any name but its own (RFC 9110 §7.4).
  if (target.hash) target.hostname = serverName.includes(":") ? `[${serverName}]` : serverName;
  const service = new Service(target, format === "json" ? jsonFormat : wireFormat);
  if (service.url.protocol === "http:") return new Http1Connection(new Socket(await dialTcp(peer, signal)), service);
  const { socket, protocol } = await dialTls(peer, signal, { serverName, roots, protocols: ["h2", "http/1.1"] });
  return new (protocol === "h2" ? Http2Connection : Http1Connection)(new Socket(socket), service);
}
