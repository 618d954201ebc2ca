// What must hold before an update is applied (RFC 2136 §3.2).

import { identityOf } from "../../store/mod.ts";
import { bytesAsKey } from "../../wire/bytes.ts";
import { Class, Rcode } from "../../wire/codes.ts";
import type { WireRecord } from "../../wire/records/record.ts";
import { Type } from "../../wire/records/types.ts";
import { checkNamesSet, failureAt, withValidData } from "./message.ts";
import type { ZoneDraft } from "./zone_draft.ts";

export function checkPrerequisites(prerequisites: readonly WireRecord[], zone: ZoneDraft): void {
  const spelledOut: WireRecord[] = [];
  for (const record of prerequisites) {
    if (record.ttl !== 0) throw failureAt(record, Rcode.FORMERR, "a prerequisite has the TTL 0");
    zone.checkHolds(record);
    if (record.class === Class.IN) spelledOut.push(withValidData(record));
    else if (record.class === Class.ANY || record.class === Class.NONE) checkExistence(record, zone);
    else throw failureAt(record, Rcode.FORMERR, "a prerequisite has the class IN, ANY or NONE");
  }
  for (const set of Map.groupBy(spelledOut, ({ name, type }) => `${type} ${bytesAsKey(name)}`).values()) {
    const wanted = new Set(set.map(identityOf));
    const found = zone.at(set[0].name).get(set[0].type)?.records;
    if (found?.size !== wanted.size || !wanted.isSubsetOf(found)) {
      throw failureAt(set[0], Rcode.NXRRSET, "the set is not as the prerequisite has it");
    }
  }
}

/** Only a name's own records count: no wildcard, alias or name below it (§1.1.3, §1.1.4 and §2.4.4). */
function checkExistence(record: WireRecord, zone: ZoneDraft): void {
  checkNamesSet(record);
  const sets = zone.at(record.name);
  const isOfName = record.type === Type.ANY;
  const exists = isOfName ? sets.size > 0 : sets.has(record.type);
  if (record.class === Class.ANY && !exists) {
    throw failureAt(record, isOfName ? Rcode.NXDOMAIN : Rcode.NXRRSET, "it must exist, and does not");
  }
  if (record.class === Class.NONE && exists) {
    throw failureAt(record, isOfName ? Rcode.YXDOMAIN : Rcode.YXRRSET, "it must not exist, and does");
  }
}
