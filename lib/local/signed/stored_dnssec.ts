// The signatures and proofs of a zone that was signed elsewhere: NSEC by RFC 4035 §3.1.3, NSEC3 by RFC 5155 §7.2.
import { cryptoProvider } from "../../dnssec/crypto/verifier.ts";
import { type Hashing, hashName, readHashing } from "../../dnssec/proofs/nsec3.ts";
import { TypeBitmap, wildcardAt } from "../../dnssec/proofs/proof.ts";
import { equalBytes, joinBytes } from "../../wire/bytes.ts";
import { ancestorOf, countLabels, isWithin, nameEnd, parentOf, type WireName } from "../../wire/name.ts";
import type { WireRecord } from "../../wire/records/record.ts";
import { Type } from "../../wire/records/types.ts";
import { descend, type Stop, type Zone, type ZoneDnssec } from "../zones/lookup.ts";
import { signedRecord, storedSignatures } from "./stored_sets.ts";

/** The most records of other zones, or of another salt, that are passed on the way back to the one that covers. */
const MAX_STEPS_BACK = 64;
/** RFC 5155 §10.3. A zone with more gets no proofs. */
const MAX_ITERATIONS = 2500;
const SHA1 = 1;

const sha1 = (data: Uint8Array) => cryptoProvider().sha1(data);

export class StoredDnssec implements ZoneDnssec {
  readonly isCompact = false;
  readonly #zone: Zone;

  constructor(zone: Zone) {
    this.#zone = zone;
  }

  setAt(name: WireName, type: number): WireRecord[] | undefined {
    return type === Type.NSEC ? new NsecChain(this.#zone).matching(name)?.slice(0, 1) : undefined;
  }

  signaturesOf(set: WireRecord[], { head }: Stop): WireRecord[] {
    return storedSignatures(this.#zone, head, set[0]);
  }

  proveAbsence(name: WireName, { kind, at }: Stop): WireRecord[] {
    const chain = this.#chain();
    return kind === "missing" || kind === "wildcard" ? chain.noName(name, name.subarray(at)) : chain.noData(name);
  }

  proveWildcard(name: WireName, { at }: Stop): WireRecord[] {
    return this.#chain().noCloserName(name, name.subarray(at));
  }

  /** An NSEC3PARAM record without flags names a chain that is complete (RFC 5155 §4.1.2, §7.3). */
  #chain(): NsecChain | Nsec3Chain {
    const { table, apex } = this.#zone;
    for (let record = table.first(apex); record; record = table.next(record)) {
      if (table.type(record) !== Type.NSEC3PARAM) continue;
      const rdata = table.rdata(record);
      const [[algorithm, flags], hashing] = [rdata, readHashing(rdata)];
      const isUsable = algorithm === SHA1 && flags === 0 && hashing.iterations <= MAX_ITERATIONS;
      if (isUsable) return new Nsec3Chain(this.#zone, hashing);
    }
    return new NsecChain(this.#zone);
  }
}

class NsecChain {
  readonly #zone: Zone;

  constructor(zone: Zone) {
    this.#zone = zone;
  }

  /** An empty non-terminal has no record, and is shown by the one that leads to a name below it. */
  noData(name: WireName): WireRecord[] {
    return this.matching(name) ?? this.#covering(name);
  }

  /** That the name is missing, and what the wildcard for it has, if there is one. */
  noName(name: WireName, encloser: WireName): WireRecord[] {
    return [...this.#covering(name), ...this.noData(wildcardAt(encloser))];
  }

  noCloserName(name: WireName): WireRecord[] {
    return this.#covering(name);
  }

  /** Of the two records at a cut, the child's lists an SOA. */
  matching(name: WireName): WireRecord[] | undefined {
    const isApex = name.length === this.#zone.origin.length;
    const isWanted = (rdata: Uint8Array) => new TypeBitmap(rdata.subarray(nameEnd(rdata, 0))).has(Type.SOA) === isApex;
    return signedRecord(this.#zone, name, { type: Type.NSEC, isWanted });
  }

  #covering(name: WireName): WireRecord[] {
    const { table, origin } = this.#zone;
    for (let steps = 0; steps < MAX_STEPS_BACK; steps++) {
      const node = table.nsecOwnerBefore(name);
      if (!node || !isWithin(name = table.names.nameOf(node), origin)) break;
      // The table may hold a child zone too, for all of whose names the cut stands.
      const stop = descend(this.#zone, name);
      if (stop.kind === "cut") name = name.subarray(stop.at);
      const found = this.matching(name);
      if (found) return found;
    }
    return [];
  }
}

class Nsec3Chain {
  readonly #zone: Zone;
  readonly #hashing: Hashing;

  constructor(zone: Zone, hashing: Hashing) {
    this.#zone = zone;
    this.#hashing = hashing;
  }

  /** Under opt-out, an unsigned delegation and the empty non-terminals above it have no record (§7.2.4, §7.2.7). */
  noData(name: WireName): WireRecord[] {
    return this.#at(this.#hashed(name)) ?? this.#closestProvable(name, parentOf(name)).proof;
  }

  noName(name: WireName, closest: WireName): WireRecord[] {
    const { encloser, proof } = this.#closestProvable(name, closest);
    const wildcard = this.#hashed(wildcardAt(encloser));
    return [...proof, ...this.#at(wildcard) ?? this.#before(wildcard)];
  }

  noCloserName(name: WireName, encloser: WireName): WireRecord[] {
    return this.#before(this.#hashed(ancestorOf(name, countLabels(encloser) + 1)));
  }

  /** §7.2.1, from `encloser` up. */
  #closestProvable(name: WireName, encloser: WireName): { encloser: WireName; proof: WireRecord[] } {
    for (;; encloser = parentOf(encloser)) {
      const match = this.#at(this.#hashed(encloser));
      if (match) return { encloser, proof: [...match, ...this.noCloserName(name, encloser)] };
      if (encloser.length <= this.#zone.origin.length) return { encloser, proof: [] };
    }
  }

  #hashed(name: WireName): WireName {
    const label = hashName(name, this.#hashing, sha1);
    return joinBytes([Uint8Array.of(label.length), new TextEncoder().encode(label), this.#zone.origin]);
  }

  #at(owner: WireName): WireRecord[] | undefined {
    const isWanted = (rdata: Uint8Array) => {
      const { iterations, salt } = readHashing(rdata);
      return iterations === this.#hashing.iterations && equalBytes(salt, this.#hashing.salt);
    };
    return signedRecord(this.#zone, owner, { type: Type.NSEC3, isWanted });
  }

  #before(owner: WireName): WireRecord[] {
    const { table, origin } = this.#zone;
    for (let steps = 0; steps < MAX_STEPS_BACK; steps++) {
      const node = table.nsec3OwnerBefore(owner, origin);
      if (!node) break;
      const found = this.#at(owner = table.names.nameOf(node));
      if (found) return found;
    }
    return [];
  }
}
