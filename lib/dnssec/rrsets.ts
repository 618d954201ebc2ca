// Records are signed, cached and believed in sets: all of one owner and one type (RFC 2181 §5).

import { equalBytes, joinBytes } from "../wire/bytes.ts";
import { Class } from "../wire/codes.ts";
import { foldName, isWithin, MAX_NAME_LENGTH, type WireName } from "../wire/name.ts";
import { coveredType, type WireRecord } from "../wire/records/record.ts";
import { followsAliases, Type } from "../wire/records/types.ts";

export interface Rrset {
  /** In lower case. */
  readonly name: WireName;
  readonly type: number;
  readonly records: WireRecord[];
  /** The RRSIG records that cover it. */
  readonly signatures: WireRecord[];
}

/** Bounds the work for one section. A chain of 32 signed wildcards, with their proofs, has fewer. */
const MAX_SETS = 128;

/** Takes records whose owners are in lower case. A signature that covers none of them is dropped. */
export function groupSets(records: readonly WireRecord[]): Rrset[] {
  const sets: Rrset[] = [];
  for (const record of records) {
    if (record.type === Type.RRSIG) continue;
    const set = findSet(sets, record.name, record.type);
    if (set) set.records.push(record);
    else if (sets.length < MAX_SETS) {
      sets.push({ name: record.name, type: record.type, records: [record], signatures: [] });
    }
  }
  for (const record of records) {
    if (record.type === Type.RRSIG) findSet(sets, record.name, coveredType(record))?.signatures.push(record);
  }
  return sets;
}

export function findSet(sets: readonly Rrset[], name: WireName, type: number): Rrset | undefined {
  for (const set of sets) if (set.type === type && equalBytes(set.name, name)) return set;
  return undefined;
}

/** Each set, followed by its signatures if they are wanted. */
export function recordsOf(sets: readonly Rrset[], withSignatures: boolean): WireRecord[] {
  const records: WireRecord[] = [];
  for (const set of sets) {
    for (const record of set.records) records.push(record);
    if (withSignatures) { for (const record of set.signatures) records.push(record); }
  }
  return records;
}

/** What an answer section says of one name. */
export interface Match {
  /** The sets that the server vouches for: those asked for, a CNAME, or a DNAME above the name. */
  readonly sets: Rrset[];
  /** The CNAME that a DNAME implies, which nobody signs. */
  readonly implied?: Rrset;
  /** Where the chain goes on, in lower case. */
  readonly target?: WireName;
  /** A DNAME would make the name longer than a name can be (RFC 6672 §2.2). */
  readonly overflows?: boolean;
}

/** One step along a chain. Gives nothing where the sets hold neither an answer nor an alias for the name. */
export function matchName(sets: readonly Rrset[], name: WireName, type: number): Match | undefined {
  const dname = sets.find((set) =>
    set.type === Type.DNAME && set.name.length < name.length && isWithin(name, set.name)
  );
  if (dname) return redirect(dname, name, type);
  const asked = sets.filter((set) => (set.type === type || type === Type.ANY) && equalBytes(set.name, name));
  if (asked.length > 0) return { sets: asked };
  const alias = findSet(sets, name, Type.CNAME);
  return alias && { sets: [alias], target: foldName(alias.records[0].rdata) };
}

/** The CNAME is worked out here, since the one that came with the DNAME could say anything (RFC 6672 §5.3.1). */
function redirect(dname: Rrset, name: WireName, type: number): Match {
  const [{ rdata: suffix, ttl }] = dname.records;
  const prefix = name.subarray(0, name.length - dname.name.length);
  if (prefix.length + suffix.length > MAX_NAME_LENGTH) return { sets: [dname], overflows: true };
  const target = foldName(joinBytes([prefix, suffix]));
  const records = [{ name, type: Type.CNAME, class: Class.IN, ttl, rdata: target }];
  const implied = { name, type: Type.CNAME, records, signatures: [] };
  return { sets: [dname], implied, target: followsAliases(type) ? target : undefined };
}
