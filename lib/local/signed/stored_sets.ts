// Signed sets as a table holds them. In the database a parent and its child can both have records at one name.
import { SIGNER_AT } from "../../dnssec/keys.ts";
import { getU16 } from "../../wire/bytes.ts";
import { sameNameAt, type WireName } from "../../wire/name.ts";
import type { WireRecord } from "../../wire/records/record.ts";
import { Type } from "../../wire/records/types.ts";
import type { Zone } from "../zones/lookup.ts";

/** The zone's own signatures under a head, with the owner and TTL of the record that they cover (RFC 4034 §3). */
export function storedSignatures({ table, origin }: Zone, head: number, covered: WireRecord): WireRecord[] {
  const signatures: WireRecord[] = [];
  for (let record = table.first(head); record; record = table.next(record)) {
    if (table.type(record) !== Type.RRSIG) continue;
    const rdata = table.rdata(record);
    if (getU16(rdata, 0) !== covered.type || !sameNameAt(rdata, SIGNER_AT, origin, 0)) continue;
    signatures.push({ ...covered, type: Type.RRSIG, rdata });
  }
  return signatures;
}

/** A name's first record of a type whose data is wanted, and then its signatures. Nothing unless the zone signs it. */
export function signedRecord(
  zone: Zone,
  name: WireName,
  { type, isWanted }: { type: number; isWanted(rdata: Uint8Array): boolean },
): WireRecord[] | undefined {
  const { table } = zone;
  const head = table.headOf(name);
  for (let record = table.first(head); record; record = table.next(record)) {
    if (table.type(record) !== type || !isWanted(table.rdata(record))) continue;
    const found = table.toWire(record, name);
    const signatures = storedSignatures(zone, head, found);
    return signatures.length > 0 ? [found, ...signatures] : undefined;
  }
  return undefined;
}
