// One version of a zone, as the messages of an AXFR (RFC 5936 §2.2).

import type { RecordTable } from "../../local/tables/record_table.ts";
import type { WireName } from "../../wire/name.ts";
import type { WireRecord } from "../../wire/records/record.ts";
import { Type } from "../../wire/records/types.ts";
import type { TransferWriter } from "./writer.ts";

/** About 256 KiB: all that a transfer holds at a time, and a millisecond's work. */
const MESSAGES_A_PART = 16;

/** A transfer's messages, made as they are asked for. The last of them are the value that is returned. */
export type Parts = Generator<Uint8Array[], Uint8Array[]>;

/** No later write changes it. */
export interface ZoneVersion {
  soa: WireRecord;
  /** The rest of the apex, and any others that `nodes` do not give. */
  records: WireRecord[];
  table: RecordTable;
  /** The apex, and any outside the zone, are passed over. */
  nodes: ArrayLike<number>;
  /** For a table that changes: the head that each node had. */
  heads?: ArrayLike<number>;
}

export function recordsAt(table: RecordTable, name: WireName): WireRecord[] {
  return table.recordsOf(table.names.find(name)).map((record) => table.toWire(record, name));
}

/** For a table that holds one zone and never changes: a file's, or a secondary's copy. */
export function versionOfTable(table: RecordTable, soa: WireRecord): ZoneVersion {
  const records = recordsAt(table, soa.name).filter(({ type }) => type !== Type.SOA);
  return { soa, records, table, nodes: table.names.nodesInOrder() };
}

export function* wholeZone(version: ZoneVersion, writer: TransferWriter): Parts {
  writer.addRecord(version.soa);
  yield* someRecords(version.records, writer);
  for (let next = 0; (next = fillPart(version, next, writer)) < version.nodes.length;) yield writer.full.splice(0);
  return lastPart(version.soa, writer);
}

export function* someRecords(records: Iterable<WireRecord>, writer: TransferWriter): Generator<Uint8Array[]> {
  for (const record of records) {
    writer.addRecord(record);
    if (writer.full.length >= MESSAGES_A_PART) yield writer.full.splice(0);
  }
}

export function lastPart(soa: WireRecord, writer: TransferWriter): Uint8Array[] {
  writer.addRecord(soa);
  writer.flush();
  return writer.full.splice(0);
}

function fillPart({ table, nodes, heads }: ZoneVersion, next: number, writer: TransferWriter): number {
  for (; next < nodes.length && writer.full.length < MESSAGES_A_PART; next++) {
    writer.addName(table, nodes[next], heads ? heads[next] : table.head(nodes[next]));
  }
  return next;
}
