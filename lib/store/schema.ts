// What the schemas of both engines share. docs/database.md describes them for users.
import { UserError } from "../base/fault.ts";
import type { Connection } from "./driver.ts";

const SCHEMA_VERSION = 1;

/** The change log keeps at least this many entries. It is written into the triggers, so it is part of the version. */
export const LOG_LENGTH = 10_000;
export const PRUNE_EVERY = 1000;

/** SQL that tells an SOA row. Queries must spell it as the partial index does. */
export function isSoa(type = "type"): string {
  return `upper(${type}) IN ('SOA', 'TYPE6')`;
}

export const INDEXES_AND_VERSION = `
CREATE INDEX records_by_name ON records (name_key);
CREATE INDEX records_zones ON records (name_key) WHERE ${isSoa()};
CREATE TABLE dnsd_schema (version INTEGER NOT NULL, serials_raised_through BIGINT NOT NULL);
INSERT INTO dnsd_schema VALUES (${SCHEMA_VERSION}, 0);`;

export async function checkVersion(connection: Connection, label: string): Promise<void> {
  const [row] = await connection.query<{ version: number }>("SELECT version FROM dnsd_schema");
  if (row?.version === SCHEMA_VERSION) return;
  throw new UserError(
    row?.version > SCHEMA_VERSION
      ? `${label} has schema version ${row.version}, and this dnsd knows version ${SCHEMA_VERSION}: upgrade dnsd`
      : `${label} has no valid version in its table dnsd_schema: restore it from a backup`,
  );
}
