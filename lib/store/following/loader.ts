// Rows into a sink: all of them, or those of the names that changed. Both run within a read transaction.
import type { Connection } from "../driver.ts";
import { nameOfKey } from "../name_keys.ts";
import { goodRecords, type Row, rowsOfNames, SELECT_ROWS, wholeNames } from "../rows.ts";
import type { RecordSink } from "./sink.ts";

export async function loadAll(connection: Connection, sink: RecordSink): Promise<void> {
  sink.reset();
  for await (const names of wholeNames(connection.scan<Row>(`${SELECT_ROWS} ORDER BY name_key, id`))) {
    for (const rows of names) loadName(sink, rows[0].name_key, rows);
  }
}

/** The sink hears nothing until all is read, so a failure leaves no half batch in it. */
export async function loadNames(connection: Connection, sink: RecordSink, keys: Set<string>): Promise<void> {
  const names = await rowsOfNames(connection, keys);
  for (const key of keys) loadName(sink, key, names.get(key) ?? []);
}

function loadName(sink: RecordSink, key: string, rows: Row[]): void {
  const records = goodRecords(rows, (fault) => sink.fault(fault));
  const name = nameOfKey(key);
  if (name) sink.replace(name, records);
}
