// What every listener with connections is given, and what it offers.

import type { Counters } from "../../observe/counters.ts";
import type { Identity } from "../encrypted/certificates.ts";
import type { Connections } from "./connections.ts";
import type { Handler, Listener } from "../handler.ts";

export interface ListenerParts {
  handler: Handler;
  connections: Connections;
  counters: Counters;
  /** Needed by every protocol but `dns`. */
  identity: Identity | undefined;
  /** Lets other threads bind the same port. QUIC cannot share one. */
  reusePort: boolean;
}

export interface StreamListener extends Listener {
  readonly port: number;
  /** New connections get this certificate, and open ones are left alone. Never throws. */
  renew(identity: Identity): void;
}
