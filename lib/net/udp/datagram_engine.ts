// UDP through `Deno.listenDatagram`: on every platform, and wholly inside Deno's permissions.
import type { Endpoint } from "../../config/values/endpoints.ts";
import { reasonOf } from "../../base/fault.ts";
import { isWildcardHost } from "../../config/values/network.ts";
import { Count, type Counters } from "../../observe/counters.ts";
import { Transport } from "../../observe/labels.ts";
import { log } from "../../observe/log.ts";
import { parseAddress } from "../../wire/address.ts";
import { SAFE_UDP_SIZE } from "../../wire/edns.ts";
import type { DescriptorBudget } from "../descriptor_budget.ts";
import { bytesOf, type Client, type Handler, type Listener, MAX_QUERY_SIZE } from "../handler.ts";
import { Packet } from "../packet.ts";
import type { Channel, ChannelReceiver, UdpEngine } from "./engine.ts";

const INTERFACE_SCAN_MS = 10_000;
/** A datagram that no interface's socket takes may be for a new address, so it starts a scan, but not too often. */
const EARLY_SCAN_MS = 500;
const ERROR_PAUSE_MS = 5;
const LINK_LOCAL = /^fe[89ab].:[^%]*$/;

export class DatagramEngine implements UdpEngine {
  readonly #counters: Counters;
  readonly #budget: DescriptorBudget;
  readonly #channels = new Set<Socket>();

  constructor(counters: Counters, budget: DescriptorBudget) {
    this.#counters = counters;
    this.#budget = budget;
  }

  get isShortOfPorts(): boolean {
    return this.#channels.size >= this.#budget.ports;
  }

  serve(endpoint: Endpoint, handler: Handler): Listener {
    return new DatagramListener(endpoint, handler, this.#counters);
  }

  connect({ host, port }: Endpoint, receiver: ChannelReceiver): Channel {
    const socket = this.#openChannel(host.includes(":") ? "::" : "0.0.0.0");
    const peer: Deno.NetAddr = { transport: "udp", hostname: host, port };
    const unscoped = host.replace(/%.*/, "");
    // This socket is not connected, so the sender is ours to check (RFC 5452 §9.1).
    socket.receiveAll((packet, from) => {
      if (from.port === port && from.hostname.replace(/%.*/, "") === unscoped) receiver.received(packet);
    });
    return {
      isBatching: false,
      // The system chooses the source address for each datagram anew.
      isStale: false,
      send: (datagram) => void socket.send(datagram, peer).catch((error) => receiver.failed(reasonOf(error))),
      close: () => {
        this.#channels.delete(socket);
        socket.close();
      },
    };
  }

  close(): Promise<void> {
    return Promise.resolve();
  }

  #openChannel(hostname: string): Socket {
    try {
      const socket = new Socket(Deno.listenDatagram({ transport: "udp", hostname, port: 0 }));
      this.#channels.add(socket);
      return socket;
    } catch (error) {
      this.#budget.noteFailure(error);
      throw error;
    }
  }
}

class Socket {
  readonly #connection: Deno.DatagramConn;
  #isOpen = true;

  constructor(connection: Deno.DatagramConn) {
    this.#connection = connection;
  }

