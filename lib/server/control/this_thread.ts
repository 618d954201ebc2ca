import type { Plan, Revision, Setup } from "../plan.ts";
import type { Calls } from "../protocol.ts";
import { type Host, Service } from "../worker/service.ts";
import type { Thread } from "./thread.ts";

/** A service in the control thread itself: for a program with a stage of its own, and for `dnsd explain`. */
export class ThisThread implements Thread {
  readonly #host: Host;
  #service: Service | undefined;

  constructor(host: Omit<Host, "ownsThread">) {
    this.#host = { ...host, ownsThread: false };
  }

  async open(setup: Setup, plan: Plan, revision: Revision): Promise<void> {
    this.#service = await Service.open(setup, plan, revision, this.#host);
  }

  call<Method extends keyof Calls>(method: Method, ...args: Parameters<Calls[Method]>) {
    const service = this.#service;
    const result = Promise.try(() => service && Reflect.apply(service[method], service, args));
    return result as Promise<Awaited<ReturnType<Calls[Method]>>>;
  }

  terminate(): void {
    this.#service = undefined;
  }
}
