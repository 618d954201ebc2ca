// Accepts TCP connections, and gives each a session.
import type { Endpoint } from "../../config/values/endpoints.ts";
import { Transport } from "../../observe/labels.ts";
import { parseAddress } from "../../wire/address.ts";
import { acceptAll } from "./accept.ts";
import { closeQuietly } from "./frames.ts";
import { Sessions } from "./sessions.ts";
import type { ListenerParts, StreamListener } from "./listener.ts";
import { StreamSession } from "./tcp_session.ts";

export class StreamServer implements StreamListener {
  readonly port: number;
  readonly #listener: Deno.TcpListener;
  readonly #sessions: Sessions;

  constructor({ host, port }: Endpoint, { handler, connections, reusePort }: ListenerParts) {
    this.#listener = Deno.listen({ hostname: host, port, reusePort });
    this.port = this.#listener.addr.port;
    this.#sessions = new Sessions(connections);
    acceptAll(this.#listener, connections, (connection) => {
      const client = { address: parseAddress(connection.remoteAddr.hostname), transport: Transport.tcp };
      this.#sessions.serve(new StreamSession(connection, { client, handler }));
    });
  }

  /** Plain TCP has no certificate. */
  renew(): void {}

  stop(): void {
    closeQuietly(this.#listener);
    this.#sessions.stop();
  }

  close(): Promise<void> {
    return this.#sessions.close();
  }
}
