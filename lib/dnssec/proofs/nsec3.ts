// An NSEC3 record denies the names whose hashes lie between two others (RFC 5155 §8).

import { bytesAsKey, equalBytes, getU16, joinBytes } from "../../wire/bytes.ts";
import { ancestorOf, countLabels, parentOf, type WireName } from "../../wire/name.ts";
import type { WireRecord } from "../../wire/records/record.ts";
import type { CryptoProvider } from "../crypto/provider.ts";
import {
  type Denials,
  type Proof,
  PROVEN,
  proveNameAbsent,
  proveTypeAbsent,
  TypeBitmap,
  unproven,
  wildcardAt,
} from "./proof.ts";

/** A zone that hashes more often than this counts as not signed (RFC 9276 §3.2). */
export const MAX_ITERATIONS = 100;
const [SHA1, SHA1_SIZE, OPT_OUT] = [1, 20, 1];
const [FLAGS_OF_NSEC3_AT, ITERATIONS_AT, SALT_AT] = [1, 2, 5];

export interface Hashing {
  readonly iterations: number;
  readonly salt: Uint8Array;
}

interface Nsec3 extends Hashing {
  /** Both hashes are in base32hex, which sorts as their bytes do. */
  readonly owner: string;
  readonly next: string;
  readonly isOptOut: boolean;
  readonly types: TypeBitmap;
}

/** From the data of an NSEC3 or NSEC3PARAM record. */
export function readHashing(rdata: Uint8Array): Hashing {
  return { iterations: getU16(rdata, ITERATIONS_AT), salt: rdata.subarray(SALT_AT, SALT_AT + rdata[SALT_AT - 1]) };
}

/** The label that stands for a lower-case name (RFC 5155 §5). */
export function hashName(name: WireName, { iterations, salt }: Hashing, sha1: CryptoProvider["sha1"]): string {
  let digest = name;
  for (let round = 0; round <= iterations; round++) digest = sha1(joinBytes([digest, salt]));
  return base32hex(digest);
}

/** Takes a multiple of five bytes. */
function base32hex(bytes: Uint8Array): string {
  let text = "";
  for (let bit = 0; bit < bytes.length * 8; bit += 5) {
    text += (getU16(bytes, bit >> 3) >> 11 - (bit & 7) & 31).toString(32);
  }
  return text;
}

/** Nothing for a record that is to be ignored (RFC 5155 §8.1, §8.2). */
function readNsec3({ name, rdata }: WireRecord, zone: WireName): Nsec3 | undefined {
  const hashing = readHashing(rdata);
  const nextAt = SALT_AT + hashing.salt.length + 1;
  const isKnown = rdata[0] === SHA1 && rdata[FLAGS_OF_NSEC3_AT] <= OPT_OUT && rdata[nextAt - 1] === SHA1_SIZE;
  if (!isKnown || !equalBytes(parentOf(name), zone)) return undefined;
  return {
    ...hashing,
    owner: bytesAsKey(name.subarray(1, 1 + name[0])),
    next: base32hex(rdata.subarray(nextAt, nextAt + SHA1_SIZE)),
    isOptOut: rdata[FLAGS_OF_NSEC3_AT] === OPT_OUT,
    types: new TypeBitmap(rdata.subarray(nextAt + SHA1_SIZE)),
  };
}

const OPTED_OUT: Proof = { outcome: "opt-out" };
const NO_ENCLOSER = unproven("the NSEC3 records do not show which name above it exists, and that the next does not");

export class Nsec3Denials implements Denials {
  readonly #zone: WireName;
  readonly #sha1: CryptoProvider["sha1"];
  readonly #all: readonly Nsec3[];
  readonly #hashes = new Map<string, string>();

  /** Only the records that hash as the first does count, so that no name is hashed twice (RFC 5155 §8.2). */
  constructor(records: readonly WireRecord[], zone: WireName, sha1: CryptoProvider["sha1"]) {
    const all = records.flatMap((record) => readNsec3(record, zone) ?? []);
    this.#all = all.filter(({ iterations, salt }) => iterations === all[0].iterations && equalBytes(salt, all[0].salt));
    this.#zone = zone;
    this.#sha1 = sha1;
  }

  get iterations(): number {
    return this.#all[0]?.iterations ?? 0;
  }

  noName(name: WireName): Proof {
    const match = this.#matching(name);
    if (match) return proveNameAbsent(match.types);
    const closest = this.#closestEncloser(name);
    if (!closest) return NO_ENCLOSER;
    if (!this.#covering(wildcardAt(closest.encloser))) return unproven("no NSEC3 record denies the wildcard");
    return closest.isOptOut ? OPTED_OUT : PROVEN;
  }

  noData(name: WireName, type: number): Proof {
    const match = this.#matching(name);
    if (match) return proveTypeAbsent(match.types, name, type);
    const closest = this.#closestEncloser(name);
    if (!closest) return NO_ENCLOSER;
    const wildcard = wildcardAt(closest.encloser);
    const types = this.#matching(wildcard)?.types;
    const proof = types && proveTypeAbsent(types, wildcard, type);
    if (proof?.outcome === "unproven") return proof;
    // An empty non-terminal above unsigned delegations has no record either (RFC 5155 erratum 3441).
    if (closest.isOptOut) return OPTED_OUT;
    return proof ? PROVEN : unproven("it shows that the name does not exist, and no wildcard for it");
  }

  noCloserName(name: WireName, encloser: WireName): Proof {
    const cover = this.#covering(ancestorOf(name, countLabels(encloser) + 1));
    return !cover ? unproven("no NSEC3 record covers the name") : cover.isOptOut ? OPTED_OUT : PROVEN;
  }

  /** RFC 5155 §8.3, from the top down: a name that is asked can be far deeper than any in its zone. */
  #closestEncloser(name: WireName): { encloser: WireName; isOptOut: boolean } | undefined {
    for (let labels = countLabels(this.#zone); labels < countLabels(name); labels++) {
      const encloser = ancestorOf(name, labels);
      const match = this.#matching(encloser);
      if (match?.types.endsZone) return undefined;
      const cover = match && this.#covering(ancestorOf(name, labels + 1));
      if (cover) return { encloser, isOptOut: cover.isOptOut };
    }
    return undefined;
  }

  #matching(name: WireName): Nsec3 | undefined {
    return this.#all.find(({ owner }) => owner === this.#hashOf(name));
  }

  /** The last record leads back to the first. */
  #covering(name: WireName): Nsec3 | undefined {
    return this.#all.find(({ owner, next }) => {
      const hash = this.#hashOf(name);
      return owner < next ? owner < hash && hash < next : owner < hash || hash < next;
    });
  }

  #hashOf(name: WireName): string {
    return this.#hashes.getOrInsertComputed(bytesAsKey(name), () => hashName(name, this.#all[0], this.#sha1));
  }
}
