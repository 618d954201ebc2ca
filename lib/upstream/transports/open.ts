// Which link serves which kind of upstream.
import type { UpstreamSpec } from "../../config/values/endpoints.ts";
import { MessageBuilder } from "../../wire/builder.ts";
import { getU16 } from "../../wire/bytes.ts";
import { Class, Rcode } from "../../wire/codes.ts";
import { CLASS_AFTER_NAME, HEADER_SIZE } from "../../wire/header.ts";
import { nameEnd } from "../../wire/name.ts";
import { connectInTurn, type Dial, dialTcp, dialTls } from "./dial.ts";
import type { Link } from "./transport.ts";
import { PooledLink } from "./connection_pool.ts";
import { dialQuic } from "./quic_connection.ts";
import { StreamConnection } from "./stream_connection.ts";
import { UdpLink, type UdpLinkParts } from "./udp.ts";

export interface LinkParts extends UdpLinkParts {
  /** PEM roots to trust beside the usual ones. */
  roots: readonly string[];
  /** The addresses of a host name. Rejects with the reason where there are none. */
  addressesOf(host: string): Promise<string[]>;
}

export type OpenLink = (spec: UpstreamSpec, parts: LinkParts) => Link;

export const openLink: OpenLink = (spec, parts) => {
  if (spec.protocol === "udp") return new UdpLink(spec, parts);
  const link = new PooledLink(connectInTurn(spec, dialerOf({ ...spec, roots: parts.roots }), parts), parts);
  return spec.protocol === "json" ? forInternetClass(link) : link;
};

function dialerOf(upstream: UpstreamSpec & Pick<LinkParts, "roots">): Dial {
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
function forInternetClass(link: Link): Link {
  return {
    send(errand) {
      const { query } = errand;
      if (getU16(query, nameEnd(query, HEADER_SIZE) + CLASS_AFTER_NAME) === Class.IN) return link.send(errand);
      const refusal = new MessageBuilder().respondTo(query);
      refusal.header.rcode = Rcode.REFUSED;
      const timer = setImmediate(() => errand.replied(refusal.finish(), refusal.length));
      return { cancel: () => clearImmediate(timer) };
    },
    close: () => link.close(),
  };
}
