// The control thread's handle on one worker.
import { reasonOf, UserError } from "../../base/fault.ts";
import { scriptFolders, workerModule } from "../../base/worker_module.ts";
import { log } from "../../observe/log.ts";
import type { QueryTrace } from "../../observe/trace.ts";
import type { ZoneService } from "../../transfer/mod.ts";
import type { Plan, Revision, Setup } from "../plan.ts";
import type { Call, Calls, Death, Notice, Result, WorkerCalls, ZoneCall } from "../protocol.ts";

/** A service, in a thread of its own or in this one. */
export interface Thread {
  open(setup: Setup, plan: Plan, revision: Revision): Promise<void>;
  call<Method extends keyof Calls>(
    method: Method,
    ...args: Parameters<Calls[Method]>
  ): Promise<Awaited<ReturnType<Calls[Method]>>>;
  terminate(): void;
}

export interface ThreadEvents {
  exportTrace(trace: QueryTrace): void;
  died(reason: string): void;
  readonly zones: ZoneService;
}

/** A worker faces the network, so it gets no file, variable or program. The control thread reads all that for it. */
function workerPermissions(): Deno.PermissionOptionsObject {
  const seesInterfaces = Deno.permissions.querySync({ name: "sys", kind: "networkInterfaces" }).state === "granted";
  const folders = scriptFolders();
  const none = { write: false, env: false, run: false, import: false };
  return {
    ...none,
    read: folders.length > 0 && folders,
    net: "inherit",
    // For libc and OpenSSL, which it opens before it gives this up.
    ffi: "inherit",
    sys: seesInterfaces && ["networkInterfaces"],
  };
}

export class WorkerThread implements Thread {
  readonly #worker: Worker;
  readonly #events: ThreadEvents;
  readonly #backlog = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
  readonly #unanswered = new Map<number, PromiseWithResolvers<unknown>>();
  #nextId = 0;
  #death: Error | undefined;

  constructor(events: ThreadEvents) {
    const deno = { permissions: workerPermissions() };
    this.#events = events;
    this.#worker = new Worker(workerModule("../worker/worker.ts", import.meta.url), {
      type: "module",
      name: "dnsd",
      deno,
    });
    this.#worker.onmessage = ({ data }: MessageEvent<Result | Notice | Death | ZoneCall>) => this.#receive(data);
    this.#worker.onerror = (event) => {
      event.preventDefault();
      this.#died(event.message);
    };
  }

  async open(setup: Setup, plan: Plan, revision: Revision): Promise<void> {
    await this.#send("open", [setup, plan, revision, this.#backlog]);
  }

  call<Method extends keyof Calls>(method: Method, ...args: Parameters<Calls[Method]>) {
    return this.#send(method, args) as Promise<Awaited<ReturnType<Calls[Method]>>>;
  }

  terminate(): void {
    this.#end(new Error("the worker was stopped"));
  }

  #died(reason: string): void {
    if (this.#death) return;
    // Such as a missing permission to read the worker's own module.
    this.#end(/--allow-/.test(reason) ? new UserError(reason) : new Error(reason));
    this.#events.died(reason);
  }

  #end(death: Error): void {
    this.#death = death;
    this.#worker.terminate();
    for (const { reject } of this.#unanswered.values()) reject(death);
    this.#unanswered.clear();
  }

  #send(method: keyof WorkerCalls, args: unknown[]): Promise<unknown> {
    if (this.#death) return Promise.reject(this.#death);
    const answer = Promise.withResolvers<unknown>();
    this.#unanswered.set(++this.#nextId, answer);
    this.#worker.postMessage({ id: this.#nextId, method, args } satisfies Call);
    return answer.promise;
  }

  async #serve({ ticket: id, method, argument }: ZoneCall): Promise<void> {
    const { zones } = this.#events;
    const result = await Promise.try(() => Reflect.apply(zones[method], zones, [argument]))
      .then((value) => ({ id, value }), (error) => ({ id, error }));
    // A worker that has died meanwhile has nobody to reply to.
    await this.#send("settle", [result satisfies Result]).catch(() => {});
  }

  #receive(message: Result | Notice | Death | ZoneCall): void {
    if ("ticket" in message) return void this.#serve(message);
    if ("death" in message) return this.#died(message.death);
    if ("id" in message) {
      const answer = this.#unanswered.get(message.id);
      this.#unanswered.delete(message.id);
      if (!("error" in message)) answer?.resolve(message.value);
      else answer?.reject(message.isUserError ? new UserError(reasonOf(message.error)) : message.error);
      return;
    }
    Atomics.sub(this.#backlog, 0, 1);
    if ("log" in message) log.write(message.log);
    else this.#events.exportTrace(message.trace);
  }
}
