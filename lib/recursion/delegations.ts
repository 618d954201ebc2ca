// What one worker knows of who serves which zone. Times are seconds since 1970.
//
// Only a parent's word makes a delegation, so a zone cannot keep itself alive once that is withdrawn. Glue stays with
// the delegation that it came with, and is never an answer: the lowest rank of RFC 2181 §5.4.1.

import { RecentTable } from "../base/recent_table.ts";
import { bytesAsKey } from "../wire/bytes.ts";
import { foldName, sameName, type WireName } from "../wire/name.ts";
import type { WireRecord } from "../wire/records/record.ts";
import { Type } from "../wire/records/types.ts";
import { printIp } from "../wire/text/addresses.ts";
import { NameMap } from "./name_map.ts";

const MAX_DELEGATIONS = 20_000;
const MAX_KNOWN_HOSTS = 20_000;
const MAX_INNER_NAMES = 20_000;
const MAX_HOSTS_OF_A_ZONE = 20;
const MAX_ADDRESSES_OF_A_HOST = 8;
const MAX_TTL = 86_400;
/** How long a name is remembered to be no zone cut. To be wrong about that only shows a server one label too many. */
const INNER_NAME_TTL = 3600;

export interface NameServerHost {
  /** In lower case. */
  readonly name: WireName;
  readonly glue: readonly string[];
}

export class Delegation {
  readonly zone: WireName;
  /** Stands for the zone in a `Map`. */
  readonly key: string;
  readonly hosts: readonly NameServerHost[];
  readonly expiresAt: number;
  /** The addresses whose last reply showed that they do not serve the zone. */
  readonly lame = new Set<string>();

  constructor(zone: WireName, hosts: readonly NameServerHost[], expiresAt: number) {
    this.zone = zone;
    this.key = bytesAsKey(zone);
    this.hosts = hosts;
    this.expiresAt = expiresAt;
  }
}

/** The hosts of a zone's NS records. They are copies, and so keep no message in memory. */
export function hostsIn(
  zone: WireName,
  records: readonly WireRecord[],
  additionals: readonly WireRecord[],
  mayAsk: (address: string) => boolean,
): NameServerHost[] {
  return records.filter(({ name, type }) => type === Type.NS && sameName(name, zone)).slice(0, MAX_HOSTS_OF_A_ZONE)
    .map(({ rdata }) => ({
      name: foldName(rdata),
      glue: addressesOf(additionals.filter(({ name }) => sameName(name, rdata))).filter(mayAsk),
    }));
}

export function addressesOf(records: readonly WireRecord[]): string[] {
  return records.filter(({ type }) => type === Type.A || type === Type.AAAA).slice(0, MAX_ADDRESSES_OF_A_HOST)
    .map(({ rdata }) => printIp(rdata));
}

export function expiryOf(records: readonly WireRecord[], now: number): number {
  return now + records.reduce((least, { ttl }) => Math.min(least, ttl), MAX_TTL);
}

interface Expiring {
  readonly expiresAt: number;
}

export class Delegations {
  readonly #zones = new NameMap<Delegation>(MAX_DELEGATIONS);
  readonly #hosts = new RecentTable<string, Expiring & { addresses: readonly string[] }>(MAX_KNOWN_HOSTS);
  readonly #innerNames = new NameMap<Expiring>(MAX_INNER_NAMES);

  /** The deepest zone that is known to lie at or above a name, other than the root. */
  closest(name: WireName, now: number): Delegation | undefined {
    for (let at = 0; name[at] > 0; at += name[at] + 1) {
      const delegation = unexpired(this.#zones.get(name, at), now);
      if (delegation) return delegation;
    }
    return undefined;
  }

  add(delegation: Delegation): void {
    this.#zones.set(delegation.zone, delegation);
  }

  /** What a host's own zone says of it. */
  addressesOf(host: WireName, type: number, now: number): readonly string[] | undefined {
    return this.#hosts.size === 0 ? undefined : unexpired(this.#hosts.get(type + bytesAsKey(host)), now)?.addresses;
  }

  addHost(host: WireName, type: number, addresses: readonly string[], expiresAt: number): void {
    this.#hosts.set(type + bytesAsKey(host), { addresses, expiresAt });
  }

  isInnerName(name: WireName, now: number): boolean {
    return unexpired(this.#innerNames.get(name), now) !== undefined;
  }

  addInnerName(name: WireName, zone: Delegation, now: number): void {
    this.#innerNames.set(name, { expiresAt: Math.min(now + INNER_NAME_TTL, zone.expiresAt) });
  }

  clear(): void {
    for (const table of [this.#zones, this.#hosts, this.#innerNames]) table.clear();
  }
}

/** An entry with more time left than any can have is from before the clock was set back. */
export function unexpired<Known extends Expiring>(entry: Known | undefined, now: number): Known | undefined {
  return entry && now < entry.expiresAt && entry.expiresAt - now <= MAX_TTL ? entry : undefined;
}
