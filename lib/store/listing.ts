// Reading records for people: pages of rows, and zone text.
import { setImmediate } from "node:timers/promises";
import type { Fault } from "../base/fault.ts";
import { Class } from "../wire/codes.ts";
import { shown } from "../wire/errors.ts";
import { printName } from "../wire/text/names.ts";
import { printRdata, printRecord } from "../wire/text/records.ts";
import { printType, Type } from "../wire/records/types.ts";
import type { Connection, Parameter } from "./driver.ts";
import { InvalidRecordError } from "./errors.ts";
import { readName } from "./fields.ts";
import { keyOf, nameOfKey } from "./name_keys.ts";
import { goodRecords, recordOfRow, type Row, rowsOfNames, SELECT_ROWS, unlessInvalid, wholeNames } from "./rows.ts";
import { isSoa } from "./schema.ts";

const DEFAULT_PAGE = 100;
const LARGEST_PAGE = 10_000;
const STRETCH = 10_000;
/** A name in which every byte is escaped. */
const LONGEST_FILTER = 1024;

export interface ListOptions {
  /** Only names that contain this, in any case. */
  name?: string;
  /** Default 100, and 10,000 at most. */
  limit?: number;
  /** The `next` of the page before. */
  after?: string;
}

/** A good row is given in standard form, its name with the final dot. A bad one is given as it stands. */
export interface ListedRecord {
  id: number;
  name: string;
  type: string;
  ttl: number;
  data: string;
}

export interface RecordPage {
  records: ListedRecord[];
  next?: string;
}

export interface ExportOptions {
  /** As in {@link ListOptions}. */
  name?: string;
  fault(fault: Fault): void;
}

function nameFilter(name = ""): { sql: string; parameters: Parameter[] } {
  if (name.length > LONGEST_FILTER || name.includes("\0")) return { sql: "1 = 0", parameters: [] };
  if (name === "") return { sql: "1 = 1", parameters: [] };
  const ascii = /\P{ASCII}/u.test(name) && unlessInvalid(() => keyOf(readName(name))) || name.toLowerCase();
  return { sql: "name_key || '.' LIKE ? ESCAPE '!'", parameters: [`%${ascii.replace(/[!%_]/g, "!$&")}%`] };
}

export async function listPage(connection: Connection, options: ListOptions): Promise<RecordPage> {
  const limit = Math.max(1, Math.min(Math.floor(options.limit || DEFAULT_PAGE), LARGEST_PAGE));
  const filter = nameFilter(options.name);
  const [key, type, id] = options.after ? parseCursor(options.after) : ["", "", -1];
  const rows: Row[] = [];
  // A rare name is sought a stretch at a time, so that no one statement holds the thread or runs out of time.
  for (let from: string | undefined = key; from !== undefined && rows.length <= limit; await setImmediate()) {
    const to: string | undefined = options.name ? await endOfStretch(connection, from) : undefined;
    const range = to === undefined ? [from] : [from, to];
    rows.push(
      ...await connection.query<Row>(
        `${SELECT_ROWS} WHERE ${filter.sql} AND name_key >= ? ${to === undefined ? "" : "AND name_key < ?"}
       AND (name_key, upper(type), id) > (?, ?, ?) ORDER BY name_key, upper(type), id LIMIT ?`,
        [...filter.parameters, ...range, key, type, id, limit + 1 - rows.length],
      ),
    );
    from = to;
  }
  const records = rows.slice(0, limit).map(listed);
  return rows.length > limit ? { records, next: cursorAt(rows[limit - 1]) } : { records };
}

async function endOfStretch(connection: Connection, from: string): Promise<string | undefined> {
  const [row] = await connection.query<{ name_key: string }>(
    `SELECT name_key FROM records WHERE name_key > ? ORDER BY name_key LIMIT 1 OFFSET ${STRETCH}`,
    [from],
  );
  return row?.name_key === from ? undefined : row?.name_key;
}

function listed(row: Row): ListedRecord {
  const record = recordOfRow(row);
  if (!record) return { id: row.id, name: row.name, type: row.type, ttl: Number(row.ttl) || 0, data: row.data };
  const { type, ttl, rdata } = record;
  return {
    id: row.id,
    name: printName(nameOfKey(row.name_key)!),
    type: printType(type),
    ttl,
    data: printRdata(type, rdata),
  };
}

function cursorAt({ name_key: key, type, id }: Row): string {
  const json = JSON.stringify([key, type.replace(/[a-z]+/g, (letters) => letters.toUpperCase()), id]);
  return new TextEncoder().encode(json).toBase64({ alphabet: "base64url", omitPadding: true });
}

function parseCursor(cursor: string): [key: string, type: string, id: number] {
  try {
    const [key, type, id] = JSON.parse(
      new TextDecoder().decode(Uint8Array.fromBase64(cursor, { alphabet: "base64url" })),
    );
    const isText = (value: unknown) => typeof value === "string" && !value.includes("\0");
    if (isText(key) && isText(type) && Number.isSafeInteger(id)) return [key, type, id];
  } catch {
    // Whatever is wrong with it, the remedy is the same.
  }
  throw new InvalidRecordError(`${shown(cursor)} is not a cursor: pass the "next" of a page`, { field: "name" });
}

/** Writes the good records as zone text, in pieces. SOAs come first, where readers of zone files look for them. */
export async function exportText(
  connection: Connection,
  write: (text: string) => Promise<void>,
  options: ExportOptions,
): Promise<void> {
  const filter = nameFilter(options.name);
  for (const soas of [true, false]) {
    const apexes = soas ? `AND name_key IN (SELECT name_key FROM records WHERE ${isSoa()})` : "";
    const sql = `${SELECT_ROWS} WHERE ${filter.sql} ${apexes} ORDER BY name_key, id`;
    for await (const names of wholeNames(connection.scan<Row>(sql, filter.parameters))) {
      let text = "";
      for (const rows of names) {
        const name = nameOfKey(rows[0].name_key)!;
        for (const record of goodRecords(rows, soas ? () => {} : options.fault).sort((a, b) => a.type - b.type)) {
          if (soas === (record.type === Type.SOA)) text += `${printRecord({ ...record, name, class: Class.IN })}\n`;
        }
      }
      if (text) await write(text);
    }
  }
}

/** One set as it is served, in the form in which it can be put back. Nothing if it has no good record. */
export async function readSet(
  connection: Connection,
  key: string,
  type: number,
): Promise<{ ttl: number; data: string[] } | undefined> {
  const rows = (await rowsOfNames(connection, [key])).get(key) ?? [];
  const records = goodRecords(rows, () => {}).filter((record) => record.type === type);
  if (records.length === 0) return undefined;
  return { ttl: Math.min(...records.map(({ ttl }) => ttl)), data: records.map(({ rdata }) => printRdata(type, rdata)) };
}
