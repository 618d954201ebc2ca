import { printRdata } from "../../wire/text/records.ts";
import { printType, Type } from "../../wire/records/types.ts";
import type { Changes } from "../following/change_log.ts";
import type { Connection, Parameter } from "../driver.ts";
import type { Edit } from "./edits.ts";
import { batchesOf, placeholders, recordOfRow, type Row, rowsOfNames } from "../rows.ts";
import { withSerials } from "./serials.ts";

export interface Write {
  /** Comes first, once the serials account for earlier plain SQL. */
  prepare?(): Promise<void>;
  /** Called anew each time that the write is tried. */
  keys(): Iterable<string>;
  /** Given the rows that a name has, says what to change. It may throw, and then nothing is written. */
  edit(key: string, rows: Row[]): Edit;
}

/** Counts of rows. */
export interface WriteResult {
  inserted: number;
  removed: number;
}

/** Carries out a write, within a transaction. */
export async function applyWrite(connection: Connection, write: Write): Promise<WriteResult> {
  const result = { inserted: 0, removed: 0 };
  await withSerials(connection, async () => {
    await write.prepare?.();
    const changes: Changes = { keys: new Set(), oldSoas: new Map() };
    for (const keys of batchesOf(write.keys())) {
      const names = await rowsOfNames(connection, keys);
      const ids: number[] = [];
      const values: Parameter[][] = [];
      for (const key of keys) {
        const { remove, insert } = write.edit(key, names.get(key) ?? []);
        if (remove.length || insert.length) changes.keys.add(key);
        if (insert.some(({ type }) => type === Type.SOA)) {
          changes.oldSoas.set(key, remove.find((row) => recordOfRow(row)?.type === Type.SOA)?.data ?? "");
        }
        for (const { id } of remove) ids.push(id);
        for (const { type, ttl, rdata } of insert) {
          values.push([nameText(key), printType(type), ttl, printRdata(type, rdata)]);
        }
      }
      await writeRows(connection, ids, values);
      result.removed += ids.length;
      result.inserted += values.length;
    }
    return changes;
  });
  return result;
}

/** Names are stored as people write them in a WHERE clause: in lower case, without the final dot. */
function nameText(key: string): string {
  return key === "" || key.endsWith("\\") ? `${key}.` : key;
}

async function writeRows(connection: Connection, ids: number[], values: Parameter[][]): Promise<void> {
  for (const batch of batchesOf(ids)) {
    await connection.lockRows(batch);
    await connection.query(`DELETE FROM records WHERE id IN (${placeholders(batch.length)})`, batch);
  }
  for (const batch of batchesOf(values)) {
    const sql = `INSERT INTO records (name, type, ttl, data) VALUES ${placeholders(batch.length, "(?, ?, ?, ?)")}`;
    await connection.query(sql, batch.flat());
  }
}
