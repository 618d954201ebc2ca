// The one form and order of names and records, in which signer and validator both see them (RFC 4034 §6).

import { equalBytes, getU32, joinBytes, scratchBytes, scratchCopy, setU16, setU32 } from "../wire/bytes.ts";
import { CLASS_AFTER_NAME, LENGTH_AFTER_NAME, RECORD_FIXED_SIZE, TTL_AFTER_NAME } from "../wire/header.ts";
import { foldByte, nameEnd, type WireName } from "../wire/name.ts";
import type { WireRecord } from "../wire/records/record.ts";
import { layoutOf, Type } from "../wire/records/types.ts";
import { ORIGINAL_TTL_AT } from "./keys.ts";

/** The types whose names are signed in lower case. NSEC's is not (RFC 6840 §5.1). */
// deno-fmt-ignore
const FOLDED_TYPES: ReadonlySet<number> = new Set([
  Type.NS, Type.MD, Type.MF, Type.CNAME, Type.SOA, Type.MB, Type.MG, Type.MR, Type.PTR, Type.MINFO, Type.MX, Type.RP,
  Type.AFSDB, Type.RT, Type.SIG, Type.PX, Type.NXT, Type.NAPTR, Type.KX, Type.SRV, Type.DNAME, Type.RRSIG,
]);

export function compareBytes(a: Uint8Array, b: Uint8Array): number {
  const shared = Math.min(a.length, b.length);
  for (let at = 0; at < shared; at++) if (a[at] !== b[at]) return a[at] - b[at];
  return a.length - b.length;
}

/** Takes names in lower case, and compares them label by label from the right (RFC 4034 §6.1). */
export function compareNames(a: WireName, b: WireName): number {
  const [ofA, ofB] = [labelsOf(a), labelsOf(b)];
  for (let fromEnd = 1; fromEnd <= Math.min(ofA.length, ofB.length); fromEnd++) {
    const order = compareBytes(ofA[ofA.length - fromEnd], ofB[ofB.length - fromEnd]);
    if (order !== 0) return order;
  }
  return ofA.length - ofB.length;
}

function labelsOf(name: WireName): Uint8Array[] {
  const labels = [];
  for (let at = 0; name[at] > 0; at += name[at] + 1) labels.push(name.subarray(at + 1, at + 1 + name[at]));
  return labels;
}

export function canonicalRdata(type: number, rdata: Uint8Array): Uint8Array {
  if (!FOLDED_TYPES.has(type)) return rdata;
  const copy = scratchCopy(rdata, 0, rdata.length);
  let at = 0;
  for (const field of layoutOf(type)?.throughNames ?? []) {
    if (!field.name) at += field.size ?? copy[at] + 1;
    else for (const end = nameEnd(copy, at); at < end; at++) copy[at] = foldByte(copy[at]);
  }
  return copy;
}

/** The bytes that a signature is made over (RFC 4034 §3.1.8.1). `fields` is the RRSIG's data before the signature. */
export function signedData(fields: Uint8Array, owner: WireName, records: readonly WireRecord[]): Uint8Array {
  const [{ type, class: recordClass }] = records;
  const sorted = records.map(({ rdata }) => canonicalRdata(type, rdata));
  if (sorted.length > 1) sorted.sort(compareBytes);
  const parts = [canonicalRdata(Type.RRSIG, fields)];
  sorted.forEach((rdata, index) => {
    if (index > 0 && equalBytes(rdata, sorted[index - 1])) return;
    const fixed = scratchBytes(RECORD_FIXED_SIZE);
    setU16(fixed, 0, type);
    setU16(fixed, CLASS_AFTER_NAME, recordClass);
    setU32(fixed, TTL_AFTER_NAME, getU32(fields, ORIGINAL_TTL_AT));
    setU16(fixed, LENGTH_AFTER_NAME, rdata.length);
    parts.push(owner, fixed, rdata);
  });
  return joinBytes(parts);
}
