// A database has two version numbers. `dnsd_migrations` lists the steps that it has taken, and `dnsd_schema` has the
// version that a program must know to use it. A step that only adds tables leaves the latter alone, so that older
// servers which share the database still start.
import { reasonOf, UserError } from "../base/fault.ts";
import { log } from "../observe/log.ts";
import type { Connection } from "./driver.ts";
import { StoreUnavailableError } from "./errors.ts";
import { inTransaction } from "./following/channel.ts";

export const SCHEMA_VERSION = 2;

/** One database, as its engine shows it. */
export interface Migratable {
  label: string;
  connection: Connection;
  /** The SQL that leads to version 1, then to version 2, and so on. A released step never changes. */
  steps: string[];
  execute(sql: string): Promise<void>;
  /** The names of dnsd's tables. Throws if the database is another program's. */
  tables(): Promise<string[]>;
}

/** 0 for an empty database. Throws for one that this program must not touch. */
export async function versionOf({ connection, label, tables }: Migratable): Promise<number> {
  const names = await tables();
  if (names.length === 0) return 0;
  const [row] = await connection.query<{ version: number }>("SELECT version FROM dnsd_schema");
  if (row?.version > SCHEMA_VERSION) {
    throw new UserError(
      `${label} has schema version ${row.version}, and this dnsd knows version ${SCHEMA_VERSION}: upgrade dnsd`,
    );
  }
  if (!(row?.version >= 1)) {
    throw new UserError(`${label} has no valid version in its table dnsd_schema: restore it from a backup`);
  }
  if (!names.includes("dnsd_migrations")) return 1;
  const [last] = await connection.query<{ version: number }>("SELECT max(version) AS version FROM dnsd_migrations");
  return last.version;
}

/**
 * Takes the missing steps in one transaction, and gives the version reached. Where that cannot be done, as on a standby
 * or a full disk, a database that has records stays at its version and goes on serving them.
 */
export async function migrate(database: Migratable, found: number): Promise<number> {
  if (found >= SCHEMA_VERSION) return found;
  const { connection, label, steps } = database;
  try {
    await inTransaction(connection, "create", async () => {
      // Another server may have been first.
      for (let version = await versionOf(database) + 1; version <= SCHEMA_VERSION; version++) {
        await database.execute(steps[version - 1]);
        if (version > 1) await database.execute(`INSERT INTO dnsd_migrations VALUES (${version})`);
      }
    });
  } catch (error) {
    if (found === 0 || !(error instanceof StoreUnavailableError)) throw error;
    log.warning("cannot migrate the database, so it holds records alone until the next start", {
      version: found,
      reason: reasonOf(error),
    });
    return found;
  }
  if (found > 0) log.info("migrated the database", { database: label, from: found, to: SCHEMA_VERSION });
  return SCHEMA_VERSION;
}
