// Writes queries, and removes the oldest.
import { SOURCE_NAMES } from "../../observe/labels.ts";
import type { AnsweredQuery } from "../../observe/query_buffer.ts";
import { maskClient } from "../../observe/query_log.ts";
import { DAY_MS } from "../summary.ts";
import { type HistoryFile, IDS_A_MILLISECOND } from "./file.ts";

export function dayOf(id: number): number {
  return Math.floor(id / IDS_A_MILLISECOND / DAY_MS);
}

/** The bits of a name's `seen`. Clients share theirs, so a bit that is set proves nothing. */
export const sourceBit = (source: number): number => 1 << source % 8;
export const clientBit = (id: number): number => 1 << 8 + id % 23;

export function insertRows(file: HistoryFile, entries: AnsweredQuery[]): void {
  let id = -1;
  for (const entry of entries.toSorted((a, b) => a.time - b.time)) {
    const { time, name, client, source, type, rcode, transport, durationMs, dnssec = null } = entry;
    // An earlier batch may have used this millisecond, as may an earlier pass of a clock that was set back.
    const first = time * IDS_A_MILLISECOND;
    if (id < first) {
      id = file.value("SELECT max(id) FROM queries WHERE id >= ? AND id < ?", first, first + IDS_A_MILLISECOND) ??
        first - 1;
    }
    const clientId = file.value("SELECT id FROM clients WHERE address = ?", client) ??
      Number(file.run("INSERT INTO clients (address) VALUES (?)", client).lastInsertRowid);
    const sourceNumber = SOURCE_NAMES.indexOf(source);
    const nameId = noteName(file, { day: dayOf(++id), name, bits: sourceBit(sourceNumber) | clientBit(clientId) });
    const values = [nameId, clientId, sourceNumber, type, rcode, transport];
    const microseconds = Math.round(durationMs * 1000);
    // Over 1,024 queries in one millisecond run on into the next.
    const insert = "INSERT OR IGNORE INTO queries VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)";
    while (file.run(insert, id, ...values, microseconds, dnssec).changes === 0) id++;
  }
}

/** Returns the name's ID for that day. */
function noteName(file: HistoryFile, { day, name, bits }: { day: number; name: string; bits: number }): number {
  const [row] = file.all<{ id: number; seen: number }>(
    "SELECT id, seen FROM names WHERE day = ? AND name = ?",
    day,
    name,
  );
  if (!row) return Number(file.run("INSERT INTO names VALUES (NULL, ?, ?, ?)", day, name, bits).lastInsertRowid);
  if (bits & ~row.seen) file.run("UPDATE names SET seen = ? WHERE id = ?", row.seen | bits, row.id);
  return row.id;
}

/** Removes up to `most` of the oldest rows from before a time, with what only they refer to. Returns how many. */
export function removeOldest(file: HistoryFile, most: number, before = Infinity): number {
  const removed = file.all<{ name: number; client: number }>(
    "DELETE FROM queries WHERE id IN (SELECT id FROM queries WHERE id < ? ORDER BY id LIMIT ?) RETURNING name, client",
    before * IDS_A_MILLISECOND,
    most,
  );
  for (const column of ["name", "client"] as const) {
    file.run(
      `DELETE FROM ${column}s WHERE id IN (SELECT value FROM json_each(?))
        AND NOT EXISTS (SELECT 1 FROM queries WHERE ${column} = ${column}s.id)`,
      JSON.stringify([...new Set(removed.map((row) => row[column]))]),
    );
  }
  return removed.length;
}

export function maskRows(file: HistoryFile): void {
  for (const { id, address } of file.all<{ id: number; address: string }>("SELECT id, address FROM clients")) {
    if (maskClient(address) !== address) {
      file.run("UPDATE clients SET address = ? WHERE id = ?", maskClient(address), id);
    }
  }
}
