// A write that depends on what it finds: it reads some names and decides on their records within one turn as writer.

import type { WireName } from "../../wire/name.ts";
import type { Connection } from "../driver.ts";
import { keyOf } from "../name_keys.ts";
import { goodRecords, rowsOfNames } from "../rows.ts";
import { type NewRecord, replaceAll } from "./edits.ts";
import { applyWrite, type WriteResult } from "./writer.ts";

export interface Revision {
  /** All that `decide` may read or change. */
  names: readonly WireName[];
  /** Gives the whole new contents of the names that change. It may be called again. If it throws, nothing is written. */
  decide(recordsOf: (name: WireName) => NewRecord[]): Iterable<{ name: WireName; records: NewRecord[] }>;
}

/** Carries out a revision, within a transaction. */
export function applyRevision(connection: Connection, { names, decide }: Revision): Promise<WriteResult> {
  const contents = new Map<string, NewRecord[]>();
  return applyWrite(connection, {
    async prepare() {
      const rows = await rowsOfNames(connection, new Set(names.map(keyOf)));
      const recordsOf = (name: WireName) => goodRecords(rows.get(keyOf(name)) ?? [], () => {});
      for (const { name, records } of decide(recordsOf)) contents.set(keyOf(name), records);
    },
    keys: () => contents.keys(),
    edit: (key, rows) => replaceAll(key, rows, contents.get(key)!),
  });
}
