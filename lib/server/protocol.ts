// The messages between the control thread and a worker.
import type { LogEntry } from "../observe/log.ts";
import type { QueryTrace } from "../observe/trace.ts";
import type { ZoneRequest, ZoneService } from "../transfer/mod.ts";
import type { Plan, Revision, Setup } from "./plan.ts";
import type { Service } from "./worker/service.ts";

/** What the control thread can ask of a service. */
export type Calls = Pick<
  Service,
  "apply" | "advance" | "listenOnStreams" | "listenOnUdp" | "explain" | "addressesOf" | "close"
>;

export interface WorkerCalls extends Calls {
  /** `backlog` is one shared number: the notices that have been posted and not yet taken. */
  open(setup: Setup, plan: Plan, revision: Revision, backlog: Int32Array): Promise<void>;
  settle(result: Result): void;
}

export interface Call {
  id: number;
  method: keyof WorkerCalls;
  args: unknown[];
}

/** Errors lose their class on the way, so a `UserError` is marked. */
export type Result = { id: number; value?: unknown; error?: unknown; isUserError?: boolean };

/** What a worker asks of the control thread, which replies with a call of `settle`. */
export interface ZoneCall {
  ticket: number;
  method: keyof ZoneService;
  argument: ZoneRequest | number;
}

export type Notice = { log: LogEntry } | { trace: QueryTrace };

/** An error that nothing caught, after which the worker cannot be trusted. */
export type Death = { death: string };
