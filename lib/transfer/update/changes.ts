// The update section (RFC 2136 §3.4). A change that would break the zone is ignored, and the rest are applied.

import { MAX_TTL } from "../../local/mod.ts";
import { identityOf, mayShareName, ONE_A_NAME } from "../../store/mod.ts";
import { equalBytes } from "../../wire/bytes.ts";
import { Class, Rcode } from "../../wire/codes.ts";
import type { WireRecord } from "../../wire/records/record.ts";
import { isLater, serialOf } from "../../wire/records/soa.ts";
import { Type } from "../../wire/records/types.ts";
import { checkNamesSet, failureAt, withValidData } from "./message.ts";
import { type DraftName, setOf, type ZoneDraft } from "./zone_draft.ts";

/** These follow from a zone's other records, and come from its signer. */
const SIGNERS_TYPES = new Set<number>([Type.RRSIG, Type.NSEC, Type.NSEC3]);
/** A WKS record starts with an address and a protocol, and a name has one for each such pair. */
const WKS_KEY_LENGTH = 5;

export function applyChanges(changes: readonly WireRecord[], zone: ZoneDraft): void {
  for (const record of changes.map((each) => prescan(each, zone))) {
    const isApex = zone.isApex(record.name);
    // The DS records at an apex are those of the zone above.
    if (isApex && record.type === Type.DS) continue;
    const sets = zone.edit(record.name);
    if (record.class === Class.IN) addRecord(record, sets);
    else if (record.class === Class.ANY) deleteSets(record.type, sets, isApex);
    else deleteRecord(record, sets, isApex);
  }
}

/** §3.4.1 */
function prescan(record: WireRecord, zone: ZoneDraft): WireRecord {
  zone.checkHolds(record);
  if (record.class === Class.IN) {
    if (SIGNERS_TYPES.has(record.type)) {
      throw failureAt(record, Rcode.REFUSED, "an update cannot sign a zone: use --sign");
    }
    return withValidData({ ...record, ttl: record.ttl > MAX_TTL ? 0 : record.ttl }); // RFC 2181 §8
  }
  if (record.class !== Class.ANY && record.class !== Class.NONE) {
    throw failureAt(record, Rcode.FORMERR, "a change has the class IN, ANY or NONE");
  }
  if (record.ttl !== 0) throw failureAt(record, Rcode.FORMERR, "a deletion has the TTL 0");
  if (record.class === Class.NONE) return withValidData(record);
  checkNamesSet(record);
  return record;
}

/** §3.4.2.2, and RFC 6672 §5.2 for DNAME. */
function addRecord(record: WireRecord, sets: DraftName): void {
  const { type, ttl, rdata } = record;
  if (sets.keys().some((other) => !mayShareName(type, other))) return;
  if (type === Type.SOA) {
    const [old] = sets.get(type)?.records.values() ?? [];
    if (!old || !isLater(serialOf(rdata), serialOf(old.rdata))) return;
  }
  const set = setOf(sets, type);
  if (ONE_A_NAME.has(type)) set.records.clear();
  if (type === Type.WKS) {
    const key = rdata.subarray(0, WKS_KEY_LENGTH);
    for (const [identity, old] of set.records) {
      if (equalBytes(old.rdata.subarray(0, WKS_KEY_LENGTH), key)) set.records.delete(identity);
    }
  }
  set.records.set(identityOf(record), record);
  set.ttl = ttl;
}

/** §3.4.2.3 */
function deleteSets(type: number, sets: DraftName, isApex: boolean): void {
  for (const each of type === Type.ANY ? sets.keys() : [type]) {
    if (!isApex || each !== Type.SOA && each !== Type.NS && each !== Type.DS) sets.delete(each);
  }
}

/** §3.4.2.4 */
function deleteRecord(record: WireRecord, sets: DraftName, isApex: boolean): void {
  const records = sets.get(record.type)?.records;
  if (!records || record.type === Type.SOA || isApex && record.type === Type.NS && records.size === 1) return;
  records.delete(identityOf(record));
  if (records.size === 0) sets.delete(record.type);
}
