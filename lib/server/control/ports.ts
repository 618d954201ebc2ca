// Claiming the addresses to listen on. The control thread owns the batched engine's sockets, so that what arrives
// while a worker is being replaced waits for its successor.
import { type Listen, printListen } from "../../config/values/endpoints.ts";
import { reasonOf, UserError } from "../../base/fault.ts";
import { Libc } from "../../net/udp/batched/libc.ts";
import { bindSocket } from "../../net/udp/batched/sockets.ts";
import type { Binding, EngineName } from "../plan.ts";

/** For port 0: the system picks one for TCP, which may be taken for UDP. */
const FREE_PORT_TRIES = 20;

export class Ports {
  readonly bindings: Binding[] = [];
  readonly #libc: Libc | undefined;

  constructor(wanted: readonly Listen[], engine: EngineName, workers: number) {
    const listens = probeAll(wanted.filter((listen, index) => !isRedundant(listen, index, wanted)));
    const libc = this.#libc = engine === "batched" ? new Libc() : undefined;
    for (const listen of listens) {
      const descriptors: number[] = [];
      this.bindings.push({ ...listen, descriptors });
      try {
        while (libc && listen.protocol === "dns" && descriptors.length < workers) {
          descriptors.push(bindSocket(libc, listen));
        }
      } catch (error) {
        this.close();
        throw cannotListen(listen, error);
      }
    }
  }

  close(): void {
    for (const { descriptors } of this.bindings) for (const each of descriptors.splice(0)) this.#libc?.call.close(each);
    this.#libc?.close();
  }
}

/** Whether a listener on `host` gets what is sent to `other`. One on `::` gets IPv4 too. */
export function covers(host: string, other: string): boolean {
  return host === other || host === "::" || host === "0.0.0.0" && !other.includes(":");
}

function isRedundant({ protocol, host, port }: Listen, index: number, all: readonly Listen[]): boolean {
  return port !== 0 &&
    all.some((other, at) =>
      other.protocol === protocol && other.port === port &&
      (other.host === host ? at < index : covers(other.host, host))
    );
}

/** Sockets that share their port would join those of a second dnsd in silence, so plain ones try each port first. */
function probeAll(listens: Listen[]): Listen[] {
  using probes = new DisposableStack();
  return listens.map((listen) => {
    const { protocol, host: hostname } = listen;
    for (let tries = 1;; tries++) {
      try {
        let { port } = listen;
        if (protocol !== "quic") port = probes.use(Deno.listen({ hostname, port })).addr.port;
        if (protocol === "quic" || protocol === "dns") {
          const udp = probes.adopt(Deno.listenDatagram({ transport: "udp", hostname, port }), (each) => each.close());
          port = (udp.addr as Deno.NetAddr).port;
        }
        return { ...listen, port };
      } catch (error) {
        if (listen.port !== 0 || tries === FREE_PORT_TRIES) throw cannotListen(listen, error);
      }
    }
  });
}

export function cannotListen(listen: Listen, error: unknown, flag = "--listen"): UserError {
  const reason = reasonOf(error);
  return new UserError(`cannot listen on ${printListen(listen)}: ${reason}${remedyFor(reason, listen, flag)}`);
}

function remedyFor(reason: string, { port }: Listen, flag: string): string {
  if (/in use|only one usage/i.test(reason)) {
    const suspect = port === 53 ? "the program that has it (often systemd-resolved)" : "the program that has it";
    return `: stop ${suspect}, or choose another address with ${flag}`;
  }
  if (/permission denied/i.test(reason)) {
    return `: a port below 1024 needs root or CAP_NET_BIND_SERVICE, so grant that or choose a higher one with ${flag}`;
  }
  return /assign|not valid|not supported/i.test(reason) ? `: give ${flag} an address of this machine` : "";
}
