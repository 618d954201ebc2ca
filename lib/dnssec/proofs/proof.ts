// What NSEC and NSEC3 have in common: the claims that they prove, and the list of a name's types.

import { joinBytes } from "../../wire/bytes.ts";
import { ASTERISK, type WireName } from "../../wire/name.ts";
import { printType, Type } from "../../wire/records/types.ts";

/** Marks a name that does not exist, in a compact denial (RFC 9824 §2). */
export const NXNAME = Type.NXNAME;
const OF_DENIAL: ReadonlySet<number> = new Set([Type.RRSIG, Type.NSEC, NXNAME]);

export type Proof =
  /** `types` are those of the name itself, if it has any. */
  | { readonly outcome: "proven"; readonly types?: TypeBitmap }
  /** The name may lie in a delegation that is not signed (RFC 5155 §6). */
  | { readonly outcome: "opt-out" }
  | { readonly outcome: "unproven"; readonly reason: string };

export const PROVEN: Proof = { outcome: "proven" };

export function unproven(reason: string): Proof {
  return { outcome: "unproven", reason };
}

/** The signed records of one zone, and what follows from them. Names are in lower case, and within that zone. */
export interface Denials {
  /** That neither the name exists, nor a wildcard that would answer for it. */
  noName(name: WireName): Proof;
  noData(name: WireName, type: number): Proof;
  /** That the wildcard below `encloser` is the one to answer for the name. */
  noCloserName(name: WireName, encloser: WireName): Proof;
}

/** RFC 4034 §4.1.2. */
export class TypeBitmap {
  readonly #bytes: Uint8Array;

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
  }

  has(type: number): boolean {
    const bytes = this.#bytes;
    const byte = (type & 0xff) >> 3;
    for (let at = 0; at < bytes.length; at += 2 + bytes[at + 1]) {
      if (bytes[at] === type >> 8) return byte < bytes[at + 1] && (bytes[at + 2 + byte] & 0x80 >> (type & 7)) !== 0;
    }
    return false;
  }

  /** Whether the name has more than the records that deny it. */
  get hasData(): boolean {
    const bytes = this.#bytes;
    for (let at = 0; at < bytes.length; at += 2 + bytes[at + 1]) {
      for (let bit = 0; bit < 8 * bytes[at + 1]; bit++) {
        if (bytes[at + 2 + (bit >> 3)] & 0x80 >> (bit & 7) && !OF_DENIAL.has(bytes[at] << 8 | bit)) return true;
      }
    }
    return false;
  }

  /** The parent's side of a zone cut. */
  get isDelegation(): boolean {
    return this.has(Type.NS) && !this.has(Type.SOA);
  }

  /** Whether the names below are none of this zone's to deny (RFC 6840 §4.1). */
  get endsZone(): boolean {
    return this.isDelegation || this.has(Type.DNAME);
  }
}

/** From the types that a name has, or the wildcard that stands in for it. */
export function proveTypeAbsent(types: TypeBitmap, name: WireName, type: number): Proof {
  if (types.has(type) || types.has(Type.CNAME)) {
    return unproven(`it shows that the name has ${printType(types.has(type) ? type : Type.CNAME)} records`);
  }
  if (type === Type.ANY && types.hasData) return unproven("it shows that the name has records");
  // At a zone cut the parent speaks for DS, and the child for all else (RFC 6840 §4.4).
  const isWrongSide = type === Type.DS ? types.has(Type.SOA) && name[0] !== 0 : types.isDelegation;
  return isWrongSide ? unproven("it comes from the other side of a delegation") : { outcome: "proven", types };
}

/** A name that exists can be denied only in the compact way, which some servers send under NXDOMAIN (RFC 9824 §5). */
export function proveNameAbsent(types: TypeBitmap): Proof {
  return types.has(NXNAME) ? PROVEN : unproven("it shows that the name exists");
}

export function wildcardAt(encloser: WireName): WireName {
  return joinBytes([Uint8Array.of(1, ASTERISK), encloser]);
}