  /** A promise from `visit` holds back the next datagram. */
  async receiveAll(visit: (packet: Packet, from: Deno.NetAddr) => Promise<unknown> | void): Promise<void> {
    const packet = new Packet(MAX_QUERY_SIZE + 1);
    const buffer = packet.bytes.subarray(0, packet.capacity);
    while (this.#isOpen) {
      try {
        const [datagram, from] = await this.#connection.receive(buffer);
        packet.length = datagram.length;
        const busy = this.#isOpen && visit(packet, from as Deno.NetAddr);
        if (busy) await busy;
      } catch (error) {
        // Windows reports an earlier datagram's ICMP error here, and the socket is none the worse.
        if (!this.#isOpen || error instanceof Deno.errors.ConnectionReset) continue;
        log.warning("cannot receive a datagram", { reason: reasonOf(error) });
        await new Promise((resolve) => setTimeout(resolve, ERROR_PAUSE_MS));
      }
    }
  }

  send(datagram: Uint8Array, to: Deno.NetAddr): Promise<number> {
    return this.#connection.send(datagram, to);
  }

  close(): void {
    if (this.#isOpen) this.#connection.close();
    this.#isOpen = false;
  }
}

/**
 * Deno does not tell which address a datagram was sent to, and a reply from another is discarded by the client.
 * So a wildcard gets a socket for each interface address, beside its own, which takes whatever is left.
 * Nor does Deno tell a link-local client's zone, which is taken to be that of the address that it asked.
 */
class DatagramListener implements Listener {
  readonly #endpoint: Endpoint;
  readonly #handler: Handler;
  readonly #counters: Counters;
  readonly #sockets = new Map<string, Socket>();
  readonly #scanner: ReturnType<typeof setInterval> | undefined;
  /** For each address, the number of its interface, where that has IPv6. */
  #zones = new Map<string, number | undefined>();
  #scannedAt = -Infinity;
  #isStopped = false;

  constructor(endpoint: Endpoint, handler: Handler, counters: Counters) {
    this.#endpoint = endpoint;
    this.#handler = handler;
    this.#counters = counters;
    const seesInterfaces = Deno.permissions.querySync({ name: "sys", kind: "networkInterfaces" }).state === "granted";
    const isSpread = isWildcardHost(endpoint.host) && seesInterfaces;
    this.#open(endpoint.host, isSpread);
    if (!isSpread) return;
    this.#scanInterfaces();
    this.#scanner = setInterval(() => this.#scanInterfaces(), INTERFACE_SCAN_MS);
  }

  stop(): void {
    this.#isStopped = true;
    clearInterval(this.#scanner);
  }

  close(): Promise<void> {
    for (const socket of this.#sockets.values()) socket.close();
    return Promise.resolve();
  }

  #scanInterfaces(): void {
    const { host } = this.#endpoint;
    this.#scannedAt = performance.now();
    try {
      this.#zones = interfaceAddresses(host === "::");
    } catch (error) {
      return log.warning("cannot list the interfaces", { reason: reasonOf(error) });
    }
    const hosts = new Set([host, ...this.#zones.keys()]);
    for (const gone of new Set(this.#sockets.keys()).difference(hosts)) {
      this.#sockets.get(gone)?.close();
      this.#sockets.delete(gone);
    }
    for (const added of hosts.difference(this.#sockets)) {
      try {
        this.#open(added, true);
      } catch (error) {
        log.debug("an interface is left to the wildcard socket", { address: added, reason: reasonOf(error) });
      }
    }
  }

  #open(hostname: string, reuseAddress: boolean): void {
    const socket = new Socket(
      Deno.listenDatagram({ transport: "udp", hostname, port: this.#endpoint.port, reuseAddress }),
    );
    this.#sockets.set(hostname, socket);
    const reply = new Packet(SAFE_UDP_SIZE);
    const failed = (error: unknown) => {
      this.#counters.add(Count.sendErrors);
      const remedy = error instanceof Deno.errors.NotCapable && "list the clients' networks in --allow-net";
      log.warning("cannot send a reply", { reason: reasonOf(error), ...remedy && { remedy } });
    };
    const takesTheRest = reuseAddress && hostname === this.#endpoint.host;
    let lastHost = "";
    let lacksZone = false;
    let client: Client;
    socket.receiveAll((query, from) => {
      if (this.#isStopped) return;
      if (takesTheRest && performance.now() - this.#scannedAt >= EARLY_SCAN_MS) this.#scanInterfaces();
      if (from.hostname !== lastHost) {
        client = { address: parseAddress(from.hostname), transport: Transport.udp };
        lacksZone = LINK_LOCAL.test(lastHost = from.hostname);
      }
      if (lacksZone) from = this.#withZone(from, hostname);
      this.#handler.begin();
      const outcome = this.#handler.handle(query, client, reply);
      this.#handler.end();
      if (outcome === true) return socket.send(reply.message, from).catch(failed);
      if (outcome) bytesOf(outcome).then((bytes) => socket.send(bytes, from)).catch(failed);
    });
  }

  #withZone(client: Deno.NetAddr, asked: string): Deno.NetAddr {
    // A socket on a link-local address is tied to its interface already.
    if (asked.includes("%")) return client;
    const zone = this.#zones.get(asked);
    if (zone) return { ...client, hostname: `${client.hostname}%${zone}` };
    const remedy = "use --io batched, or --listen on the link-local address with its zone";
    log.warning("a reply to a link-local client may leave by the wrong interface", { remedy });
    return client;
  }
}

/** Each address as it can be bound, with its interface's number. Two interfaces can have the same link-local one. */
function interfaceAddresses(withIpv6: boolean): Map<string, number | undefined> {
  const all = Deno.networkInterfaces().filter(({ family }) => withIpv6 || family === "IPv4");
  const zones = new Map(all.flatMap(({ name, scopeid }) => scopeid ? [[name, scopeid]] : []));
  return new Map(all.map(({ name, address, scopeid }) => [
    LINK_LOCAL.test(address) ? `${address}%${scopeid}` : address,
    zones.get(name),
  ]));
}
