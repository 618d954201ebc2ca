// The addresses of upstreams that are given by name. The system's resolver is never asked, since it may be dnsd itself.
import type { UpstreamSpec } from "../../config/values/endpoints.ts";
import { isIpText } from "../../config/values/network.ts";
import type { UdpEngine } from "../../net/udp/engine.ts";
import type { Clock } from "../../base/clock.ts";
import { reasonOf } from "../../base/fault.ts";
import { withDeadline } from "../../base/wait.ts";
import { Flag, nameOfCode, Rcode } from "../../wire/codes.ts";
import { SAFE_UDP_SIZE } from "../../wire/edns.ts";
import { WireError } from "../../wire/errors.ts";
import { decodeMessage, encodeMessage, type Message } from "../../wire/message.ts";
import type { UpstreamTransport } from "./transport.ts";
import { openTransport } from "./open.ts";

const LOOPBACK = ["127.0.0.1", "::1"];
/** Each round asks every server in turn, and waits this long for each. */
const ROUND_TIMEOUTS_MS = [700, 2000];
/** How long addresses of one family wait for those of the other (RFC 8305 §3). */
const OTHER_FAMILY_MS = 50;
const MIN_TTL_SECS = 10;
const MAX_TTL_SECS = 86_400;
/** After a failure, the servers are left alone for this long. */
const PAUSE_MS = 1000;
/** How long a connection waits for expired addresses to be renewed, before it uses them as they are. */
const RENEWAL_WAIT_MS = 200;

export interface BootstrapParts {
  engine: UdpEngine;
  clock: Clock;
  roots: readonly string[];
  /** Whom to ask. One that is given by name is of use only if the name is our own. */
  servers: readonly UpstreamSpec[];
  ownAddresses(host: string): string[];
}

interface Found {
  addresses: string[];
  ttl: number;
}

interface Entry {
  /** The last good ones. */
  addresses: string[];
  failure: string;
  expiresAt: number;
  renewal?: Promise<void>;
}

export class Bootstrap {
  readonly #parts: BootstrapParts;
  /** One for each host name in the settings. */
  readonly #entries = new Map<string, Entry>();
  readonly #transports = new Set<UpstreamTransport>();
  #isOpen = true;

  constructor(parts: BootstrapParts) {
    this.#parts = parts;
  }

