// Opens a listener of any protocol that has connections.
import type { Listen } from "../config/endpoints.ts";
import { UserError } from "../observe/fault.ts";
import type { ListenerParts, StreamListener } from "./stream_listener.ts";
import { StreamServer } from "./stream_server.ts";

/** For `dns` this is the TCP half. Rejects with Deno's own error if the port cannot be bound. */
export async function openListener(listen: Listen, parts: ListenerParts): Promise<StreamListener> {
  const { identity } = parts;
  if (listen.protocol === "dns") return new StreamServer(listen, parts);
  if (!identity) throw new UserError(`a ${listen.protocol}:// listener needs a certificate: give --cert and --key`);
  if (listen.protocol === "quic") {
    const { QuicServer } = await import("./quic_server.ts");
    return new QuicServer(listen, { ...parts, identity });
  }
  const { TlsServer } = await import("./tls_server.ts");
  const { protocol } = listen.protocol === "tls" ? await import("./dot.ts") : await import("./https_session.ts");
  return await new TlsServer(protocol, { ...parts, identity }).listen(listen);
}
