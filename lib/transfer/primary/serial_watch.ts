// Secondaries take a zone only when its serial rises, and to raise it is the step that people forget.

import type { RecordTable } from "../../local/tables/record_table.ts";
import { log } from "../../observe/log.ts";
import { nameEnd } from "../../wire/name.ts";
import { isLater, serialOf } from "../../wire/records/soa.ts";
import { printName } from "../../wire/text/names.ts";
import type { ServedZone } from "../zones.ts";

export class SerialWatch {
  /** By origin and path. */
  #files = new Map<string, ServedZone>();

  /** Takes the zones of files that have secondaries, after each load. */
  update(zones: readonly ServedZone[]): void {
    const earlier = this.#files;
    this.#files = new Map(zones.map((zone) => [`${printName(zone.origin)} ${zone.data?.files[0]}`, zone]));
    for (const [key, zone] of this.#files) {
      const old = earlier.get(key);
      if (!old?.soa || !zone.soa || old.data === zone.data) continue;
      const [serial, oldSerial] = [serialOf(zone.soa.rdata), serialOf(old.soa.rdata)];
      if (isLater(serial, oldSerial) || sumOf(old.table) === sumOf(zone.table)) continue;
      log.warning(
        "a zone file has changed and its serial has not risen, so secondaries keep the old records: raise it",
        {
          zone: printName(zone.origin),
          file: zone.data?.files[0],
          serial,
          oldSerial,
        },
      );
    }
  }
}

/** The sum of a hash of each record, which comments and the order of lines do not change. */
function sumOf(table: RecordTable): number {
  const { bytes } = table.names;
  const mix = (hash: number, value: number) => Math.imul(hash ^ hash >>> 15 ^ value, 0x01000193);
  const mixBytes = (hash: number, start: number, end: number) => {
    for (let at = start; at < end; at++) hash = mix(hash, bytes[at]);
    return hash;
  };
  let sum = 0;
  table.names.forEachNode((node) => {
    const nameAt = table.names.nameAt(node);
    const ofName = mixBytes(1, nameAt, nameEnd(bytes, nameAt));
    for (let record = table.first(table.head(node)); record; record = table.next(record)) {
      const ofFixed = mix(mix(ofName, table.type(record)), table.ttl(record));
      const hash = mixBytes(ofFixed, table.dataAt(record), table.dataAt(record) + table.dataLength(record));
      sum = sum + mix(mix(hash, 0), 0) | 0;
    }
  });
  return sum;
}
