// One worker's share of the listeners.
import type { Identity } from "../../net/encrypted/certificates.ts";
import type { Listener } from "../../net/handler.ts";
import { openListener } from "../../net/listeners.ts";
import type { ListenerParts, StreamListener } from "../../net/streams/listener.ts";
import type { UdpEngine } from "../../net/udp/engine.ts";
import type { Binding, Setup } from "../plan.ts";
import { cannotListen } from "../control/ports.ts";

type Parts = Pick<ListenerParts, "handler" | "connections" | "counters"> & { engine: UdpEngine };

/** Only Linux spreads connections among the sockets that share a port. */
const CAN_SHARE_PORTS = Deno.build.os === "linux";

export class Listeners {
  readonly #setup: Setup;
  readonly #parts: Parts;
  readonly #streams: StreamListener[] = [];
  readonly #all: Listener[] = [];
  #identity: Identity | undefined;

  constructor(setup: Setup, parts: Parts) {
    this.#setup = setup;
    this.#parts = parts;
  }

  set identity(identity: Identity | undefined) {
    this.#identity = identity;
    if (identity) this.#streams.forEach((listener) => listener.renew(identity));
  }

  async openStreams(bindings: readonly Binding[]): Promise<void> {
    for (const binding of bindings) {
      const reusePort = CAN_SHARE_PORTS && binding.protocol !== "quic";
      if (!reusePort && this.#setup.worker > 0) continue;
      const listener = await openListener(binding, { ...this.#parts, identity: this.#identity, reusePort })
        .catch((error) => Promise.reject(cannotListen(binding, error)));
      this.#streams.push(listener);
      this.#all.push(listener);
    }
  }

  openUdp(bindings: readonly Binding[]): void {
    const { worker, engine } = this.#setup;
    if (engine === "datagram" && worker > 0) return;
    for (const binding of bindings.filter(({ protocol }) => protocol === "dns")) {
      try {
        this.#all.push(
          this.#parts.engine.serve({ ...binding, descriptor: binding.descriptors[worker] }, this.#parts.handler),
        );
      } catch (error) {
        throw cannotListen(binding, error);
      }
    }
  }

  stop(): void {
    for (const listener of this.#all) listener.stop();
  }

  async close(): Promise<void> {
    await Promise.all(this.#all.map((listener) => listener.close()));
  }
}
