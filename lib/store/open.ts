import { type Environment, processEnvironment } from "../config/variables.ts";
import type { HostLookup } from "../base/host_lookup.ts";
import { UserError } from "../base/fault.ts";
import { redactUrl } from "../base/secrets.ts";
import { RecordStore } from "./record_store.ts";

export interface OpenOptions {
  /** Creates and changes nothing. A database that is not there yet reads as empty. */
  readOnly?: boolean;
  /** How long a write waits for another writer. Default: 2 s. */
  lockWaitMs?: number;
  /** Finds PostgreSQL's hosts. Default: the system's resolver. */
  lookup?: HostLookup;
  /** Holds the PG* variables. Default: this process's. */
  environment?: Environment;
}

export function isDatabaseUrl(location: string): boolean {
  return /^postgres(ql)?:\/\//i.test(location);
}

/** Opens a SQLite file or a `postgres://` URL, and creates the schema on first use. */
export async function openStore(location: string, options: OpenOptions = {}): Promise<RecordStore> {
  const { readOnly = false, lockWaitMs = 2000, lookup, environment = processEnvironment } = options;
  const label = redactUrl(location);
  if (!isDatabaseUrl(location) && /^$|^[a-z][\w+.:-]+:\/|^\w+=.* \w+=/i.test(location)) {
    throw new UserError(`"${label}" is not a database: give a file, or a URL that starts with postgres://`);
  }
  const open = isDatabaseUrl(location)
    ? (await import("./postgres/driver.ts")).openPostgres
    : (await import("./sqlite/driver.ts")).openSqlite;
  const driver = await open(location, { readOnly, lockWaitMs, lookup, environment }) ??
    (await import("./sqlite/driver.ts")).emptyDatabase(label);
  return new RecordStore(driver, readOnly);
}
