// A changed zone's serial rises, in the SOA's own row, so that all servers and every export agree on it.
import { isLater, serialOf, withSerial } from "../../wire/records/soa.ts";
import { Type } from "../../wire/records/types.ts";
import { printRdata } from "../../wire/text/records.ts";
import type { Connection } from "../driver.ts";
import { readData } from "../fields.ts";
import { type Changes, changesBetween, logState } from "../following/change_log.ts";
import type { SinkRecord } from "../following/sink.ts";
import { keyOf, keysUpward } from "../name_keys.ts";
import { placeholders, recordOfRow, type Row, rowsOfNames, SELECT_ROWS, unlessInvalid } from "../rows.ts";
import { isSoa } from "../schema.ts";

/** With more changed names than this, reading every SOA is cheaper than asking for those above each. */
const FEW_NAMES = 100;

export async function hasZones(connection: Connection): Promise<boolean> {
  return (await connection.query(`SELECT 1 FROM records WHERE ${isSoa()} LIMIT 1`)).length > 0;
}

/** Runs a write, within its transaction, and raises the serials for it and for plain SQL that came before it. */
export async function withSerials(connection: Connection, write?: () => Promise<Changes>): Promise<void> {
  const { head, raised } = await logState(connection);
  if (head !== raised) await raiseSerials(connection, await changesBetween(connection, raised, head));
  const changes = await write?.();
  if (changes?.keys.size) await raiseSerials(connection, changes);
  else if (head === raised) return;
  await connection.query(
    "UPDATE dnsd_schema SET serials_raised_through = (SELECT coalesce(max(seq), 0) FROM dnsd_changes)",
  );
}

/** A new zone keeps its serial, and so does one that its writer raised. Unknown changes raise every zone's. */
async function raiseSerials(connection: Connection, changes: Changes | undefined): Promise<void> {
  const zones = await zonesAround(connection, changes?.keys);
  if (zones.size === 0) return;
  const changed = new Set<string>();
  const delegations = new Map<string, Set<string>>();
  for (const key of changes?.keys ?? zones.keys()) {
    const [apex, parent] = keysUpward(key).filter((above) => zones.has(above));
    if (apex !== undefined) changed.add(apex);
    if (parent === undefined) continue;
    if (!delegations.has(apex)) delegations.set(apex, await delegationKeys(connection, apex));
    if (delegations.get(apex)!.has(key)) changed.add(parent);
  }
  for (const apex of changed) {
    const { rdata, row } = zones.get(apex)!;
    const oldText = changes?.oldSoas.get(apex);
    const old = oldText === undefined ? rdata : unlessInvalid(() => readData(Type.SOA, oldText));
    if (!old || isLater(serialOf(rdata), serialOf(old)) || await isSignedElsewhere(connection, apex)) continue;
    const data = printRdata(Type.SOA, withSerial(rdata, serialOf(old) + 1 >>> 0 || 1)); // Never 0 (RFC 2136 §7.11).
    await connection.lockRows([row]);
    await connection.query("UPDATE records SET data = ? WHERE id = ?", [data, row]);
  }
}

/** A zone's apex and its name servers, whose rows are also the delegation and the glue in the zone above it. */
async function delegationKeys(connection: Connection, apex: string): Promise<Set<string>> {
  const records = (await rowsOfNames(connection, [apex])).get(apex)?.map(recordOfRow) ?? [];
  const servers = records.flatMap((record) => record?.type === Type.NS ? keyOf(record.rdata) : []);
  return new Set(servers.length > 0 ? [apex, ...servers] : []);
}

/** Such a zone's SOA stays as its signer wrote it, or every denial would be bogus. */
async function isSignedElsewhere(connection: Connection, apex: string): Promise<boolean> {
  const sql = `SELECT 1 FROM records WHERE name_key = ? AND upper(type) = 'RRSIG' AND upper(data) LIKE 'SOA %' LIMIT 1`;
  return (await connection.query(sql, [apex])).length > 0;
}

/** The SOA of each zone that may hold one of these names. */
async function zonesAround(connection: Connection, keys?: Set<string>): Promise<Map<string, SinkRecord>> {
  const above = keys && keys.size <= FEW_NAMES ? [...new Set([...keys].flatMap((key) => [...keysUpward(key)]))] : [];
  const among = above.length ? `AND name_key IN (${placeholders(above.length)})` : "";
  const zones = new Map<string, SinkRecord>();
  for (
    const row of await connection.query<Row>(`${SELECT_ROWS} WHERE ${isSoa()} ${among} ORDER BY name_key, id`, above)
  ) {
    const soa = recordOfRow(row);
    if (soa && !zones.has(row.name_key)) zones.set(row.name_key, soa);
  }
  return zones;
}
