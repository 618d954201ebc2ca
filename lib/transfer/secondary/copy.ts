// One version of a secondary zone, in a table like a zone file's. It never changes: each transfer makes a new one.

import type { Clock } from "../../base/clock.ts";
import { type SharedSource, TableBuilder } from "../../local/tables/table_builder.ts";
import { WireError } from "../../wire/errors.ts";
import { isWithin } from "../../wire/name.ts";
import type { WireRecord } from "../../wire/records/record.ts";
import { printName } from "../../wire/text/names.ts";

/** About what a record takes in a zone file, by which a table's size is guessed. */
const TEXT_SIZE = 48;
/** A long piece of work lets the control thread do its other jobs this often. */
const SLICE_MS = 20;

export interface Copy {
  data: SharedSource;
  soa: WireRecord;
  count: number;
}

export class CopyBuilder {
  readonly #soa: WireRecord;
  readonly #records: TableBuilder;
  readonly #place: string;

  /** `expected` is a guess at the number of records. */
  constructor(soa: WireRecord, expected = 0) {
    this.#soa = soa;
    this.#place = `the copy of ${printName(soa.name)}`;
    this.#records = new TableBuilder(Math.max(expected, 16) * TEXT_SIZE);
    this.add(soa);
  }

  /** A primary has no say over names outside its zone, so those are left out. Throws a `ValueError` past 1 GiB. */
  add(record: WireRecord): void {
    if (isWithin(record.name, this.#soa.name)) this.#records.add(record, this.#place, 0);
  }

  /** Throws a `WireError` for records that cannot stand together. */
  finish(): Copy {
    this.#records.formSets((_, message) => {
      throw new WireError(message.replace(` (see ${this.#place})`, ""));
    });
    return { data: this.#records.shared, soa: this.#soa, count: this.#records.count };
  }
}

/** Gives a function to await between the steps of a long piece of work. */
export function slicer(clock: Clock): () => Promise<void> | undefined {
  let since = clock.now();
  return () =>
    clock.now() - since < SLICE_MS ? undefined : new Promise((resolve) => {
      clock.after(0, () => {
        since = clock.now();
        resolve();
      });
    });
}