  /** Never empty: rejects with the reason where there are none. */
  async addressesOf(host: string): Promise<string[]> {
    if (this.#parts.servers.length === 0 || this.#known(host).length > 0) return this.#withoutAsking(host);
    const entry = this.#entries.get(host) ?? { addresses: [], failure: "", expiresAt: -Infinity };
    this.#entries.set(host, entry);
    if (this.#parts.clock.now() >= entry.expiresAt) {
      const renewal = entry.renewal ??= this.#renew(host, entry).finally(() => entry.renewal = undefined);
      await (entry.addresses.length > 0 ? this.#waitAtMost(RENEWAL_WAIT_MS, renewal) : renewal);
    }
    if (entry.addresses.length > 0) return [...entry.addresses];
    throw new Error(`no address was found for ${host} (${entry.failure}): check the name, or set --bootstrap`);
  }

  close(): void {
    this.#isOpen = false;
    for (const transport of [...this.#transports]) transport.close();
  }

  #known(host: string): string[] {
    if (isIpText(host)) return [host];
    return /^localhost\.?$/.test(host) ? [...LOOPBACK] : this.#parts.ownAddresses(host);
  }

  #withoutAsking(host: string): string[] {
    const addresses = this.#known(host);
    if (addresses.length > 0) return addresses;
    throw new Error(`there is no server to ask for the address of ${host}: give one by IP address with --bootstrap`);
  }

  async #renew(host: string, entry: Entry): Promise<void> {
    const { clock, servers } = this.#parts;
    for (const timeout of ROUND_TIMEOUTS_MS) {
      for (const server of servers) {
        try {
          const { addresses, ttl } = await this.#lookUp(host, server, timeout);
          entry.addresses = addresses;
          entry.expiresAt = clock.now() + Math.min(Math.max(ttl, MIN_TTL_SECS), MAX_TTL_SECS) * 1000;
          return;
        } catch (error) {
          entry.failure = `${server.label}: ${reasonOf(error)}`;
        }
      }
    }
    entry.expiresAt = clock.now() + PAUSE_MS;
  }

  /** Asks one server for both families. Lookups are rare, so their transports are not kept. */
  async #lookUp(host: string, server: UpstreamSpec, timeout: number): Promise<Found> {
    const transports: UpstreamTransport[] = [];
    const ask = async (type: "A" | "AAAA", spec: UpstreamSpec): Promise<Found> => {
      const transport = this.#open(spec);
      transports.push(transport);
      const reply = await exchange(transport, host, type);
      const needsTcp = reply.flags & Flag.TC && spec.protocol === "udp";
      return needsTcp ? ask(type, { ...spec, protocol: "tcp" }) : addressesIn(reply, type);
    };
    const families: Found[] = [];
    const failures: unknown[] = [];
    const asked = (["A", "AAAA"] as const).map(async (type, index) => void (families[index] = await ask(type, server)));
    const both = Promise.all(asked.map((family) => family.catch((error) => failures.push(error))));
    await this.#waitAtMost(timeout, Promise.any(asked).catch(() => {}));
    if (families.length > 0) await this.#waitAtMost(OTHER_FAMILY_MS, both);
    const failure = failures.length === asked.length ? failures[0] : new Error("no reply came in time");
    const found = families.filter(Boolean);
    for (const transport of transports) {
      this.#transports.delete(transport);
      transport.close();
    }
    if (found.length === 0) throw failure;
    return { addresses: found.flatMap(({ addresses }) => addresses), ttl: Math.min(...found.map(({ ttl }) => ttl)) };
  }

  #open(server: UpstreamSpec): UpstreamTransport {
    if (!this.#isOpen) throw new Error("the upstream was closed");
    const { engine, clock, roots } = this.#parts;
    const addressesOf = (host: string) => Promise.try(() => this.#withoutAsking(host));
    const transport = openTransport(server, {
      engine,
      clock,
      roots,
      addressesOf,
      pool: { size: 1, countSockets() {} },
    });
    this.#transports.add(transport);
    return transport;
  }

  #waitAtMost(milliseconds: number, work: Promise<unknown>): Promise<unknown> {
    return withDeadline(work, this.#parts.clock, milliseconds, () => {});
  }
}

function exchange(transport: UpstreamTransport, host: string, type: "A" | "AAAA"): Promise<Message> {
  const edns = { payloadSize: SAFE_UDP_SIZE, version: 0, dnssecOk: false, options: [] };
  return new Promise((resolve, reject) => {
    transport.send({
      query: encodeMessage({ flags: Flag.RD, questions: [{ name: host.toLowerCase(), type }], edns }),
      replied(reply, length) {
        try {
          resolve(decodeMessage(reply.subarray(0, length)));
          return true;
        } catch (error) {
          if (error instanceof WireError) return false;
          throw error;
        }
      },
      failed: (reason) => reject(new Error(reason)),
    });
  });
}

/** The addresses at the end of the question's chain of aliases. Throws where there are none. */
function addressesIn({ rcode, questions, answers }: Message, type: "A" | "AAAA"): Found {
  if (rcode !== Rcode.NOERROR) throw new Error(`it answered ${nameOfCode(Rcode, rcode, "RCODE")}`);
  const found: Found = { addresses: [], ttl: Infinity };
  let name = questions[0]?.name.toLowerCase();
  for (const record of answers) {
    if (record.name.toLowerCase() !== name) continue;
    if (record.type === "CNAME") name = record.data.target.toLowerCase();
    else if (record.type === type) found.addresses.push(record.data.address);
    found.ttl = Math.min(found.ttl, record.ttl);
  }
  if (found.addresses.length === 0) throw new Error("it knows of none");
  return found;
}
