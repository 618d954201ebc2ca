// What the store needs of a database engine. The SQL above this line is the same for both, with `?` for parameters.
import type { Environment } from "../config/variables.ts";
import type { HostLookup } from "../base/host_lookup.ts";

export type Parameter = string | number;
export type Access = "read" | "write" | "create";

export interface Connection {
  /** Reads see one snapshot. Writers take turns, and see all that was committed before their turn. */
  begin(access: Access, attempt: number): Promise<void>;
  /** Comes before rows of `records` are changed or deleted. It never waits, but throws a `LockedError`. */
  lockRows(ids: number[]): Promise<void>;
  query<Row>(sql: string, parameters?: Parameter[]): Promise<Row[]>;
  /** Streams a result in batches, within a transaction, and lets the event loop turn between them. */
  scan<Row>(sql: string, parameters?: Parameter[]): AsyncIterable<Row[]>;
  commit(): Promise<void>;
  /** Never fails. */
  rollback(): Promise<void>;
  close(): Promise<void>;
}

export interface ChangeListener {
  /** Something may have been committed. */
  changed(): void;
  /** The connection is gone, and the next may reach a database with another history. */
  lost(): void;
}

export interface Driver {
  /** The file or the URL, without secrets. */
  readonly label: string;
  /** Of the schema. It is behind where the database is only read, or could not be migrated. */
  readonly version: number;
  /** How often to look for changes that nobody announced. */
  readonly pollMs: number;
  /** The connection opens on first use, and again after it is lost. */
  connect(listener?: ChangeListener): Connection;
}

export interface DriverOptions {
  readOnly: boolean;
  /** How long to wait for another writer. */
  lockWaitMs: number;
  lookup?: HostLookup;
  environment: Environment;
}

export const SCAN_BATCH = 2000;
