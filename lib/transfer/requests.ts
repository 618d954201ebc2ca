// What a worker passes to the control thread, and what it gets back. It is all plain data, so that it can be posted.
import type { WireName } from "../wire/name.ts";
import type { Sender } from "./permissions.ts";

/** A well-formed message about one zone, from a sender whom the settings admit. */
export interface ZoneRequest extends Sender {
  kind: "transfer" | "notify" | "update";
  /** In lower case. */
  zone: WireName;
  /** Without its TSIG record. */
  message: Uint8Array;
  /** The name of the sender's view. */
  view: string;
  /** The longest message of a reply, which leaves the worker room for OPT and TSIG. */
  room: number;
  /** Whether the transport can carry several messages in reply. */
  isStream: boolean;
}

/** A reply without records. */
export interface Verdict {
  rcode: number;
  /** An extended error, for a client with EDNS. */
  error?: { code: number; text: string };
}

/** Some messages of a transfer, whose IDs and flags the worker sets. */
export interface Messages {
  messages: Uint8Array[];
  /** The number by which to ask for more, unless these are the last. */
  transfer?: number;
}

export type ZoneReply = Verdict | Messages;

/** The control thread's side. A transfer is made only as fast as the worker asks for it. */
export interface ZoneService {
  begin(request: ZoneRequest): Promise<ZoneReply>;
  more(transfer: number): Promise<ZoneReply>;
  abandon(transfer: number): Promise<void>;
}
