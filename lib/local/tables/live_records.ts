// Records that change while they are served. The main thread writes, and workers see each change at once.
import { bytesAsKey } from "../../wire/bytes.ts";
import { ValueError } from "../../wire/errors.ts";
import { countLabels, foldName, type WireName } from "../../wire/name.ts";
import { Type } from "../../wire/records/types.ts";
import { MAX_ORDER_SIZE } from "./name_order.ts";
import { MAX_ARENA_SIZE, nodeSize, type Room, type SharedTable } from "./name_table.ts";
import { Mark, recordSize, type RecordTable, RecordTableWriter, type StoredRecord } from "./record_table.ts";

/** The room that a new table has beyond twice its contents. */
const SPARE: Room = { names: 8 * 1024, bytes: 1024 * 1024 };

export type SharedRecords = SharedTable;

export interface LiveRecord extends StoredRecord {
  /** Its row in the database, for `explain`. */
  row: number;
}

export class LiveRecords {
  readonly counts = { zones: 0, records: 0 };
  /** Rises with each change. */
  version = 0;
  readonly #origins = new Map<string, WireName>();
  #table = new RecordTableWriter(SPARE);

  /** The same object until it is full. A head that was read from it leads to the same records for ever. */
  get table(): RecordTable {
    return this.#table;
  }

  /** The names that have an SOA, in lower case. */
  get origins(): WireName[] {
    return [...this.#origins.values()];
  }

  /** The same object until the table is full. Readers of an earlier one see no later changes. */
  get shared(): SharedRecords {
    return this.#table.names.shared;
  }

  /** Takes a name in lower case. The data are views of shared memory. */
  recordsOf(name: WireName): StoredRecord[] {
    const table = this.#table;
    return table.recordsOf(table.names.find(name, 0)).map((record) => table.toWire(record, name));
  }

  /** Whether this name, in lower case, has an SOA. */
  isOrigin(name: WireName): boolean {
    return (this.#table.headOf(name) & Mark.SOA) !== 0;
  }

  /** Replaces all the records of a name, in one step for readers. Throws a `ValueError` past 1 GiB in all. */
  replace(name: WireName, records: readonly LiveRecord[]): void {
    name = foldName(name);
    if (records.length === 0 && this.#table.headOf(name) === 0) return;
    const names = records.length > 0 ? countLabels(name) + 1 : 0;
    const forNames = names * nodeSize(name.length) + MAX_ORDER_SIZE;
    const bytes = records.reduce((sum, { rdata }) => sum + recordSize(rdata.length), forNames);
    if (!this.#table.names.hasRoom({ names, bytes })) this.#compact({ names, bytes });
    const table = this.#table;
    const old = table.headOf(name) ? table.recordsOf(table.names.add(name)) : [];
    this.counts.records += records.length - old.length;
    if (records.some(({ type }) => type === Type.SOA)) this.#origins.set(bytesAsKey(name), name);
    else if (old.some((record) => table.type(record) === Type.SOA)) this.#origins.delete(bytesAsKey(name));
    this.counts.zones = this.#origins.size;
    this.version++;
    publish(table, name, records.reduceRight((head, record) => table.chain(table.store(record, record.row), head), 0));
  }

  /** Copies what is still in use to a table with as much room again, so that the cost for each write is constant. */
  #compact(needed: Room): void {
    const old = this.#table;
    const used = { ...needed };
    old.names.forEachNode((node) => {
      if (!old.exists(node)) return;
      used.names++;
      used.bytes += nodeSize(old.names.nameOf(node).length);
      for (const record of old.recordsOf(node)) used.bytes += recordSize(old.dataLength(record));
    });
    if (used.bytes + SPARE.bytes > MAX_ARENA_SIZE) throw new ValueError("the database's records are over 1 GiB in all");
    const table = new RecordTableWriter({ names: used.names * 2 + SPARE.names, bytes: used.bytes * 2 + SPARE.bytes });
    const copyBefore = (head: number, record: number) => {
      const copy = { type: old.type(record), ttl: old.ttl(record), rdata: old.rdata(record) };
      return table.chain(table.store(copy, old.place(record)), head);
    };
    old.names.forEachNode((node) => {
      if (old.head(node)) publish(table, old.names.nameOf(node), old.recordsOf(node).reduceRight(copyBefore, 0));
    });
    this.#table = table;
  }
}

function publish(table: RecordTableWriter, name: WireName, head: number): void {
  const node = table.names.add(name);
  const existed = table.exists(node);
  table.setHead(node, head, name);
  if (table.exists(node) !== existed) table.countAbove(name, existed ? -1 : 1);
}
