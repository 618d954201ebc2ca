// The changes of an IXFR, gathered beside the copy that they apply to.

import type { Clock } from "../../base/clock.ts";
import { canonicalRdata } from "../../dnssec/canonical.ts";
import { tableOf } from "../../local/local_names.ts";
import type { RecordTable } from "../../local/tables/record_table.ts";
import { bytesAsKey } from "../../wire/bytes.ts";
import { WireError } from "../../wire/errors.ts";
import { isWithin, type WireName } from "../../wire/name.ts";
import type { WireRecord } from "../../wire/records/record.ts";
import { printType } from "../../wire/records/types.ts";
import { printName } from "../../wire/text/names.ts";
import { recordsAt } from "../messages/whole_zone.ts";
import { type Copy, CopyBuilder, slicer } from "./copy.ts";

/** Each record of a changed name is an object here. Past this many, the whole zone is cheaper. */
const MAX_RECORDS = 200_000;
const NODES_A_STEP = 4096;

export class Differences {
  readonly #old: Copy;
  readonly #table: RecordTable;
  /** By name, all the records that a changed one has now. */
  readonly #changed = new Map<string, Map<string, WireRecord>>();
  /** The old table's nodes that those replace. */
  readonly #replaced = new Set<number>();
  #count = 0;

  constructor(old: Copy) {
    this.#old = old;
    this.#table = tableOf(old.data);
    this.#recordsOf(old.soa.name).delete(identityOf(old.soa));
  }

  /** Throws a `WireError` if the record is not there, which shows that the primary's past is not ours. */
  remove(record: WireRecord): void {
    if (!isWithin(record.name, this.#old.soa.name) || this.#recordsOf(record.name).delete(identityOf(record))) return;
    throw new WireError(`it deletes a record that we do not have: ${printName(record.name)} ${printType(record.type)}`);
  }

  add(record: WireRecord): void {
    const records = this.#recordsOf(record.name);
    // The last record of a set gives the set its TTL.
    records.delete(identityOf(record));
    records.set(identityOf(record), record);
  }

  async apply(soa: WireRecord, clock: Clock): Promise<Copy> {
    const [table, builder, pause] = [this.#table, new CopyBuilder(soa, this.#old.count), slicer(clock)];
    const nodes = table.names.nodesInOrder();
    for (let start = 0; start < nodes.length; start += NODES_A_STEP) {
      for (const node of nodes.subarray(start, start + NODES_A_STEP)) {
        if (this.#replaced.has(node)) continue;
        const name = table.names.nameOf(node);
        for (let record = table.first(table.head(node)); record; record = table.next(record)) {
          builder.add(table.toWire(record, name));
        }
      }
      await pause();
    }
    for (const records of this.#changed.values()) for (const record of records.values()) builder.add(record);
    return builder.finish();
  }

  #recordsOf(name: WireName): Map<string, WireRecord> {
    if (++this.#count > MAX_RECORDS) throw new WireError(`the difference touches over ${MAX_RECORDS} records`);
    return this.#changed.getOrInsertComputed(bytesAsKey(name), () => {
      const records = recordsAt(this.#table, name);
      this.#count += records.length;
      this.#replaced.add(this.#table.names.find(name));
      return new Map(records.map((record) => [identityOf(record), record]));
    });
  }
}

/** Neither the TTL nor the letter case of names tells two records apart (RFC 2181 §5). */
function identityOf({ type, rdata }: WireRecord): string {
  return `${type} ${bytesAsKey(canonicalRdata(type, rdata))}`;
}
