// What a batch of changed names does to each zone. Nothing here is kept.

import type { LiveRecords, StoredRecord } from "../../local/mod.ts";
import { bytesAsKey } from "../../wire/bytes.ts";
import { Class } from "../../wire/codes.ts";
import { parentOf, sameName, type WireName } from "../../wire/name.ts";
import type { WireRecord } from "../../wire/records/record.ts";
import { Type } from "../../wire/records/types.ts";

/** What a parent holds at the apex of its child (RFC 4035 §2.4). */
const TYPES_AT_CUT = new Set<number>([Type.NS, Type.DS, Type.NSEC, Type.RRSIG]);

export interface NameChange {
  name: WireName;
  removed: WireRecord[];
  added: WireRecord[];
}

export interface ZoneChange {
  origin: WireName;
  /** Nothing for a new zone. */
  from?: WireRecord;
  /** Nothing for a zone that is gone. */
  to?: WireRecord;
  /** Without the SOA. */
  removed: WireRecord[];
  added: WireRecord[];
  /** False where a zone below it came or went or has another delegation, which the two lists do not show. */
  isComplete: boolean;
}

/** Copies the data, so that no table is kept alive by it. A record with another TTL is another record. */
export function compareName(
  name: WireName,
  before: readonly StoredRecord[],
  after: readonly StoredRecord[],
): NameChange {
  const textOf = ({ type, ttl, rdata }: StoredRecord) => `${type} ${ttl} ${bytesAsKey(rdata)}`;
  const only = (these: readonly StoredRecord[], others: readonly StoredRecord[]) => {
    const known = new Set(others.map(textOf));
    return these.filter((record) => !known.has(textOf(record))).map((record) => copyOf(name, record));
  };
  return { name, removed: only(before, after), added: only(after, before) };
}

export function soaAt(records: LiveRecords, name: WireName): WireRecord | undefined {
  const soa = records.recordsOf(name).find(isSoa);
  return soa && copyOf(name, soa);
}

/** Takes the records as they are after the whole batch, which has each name once. */
export function changesByZone(changes: readonly NameChange[], records: LiveRecords): Iterable<ZoneChange> {
  const zones = new Map<string, ZoneChange>();
  const oldSoas = new Map<string, WireRecord | undefined>();
  for (const { name, removed, added } of changes) {
    if (removed.some(isSoa) || added.some(isSoa)) oldSoas.set(bytesAsKey(name), removed.find(isSoa));
  }
  const zoneAt = (origin: WireName) => {
    const key = bytesAsKey(origin);
    if (!zones.has(key)) {
      const to = soaAt(records, origin);
      const from = oldSoas.has(key) ? oldSoas.get(key) : to;
      zones.set(key, { origin, from, to, removed: [], added: [], isComplete: true });
    }
    return zones.get(key)!;
  };
  for (const change of changes) {
    const origins = upward(change.name).filter((name) => records.isOrigin(name) || oldSoas.has(bytesAsKey(name)));
    const [own, ...above] = origins;
    if (!own || change.removed.length + change.added.length === 0) continue;
    const zone = zoneAt(own);
    for (const record of change.removed) if (!isSoa(record)) zone.removed.push(record);
    for (const record of change.added) if (!isSoa(record)) zone.added.push(record);
    if (above.length === 0 || zone.from && zone.to && !changesDelegation(change, own, records)) continue;
    for (const origin of above) zoneAt(origin).isComplete = false;
  }
  return zones.values();
}

function changesDelegation({ name, removed, added }: NameChange, origin: WireName, records: LiveRecords): boolean {
  const types = [...removed, ...added].map(({ type }) => type);
  if (name.length === origin.length && types.some((type) => TYPES_AT_CUT.has(type))) return true;
  return (types.includes(Type.A) || types.includes(Type.AAAA)) &&
    records.recordsOf(origin).some(({ type, rdata }) => type === Type.NS && sameName(rdata, name));
}

function* upward(name: WireName): Generator<WireName> {
  for (; name[0] !== 0; name = parentOf(name)) yield name;
  yield name;
}

function isSoa({ type }: StoredRecord): boolean {
  return type === Type.SOA;
}

function copyOf(name: WireName, { type, ttl, rdata }: StoredRecord): WireRecord {
  return { name, type, class: Class.IN, ttl, rdata: rdata.slice() };
}
