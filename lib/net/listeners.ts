// Opens a listener of any protocol that has connections.
import type { Listen } from "../config/values/endpoints.ts";
import { UserError } from "../base/fault.ts";
import type { ListenerParts, StreamListener } from "./streams/listener.ts";
import { StreamServer } from "./streams/tcp_server.ts";

/** For `dns` this is the TCP half. Rejects with Deno's own error if the port cannot be bound. */
export async function openListener(listen: Listen, parts: ListenerParts): Promise<StreamListener> {
  const { identity } = parts;
  if (listen.protocol === "dns") return new StreamServer(listen, parts);
  if (!identity) throw new UserError(`a ${listen.protocol}:// listener needs a certificate: give --cert and --key`);
  if (listen.protocol === "quic") {
    const { QuicServer } = await import("./encrypted/quic_server.ts");
    return new QuicServer(listen, { ...parts, identity });
  }
  const { TlsServer } = await import("./encrypted/tls_server.ts");
  const { protocol } = listen.protocol === "tls"
    ? await import("./encrypted/dot.ts")
    : await import("./encrypted/https_session.ts");
  return await new TlsServer(protocol, { ...parts, identity }).listen(listen);
}
