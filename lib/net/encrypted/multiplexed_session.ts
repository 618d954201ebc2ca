// What HTTPS and QUIC share: each query comes on a stream of its own, and its reply goes back on it.
import { reasonOf } from "../../base/fault.ts";
import { log } from "../../observe/log.ts";
import { MAX_MESSAGE_SIZE } from "../../wire/header.ts";
import { bytesOf, MAX_QUERY_SIZE } from "../handler.ts";
import { eventLoop } from "../../base/event_loop.ts";
import { Packet } from "../packet.ts";
import { MAX_WAITING_QUERIES, pause, Session } from "../streams/sessions.ts";

/** Deno does not tell when a reply has left, and closing discards what has not. So the last one gets this long. */
const LINGER_MS = 250;

const query = new Packet(MAX_QUERY_SIZE + 1);
const reply = new Packet(MAX_MESSAGE_SIZE);

export abstract class MultiplexedSession extends Session {
  async drain(): Promise<void> {
    await this.untilWaiting(0);
    const left = this.activeAt + LINGER_MS - performance.now();
    if (left > 0) await pause(left);
  }

  /** Lets one exchange run beside the others. Its failure, as when the client cancels it, is its own. */
  protected detach(exchange: Promise<void>): void {
    eventLoop.isWanted = true;
    exchange.catch((error) => log.debug("a stream broke", { reason: reasonOf(error) }));
  }

  /** Gives undefined if no reply is due, or if this connection may ask no more. */
  protected async ask(message: Uint8Array): Promise<Uint8Array | undefined> {
    // A client that cancels its streams can have more queries resolving than streams open.
    if (this.isStopped || this.waiting >= MAX_WAITING_QUERIES) return undefined;
    this.noteActivity();
    this.handler.begin();
    const outcome = this.handler.handle(query.load(message.subarray(0, query.capacity)), this.client, reply);
    this.handler.end();
    if (typeof outcome === "boolean") return outcome ? reply.message.slice() : undefined;
    this.waiting++;
    const answer = await bytesOf(outcome);
    this.noteAnswer();
    return answer;
  }
}
