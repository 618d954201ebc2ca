// The keys, signatures and denials of the zones that we sign, made as each answer needs them.
import { dsOf } from "../../dnssec/keys.ts";
import { NXNAME } from "../../dnssec/proofs/proof.ts";
import { compactNsec } from "../../dnssec/signing/compact_denial.ts";
import { REPLY_LIFETIME, type Signer, type ZoneKey } from "../../dnssec/signing/signer.ts";
import { KEY_TTL, type ZoneKeys } from "../../dnssec/signing/zone_keys.ts";
import { bytesAsKey, getU32 } from "../../wire/bytes.ts";
import { Class } from "../../wire/codes.ts";
import type { WireName } from "../../wire/name.ts";
import type { WireRecord } from "../../wire/records/record.ts";
import { Type } from "../../wire/records/types.ts";
import { Answer } from "../answer.ts";
import { deny, descend, type Stop, type Zone, type ZoneDnssec } from "../zones/lookup.ts";

interface ReadyKeys {
  readonly keys: readonly ZoneKey[];
  /** The data of the DNSKEY, CDS and CDNSKEY sets, by type. */
  readonly published: ReadonlyMap<number, readonly Uint8Array[]>;
}

export class SignedZones {
  readonly signer: Signer;
  readonly #byOrigin = new Map<string, ReadyKeys>();

  constructor(zones: readonly ZoneKeys[], signer: Signer) {
    this.signer = signer;
    for (const { origin, keys } of zones) {
      const dnskeys = keys.map(({ dnskey }) => dnskey);
      const digests = dnskeys.map((dnskey) => dsOf(origin, dnskey));
      this.#byOrigin.set(bytesAsKey(origin), {
        keys: keys.map((key) => signer.importKey(origin, key)),
        published: new Map([[Type.DNSKEY, dnskeys], [Type.CDNSKEY, dnskeys], [Type.CDS, digests]]),
      });
    }
  }

  has(origin: WireName): boolean {
    return this.#byOrigin.has(bytesAsKey(origin));
  }

  /** Nothing for a zone that we do not sign. */
  dnssecOf(zone: Zone, dnssecOk: boolean): ZoneDnssec | undefined {
    const keys = this.#byOrigin.get(bytesAsKey(zone.origin));
    return keys && new OnlineDnssec(zone, { keys, signer: this.signer, dnssecOk });
  }

  /**
   * The DS answer for a zone of ours that its signed parent does not delegate. It says that there is an unsigned
   * delegation, since anything else would make the whole child bogus.
   */
  impliedCut(parent: Zone, child: WireName, dnssecOk: boolean): Answer | undefined {
    const dnssec = this.dnssecOf(parent, dnssecOk);
    if (!dnssec || descend(parent, child).kind === "cut") return undefined;
    const answer = new Answer();
    answer.lifetime = dnssec.lifetime;
    deny(answer, { ...parent, dnssec }, child, { kind: "cut", table: parent.table, head: 0, at: 0 });
    return answer;
  }
}

/** Without DO a client gets what it asks for by type, and nothing beside it (RFC 3225 §3). */
class OnlineDnssec implements ZoneDnssec {
  readonly lifetime = REPLY_LIFETIME;
  readonly #zone: Zone;
  readonly #keys: ReadyKeys;
  readonly #signer: Signer;
  readonly #dnssecOk: boolean;

  constructor(zone: Zone, { keys, signer, dnssecOk }: { keys: ReadyKeys; signer: Signer; dnssecOk: boolean }) {
    this.#zone = zone;
    this.#keys = keys;
    this.#signer = signer;
    this.#dnssecOk = dnssecOk;
  }

  get isCompact(): boolean {
    return this.#dnssecOk;
  }

  setAt(name: WireName, type: number, stop: Stop): WireRecord[] | undefined {
    if (type === Type.NSEC || type === Type.RRSIG) {
      if (stop.kind === "missing" && !this.#dnssecOk) return undefined;
      // Every NSEC record lists these two, so neither can be denied. One set's signatures will do (RFC 8482 §7).
      const set = [this.#nsec(name, stop)];
      return type === Type.NSEC ? set : this.#sign(set, stop);
    }
    const data = name.length === this.#zone.origin.length ? this.#keys.published.get(type) : undefined;
    // A zone's own CDS or CDNSKEY records stand, which is how it asks its parent to remove the DS (RFC 8078 §4).
    if (!data || type !== Type.DNSKEY && stop.table.firstOfType(stop.head, type)) return undefined;
    return data.map((rdata) => ({ name, type, class: Class.IN, ttl: KEY_TTL, rdata }));
  }

  signaturesOf(set: WireRecord[], stop: Stop): WireRecord[] {
    return this.#dnssecOk && set[0].type !== Type.RRSIG ? this.#sign(set, stop) : [];
  }

  proveAbsence(name: WireName, stop: Stop): WireRecord[] {
    if (!this.#dnssecOk) return [];
    const nsec = this.#nsec(name, stop);
    return [nsec, ...this.#sign([nsec], stop)];
  }

  /** A wildcard's records are signed as the name's own (RFC 9824 §3.3). */
  proveWildcard(): WireRecord[] {
    return [];
  }

  #sign(set: WireRecord[], { kind }: Stop): WireRecord[] {
    const { keys, published } = this.#keys;
    if (kind === "missing" || kind === "wildcard") return [this.#signer.signOnce(set, keys[0])];
    // The parent's DS may be that of any of the keys (RFC 4035 §2.2, RFC 7344 §4.1).
    return (published.has(set[0].type) ? keys : keys.slice(0, 1)).map((key) => this.#signer.sign(set, key));
  }

  #nsec(name: WireName, stop: Stop): WireRecord {
    const { table, apex, origin } = this.#zone;
    const soa = table.firstOfType(apex, Type.SOA);
    const ttl = Math.min(table.ttl(soa), getU32(table.rdata(soa), table.dataLength(soa) - 4)); // RFC 9077 §3
    return { name, type: Type.NSEC, class: Class.IN, ttl, rdata: compactNsec(name, this.#types(name, stop), origin) };
  }

  /** At a cut only NS and DS are the parent's, and at the apex DS is not the child's (RFC 4035 §2.3). */
  #types(name: WireName, { kind, table, head }: Stop): number[] {
    if (kind === "missing") return [NXNAME];
    if (kind === "cut") return table.firstOfType(head, Type.DS) ? [Type.NS, Type.DS] : [Type.NS];
    const isApex = name.length === this.#zone.origin.length;
    const types = new Set(isApex ? this.#keys.published.keys() : []);
    for (let record = table.first(head); record; record = table.next(record)) types.add(table.type(record));
    if (isApex) types.delete(Type.DS);
    return [...types];
  }
}
