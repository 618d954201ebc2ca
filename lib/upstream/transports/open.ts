// Which transport serves which kind of upstream.
import type { UpstreamSpec } from "../../config/values/endpoints.ts";
import { MessageBuilder } from "../../wire/builder.ts";
import { getU16 } from "../../wire/bytes.ts";
import { Class, Rcode } from "../../wire/codes.ts";
import { CLASS_AFTER_NAME, HEADER_SIZE } from "../../wire/header.ts";
import { nameEnd } from "../../wire/name.ts";
import { connectInTurn, type Dial, dialTcp, dialTls } from "./dial.ts";
import type { UpstreamTransport } from "./transport.ts";
import { ConnectionPool } from "./connection_pool.ts";
import { dialQuic } from "./quic_connection.ts";
import { StreamConnection } from "./stream_connection.ts";
import { UdpTransport, type UdpTransportParts } from "./udp.ts";

export interface TransportParts extends UdpTransportParts {
  /** PEM roots to trust beside the usual ones. */
  roots: readonly string[];
  /** The addresses of a host name. Rejects with the reason where there are none. */
  addressesOf(host: string): Promise<string[]>;
}

export type OpenTransport = (spec: UpstreamSpec, parts: TransportParts) => UpstreamTransport;

export const openTransport: OpenTransport = (spec, parts) => {
  if (spec.protocol === "udp") return new UdpTransport(spec, parts);
  const transport = new ConnectionPool(connectInTurn(spec, dialerOf({ ...spec, roots: parts.roots }), parts), parts);
  return spec.protocol === "json" ? forInternetClass(transport) : transport;
};

function dialerOf(upstream: UpstreamSpec & Pick<TransportParts, "roots">): Dial {
  switch (upstream.protocol) {
    case "tcp":
      return async (peer, signal) => new StreamConnection(await dialTcp(peer, signal), { isPadded: false });
    case "tls":
      return async (peer, signal) => {
        const { socket } = await dialTls(peer, signal, { ...upstream, protocols: ["dot"] });
        return new StreamConnection(socket, { isPadded: true });
      };
    case "quic":
      return (peer, signal) => dialQuic(peer, signal, upstream);
    default:
      return async (peer, signal) => (await import("./http/dial.ts")).dialHttp(peer, signal, upstream);
  }
}

/** The JSON format has no word for a class, so a question of another is refused here. */
function forInternetClass(transport: UpstreamTransport): UpstreamTransport {
  return {
    send(outbound) {
      const { query } = outbound;
      if (getU16(query, nameEnd(query, HEADER_SIZE) + CLASS_AFTER_NAME) === Class.IN) return transport.send(outbound);
      const refusal = new MessageBuilder().respondTo(query);
      refusal.header.rcode = Rcode.REFUSED;
      const timer = setImmediate(() => outbound.replied(refusal.finish(), refusal.length));
      return { cancel: () => clearImmediate(timer) };
    },
    close: () => transport.close(),
  };
}
