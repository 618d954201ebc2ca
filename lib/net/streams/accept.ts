// Taking a TCP listener's connections, whatever goes wrong with one of them or with the machine.
import { reasonOf } from "../../base/fault.ts";
import { log } from "../../observe/log.ts";
import type { Connections } from "./connections.ts";
import type { DescriptorBudget } from "../descriptor_budget.ts";
import { closeQuietly } from "./frames.ts";
import { pause } from "./sessions.ts";

const ACCEPT_PAUSE_MS = 50;
const MAX_EVICTIONS_PER_TURN = 8;

/** Resolves once the listener has been closed. */
export async function acceptAll(
  listener: Deno.TcpListener,
  connections: Connections,
  serve: (connection: Deno.TcpConn) => void,
): Promise<void> {
  let { evictions } = connections;
  for (;;) {
    let connection: Deno.TcpConn | undefined;
    try {
      connection = await listener.accept();
      connection.setNoDelay(true);
      serve(connection);
      // A closed connection keeps its descriptor until the event loop turns, and a full backlog never lets it turn.
      if (connections.evictions - evictions >= MAX_EVICTIONS_PER_TURN) {
        evictions = connections.evictions;
        await pause(0);
      }
    } catch (error) {
      closeQuietly(connection);
      if (connection || isClientGone(error)) continue;
      if (error instanceof Deno.errors.BadResource || error instanceof Deno.errors.Interrupted) return;
      noteFailedAccept(error, connections.budget);
      await pause(ACCEPT_PAUSE_MS);
    }
  }
}

export function noteFailedAccept(error: unknown, budget: DescriptorBudget): void {
  log.warning("cannot accept a connection", { reason: reasonOf(error) });
  budget.noteFailure(error);
}

/** A client that resets its connection before it is accepted must not make the others wait. */
function isClientGone(error: unknown): boolean {
  const { NotConnected, ConnectionAborted, ConnectionReset } = Deno.errors;
  return [NotConnected, ConnectionAborted, ConnectionReset].some((kind) => error instanceof kind);
}
