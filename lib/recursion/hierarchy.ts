// All that one worker's lookups share: the root, the delegations below it, and the state of their servers.

import { unixSeconds } from "../base/clock.ts";
import type { Rrset } from "../dnssec/rrsets.ts";
import { equalBytes } from "../wire/bytes.ts";
import type { WireName } from "../wire/name.ts";
import type { WireRecord } from "../wire/records/record.ts";
import { Delegation, Delegations, expiryOf, hostsIn, unexpired } from "./delegations.ts";
import { NameServers } from "./name_servers.ts";
import type { RootServers } from "./root_servers.ts";
import type { ServerQuery, ServerQueryParts } from "./server_query.ts";
import type { KeptReferral, SharedReferrals } from "./shared_referrals.ts";

const MAX_WAITING_ON_A_ZONE = 500;

export class Hierarchy {
  readonly delegations = new Delegations();
  readonly servers = new NameServers();
  /** Queries that several lookups may want the reply to, by zone and question. */
  readonly underWay = new Map<string, ServerQuery>();
  readonly parts: ServerQueryParts;
  readonly minimises: boolean;
  /** With no other upstream to turn to, whoever answers in the root's place is better than nobody. */
  readonly isLastResort: boolean;
  readonly mayAsk: (address: string) => boolean;
  readonly root: RootServers;
  readonly #referrals: SharedReferrals;
  /** By zone. */
  readonly #waiting = new Map<string, number>();

  constructor(
    parts: ServerQueryParts,
    root: RootServers,
    referrals: SharedReferrals,
    { minimises, isLastResort }: Pick<Hierarchy, "minimises" | "isLastResort">,
  ) {
    this.isLastResort = isLastResort;
    this.parts = parts;
    this.root = root;
    this.#referrals = referrals;
    this.minimises = minimises;
    this.mayAsk = root.mayAsk;
  }

  get now(): number {
    return unixSeconds(this.parts.clock);
  }

  /** The deepest zone that any worker knows to lie at or above a name, other than the root. */
  closest(name: WireName): Delegation | undefined {
    const { now } = this;
    const own = this.delegations.closest(name, now);
    for (let at = 0; name.length - at > (own?.zone.length ?? 1); at += name[at] + 1) {
      const referral = unexpired(this.#referrals.get(name, at), now);
      if (referral) return this.#learn(name.slice(at), referral);
    }
    return own;
  }

  /** Takes a parent's referral. A delegation ends with its parent's too, or a revoked zone could live on in its children. */
  delegate(parent: Delegation, { name, records }: Rrset, additionals: readonly WireRecord[]): Delegation {
    const hosts = hostsIn(name, records, [], this.mayAsk);
    const glue = additionals.filter((record) => hosts.some((host) => equalBytes(host.name, record.name)));
    const expiresAt = Math.min(
      expiryOf([...records, ...glue], this.now),
      parent.zone[0] === 0 ? Infinity : parent.expiresAt,
    );
    const referral = { records, glue, expiresAt };
    this.#referrals.set(name, referral, this.now);
    return this.#learn(name.slice(), referral);
  }

  /** Returns false if so many wait already that the zone is dead or under attack, and must not take every place. */
  enterZone(zone: string): boolean {
    const waiting = this.#waiting.get(zone) ?? 0;
    if (waiting < MAX_WAITING_ON_A_ZONE) this.#waiting.set(zone, waiting + 1);
    return waiting < MAX_WAITING_ON_A_ZONE;
  }

  leaveZone(zone: string): void {
    const waiting = this.#waiting.get(zone) ?? 0;
    if (waiting > 1) this.#waiting.set(zone, waiting - 1);
    else this.#waiting.delete(zone);
  }

  #learn(zone: WireName, { records, glue, expiresAt }: KeptReferral): Delegation {
    const delegation = new Delegation(zone, hostsIn(zone, records, glue, this.mayAsk), expiresAt);
    this.delegations.add(delegation);
    return delegation;
  }
}
