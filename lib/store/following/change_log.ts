// The table `dnsd_changes`, in which triggers note the name of every row that is written, in the order of commits.
import type { Connection } from "../driver.ts";
import { LOG_LENGTH } from "../schema.ts";

export interface LogState {
  /** The number of the latest entry. */
  head: number;
  /** Zones' serials account for the entries up to this one. */
  raised: number;
}

export interface Changes {
  keys: Set<string>;
  /** For a name whose SOA was written: the data that it had before, or "" if it had none. */
  oldSoas: Map<string, string>;
}

export async function logState(connection: Connection): Promise<LogState> {
  const [state] = await connection.query<LogState>(
    `SELECT (SELECT coalesce(max(seq), 0) FROM dnsd_changes) AS head,
       (SELECT serials_raised_through FROM dnsd_schema) AS raised`,
  );
  return state;
}

/** What changed after one entry, up to the head. Nothing if the log cannot tell, and so anything may have. */
export async function changesBetween(
  connection: Connection,
  after: number,
  head: number,
): Promise<Changes | undefined> {
  if (head < after || head - after > LOG_LENGTH) return undefined;
  const entries = await connection.query<{ name_key: string | null; old_soa: string | null }>(
    "SELECT name_key, CAST(old_soa AS TEXT) AS old_soa FROM dnsd_changes WHERE seq > ? ORDER BY seq",
    [after],
  );
  const changes: Changes = { keys: new Set(), oldSoas: new Map() };
  for (const { name_key: key, old_soa: oldSoa } of entries) {
    if (key === null) return undefined;
    changes.keys.add(key);
    if (oldSoa !== null && !changes.oldSoas.has(key)) changes.oldSoas.set(key, oldSoa);
  }
  return changes;
}
