// The table `records`: its rows, and the records that they stand for.
import type { Fault } from "../base/fault.ts";
import { shown } from "../wire/errors.ts";
import { printName } from "../wire/text/names.ts";
import type { Connection } from "./driver.ts";
import { InvalidRecordError } from "./errors.ts";
import { readData, readName, readTtl, readType } from "./fields.ts";
import { keyOf } from "./name_keys.ts";
import { identityOf, NameRules } from "./writing/rules.ts";
import type { SinkRecord } from "./following/sink.ts";

export interface Row {
  id: number;
  name_key: string;
  name: string;
  type: string;
  ttl: string;
  data: string;
}

/** SQLite lets any column hold any kind of value, so all is read as text and judged here. */
export const SELECT_ROWS = `SELECT id, name_key, CAST(name AS TEXT) AS name, CAST(type AS TEXT) AS type,
  CAST(ttl AS TEXT) AS ttl, CAST(data AS TEXT) AS data FROM records`;

const STATEMENT_BATCH = 500;

/** Splits values into lists short enough for one statement. */
export function* batchesOf<T>(values: Iterable<T>): Generator<T[]> {
  let batch: T[] = [];
  for (const value of values) {
    if (batch.push(value) < STATEMENT_BATCH) continue;
    yield batch;
    batch = [];
  }
  if (batch.length) yield batch;
}

export function placeholders(count: number, each = "?"): string {
  return Array(count).fill(each).join(", ");
}

/** The rows of these names, oldest first. */
export async function rowsOfNames(connection: Connection, keys: Iterable<string>): Promise<Map<string, Row[]>> {
  const names = new Map<string, Row[]>();
  for (const batch of batchesOf(keys)) {
    const sql = `${SELECT_ROWS} WHERE name_key IN (${placeholders(batch.length)}) ORDER BY name_key, id`;
    const found = Map.groupBy(await connection.query<Row>(sql, batch), (row) => row.name_key);
    for (const [key, rows] of found) names.set(key, rows);
  }
  return names;
}

/** Joins batches of rows that are ordered by name into batches of whole names. */
export async function* wholeNames(batches: AsyncIterable<Row[]>): AsyncIterable<Row[][]> {
  let current: Row[] = [];
  for await (const batch of batches) {
    const names: Row[][] = [];
    for (const row of batch) {
      if (current.length && current[0].name_key !== row.name_key) {
        names.push(current);
        current = [];
      }
      current.push(row);
    }
    yield names;
  }
  if (current.length) yield [current];
}

const PLAIN_NAME = /^(?:[\w*-]{1,63}\.)*[\w*-]{1,63}\.?$/;
const LONGEST_PLAIN_NAME = 253;

function parseRow(row: Row): SinkRecord {
  if (row.name.length > LONGEST_PLAIN_NAME || !PLAIN_NAME.test(row.name)) {
    // Rows are found by their key, so a name must have just one.
    const name = readName(row.name);
    if (keyOf(name) !== row.name_key) {
      throw new InvalidRecordError(`write the name ${shown(row.name)} as "${printName(name)}"`, { field: "name" });
    }
  }
  const type = readType(row.type);
  return { type, ttl: readTtl(row.ttl), rdata: readData(type, row.data), row: row.id };
}

/** Nothing where the input is bad. */
export function unlessInvalid<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof InvalidRecordError) return undefined;
    throw error;
  }
}

/** Nothing for a bad row. */
export function recordOfRow(row: Row): SinkRecord | undefined {
  return unlessInvalid(() => parseRow(row));
}

/** What to serve from one name's rows. Of two that conflict the older stays, and a repeated one is dropped. */
export function goodRecords(rows: Row[], report: (fault: Fault) => void): SinkRecord[] {
  const records: SinkRecord[] = [];
  const seen = new Set<string>();
  let rules: NameRules | undefined;
  for (const row of rows) {
    try {
      const record = parseRow(row);
      const identity = rows.length > 1 ? identityOf(record) : "";
      if (seen.has(identity)) continue;
      (rules ??= new NameRules(row.name_key)).admit(record);
      seen.add(identity);
      records.push(record);
    } catch (error) {
      if (!(error instanceof InvalidRecordError)) throw error;
      report({ place: `row ${row.id}`, message: error.message });
    }
  }
  return records;
}
