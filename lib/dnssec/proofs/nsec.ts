// An NSEC record names the next name of its zone, and so denies all that lie between (RFC 4035 §5.4).

import { equalBytes } from "../../wire/bytes.ts";
import { foldedNameAt, isWithin, nameEnd, parentOf, type WireName } from "../../wire/name.ts";
import type { WireRecord } from "../../wire/records/record.ts";
import { compareNames } from "../canonical.ts";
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

interface Nsec {
  readonly owner: WireName;
  readonly next: WireName;
  readonly types: TypeBitmap;
}

const NOT_COVERED = unproven("no NSEC record covers the name");

export class NsecDenials implements Denials {
  readonly #all: readonly Nsec[];

  constructor(records: readonly WireRecord[]) {
    this.#all = records.map(({ name, rdata }) => ({
      owner: name,
      next: foldedNameAt(rdata, 0),
      types: new TypeBitmap(rdata.subarray(nameEnd(rdata, 0))),
    }));
  }

  noName(name: WireName): Proof {
    const match = this.#matching(name);
    if (match) return proveNameAbsent(match.types);
    const encloser = this.#closestEncloser(name);
    if (!encloser) return NOT_COVERED;
    if (encloser.length === name.length) return unproven("it shows that there are names below this one");
    const wildcard = wildcardAt(encloser);
    const isDenied = this.#closestEncloser(wildcard)?.length === encloser.length;
    return isDenied ? PROVEN : unproven("no NSEC record denies the wildcard");
  }

  noData(name: WireName, type: number): Proof {
    const match = this.#matching(name);
    if (match) return proveTypeAbsent(match.types, name, type);
    const encloser = this.#closestEncloser(name);
    if (!encloser) return NOT_COVERED;
    // An empty non-terminal has no record of its own (RFC 4035 §3.1.3.2), and a wildcard can be one too.
    if (encloser.length === name.length) return PROVEN;
    const wildcard = wildcardAt(encloser);
    if (this.#closestEncloser(wildcard)?.length === wildcard.length) return PROVEN;
    const types = this.#matching(wildcard)?.types;
    if (!types) return unproven("it shows that the name does not exist, and no wildcard for it");
    const proof = proveTypeAbsent(types, wildcard, type);
    return proof.outcome === "proven" ? PROVEN : proof;
  }

  noCloserName(name: WireName, encloser: WireName): Proof {
    const closest = this.#closestEncloser(name);
    if (!closest) return NOT_COVERED;
    return closest.length === encloser.length ? PROVEN : unproven("it shows a closer name than the wildcard's");
  }

  #matching(name: WireName): Nsec | undefined {
    return this.#all.find(({ owner }) => equalBytes(owner, name));
  }

  /** The deepest name that exists at or above one that a record covers (RFC 4592 §3.3.1). */
  #closestEncloser(name: WireName): WireName | undefined {
    const nsec = this.#all.find((each) => covers(each, name));
    if (!nsec) return undefined;
    while (!isWithin(nsec.owner, name) && !isWithin(nsec.next, name)) name = parentOf(name);
    return name;
  }
}

function covers({ owner, next, types }: Nsec, name: WireName): boolean {
  if (compareNames(owner, name) >= 0 || types.endsZone && isWithin(name, owner)) return false;
  // The last record leads back to the apex.
  return compareNames(owner, next) >= 0 ? isWithin(name, next) : compareNames(name, next) < 0;
}
