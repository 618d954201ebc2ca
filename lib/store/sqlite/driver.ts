import { existsSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { DatabaseSync, type StatementSync } from "node:sqlite";
import { setImmediate, setTimeout } from "node:timers/promises";
import { reasonOf, UserError } from "../../base/fault.ts";
import {
  type Access,
  type ChangeListener,
  type Connection,
  type Driver,
  type DriverOptions,
  type Parameter,
  SCAN_BATCH,
} from "../driver.ts";
import { LockedError, StoreUnavailableError } from "../errors.ts";
import { type Migratable, migrate, SCHEMA_VERSION, versionOf } from "../migration.ts";
import { DatabaseFile, type Handle, isDiskFault } from "./file.ts";
import { SQLITE_STEPS } from "./schema.ts";
import { BLIND_POLL_MS, LogWatch } from "./watch.ts";

/** For a commit that the watch on the log has missed. */
const POLL_MS = 10_000;
const LOCK_RETRY_MS = 10;
const CACHED_STATEMENTS = 32;
const SMALLEST_PAGE = 512;

/** Creates or migrates the file if need be. Gives nothing for a read-only database that is not there yet. */
export async function openSqlite(file: string, options: DriverOptions): Promise<Driver | undefined> {
  // An absolute path keeps SQLite from reading ":memory:" or "file:…" as anything but a file.
  const path = resolve(file);
  if (!checkPath(path, file, options) && options.readOnly) return undefined;
  const databaseFile = new DatabaseFile(path, options.readOnly);
  const connect = (listener?: ChangeListener) =>
    new SqliteConnection(() => databaseFile.open(), file, {
      lockWaitMs: options.lockWaitMs,
      follower: listener && { path, listener },
    });
  const connection = connect();
  const database: Migratable = {
    label: file,
    connection,
    steps: SQLITE_STEPS,
    execute: (sql) => connection.execute(sql),
    tables: () => ourTables(connection, file),
  };
  try {
    let version = await versionOf(database);
    if (!options.readOnly) {
      // With a write-ahead log, readers and the writer never wait for each other.
      await connection.execute("PRAGMA journal_mode = WAL").catch((error) => {
        if (version === 0 || !isDiskFault(error)) throw error;
      });
      version = await migrate(database, version);
    }
    return version === 0 ? undefined : { label: file, version, pollMs: POLL_MS, connect };
  } finally {
    await connection.close();
  }
}

/** Stands in for a database that is only to be read, and does not exist yet. */
export function emptyDatabase(label: string): Driver {
  const open = () => {
    const database = new DatabaseSync(":memory:");
    database.exec(SQLITE_STEPS.join(""));
    return { database, isExclusive: false, check() {}, close: () => database.close() };
  };
  return {
    label,
    version: SCHEMA_VERSION,
    pollMs: POLL_MS,
    connect: () => new SqliteConnection(open, label, { lockWaitMs: 0 }),
  };
}

/** Whether the file exists. */
function checkPath(path: string, file: string, { readOnly }: DriverOptions): boolean {
  let stat;
  try {
    stat = statSync(path, { throwIfNoEntry: false });
  } catch (error) {
    throw new UserError(`cannot open the database ${file}: ${reasonOf(error)}`);
  }
  if (!stat && !readOnly && !existsSync(dirname(path))) {
    throw new UserError(`cannot create the database ${file}: create its folder first`);
  }
  // SQLite would take a file of one byte for an empty database, and write over it.
  if (stat && (!stat.isFile() || stat.size > 0 && stat.size < SMALLEST_PAGE)) throw notOurs(file);
  return stat !== undefined;
}

async function ourTables(connection: Connection, file: string): Promise<string[]> {
  const names = (await connection.query<{ name: string }>("SELECT name FROM sqlite_schema")).map(({ name }) => name);
  if (names.length > 0 && !names.includes("dnsd_schema")) throw notOurs(file);
  return names;
}

function notOurs(file: string): UserError {
  return new UserError(`${file} is not a dnsd database: name a new file, and dnsd will create it`);
}

interface ConnectionOptions {
  lockWaitMs: number;
  follower?: { path: string; listener: ChangeListener };
}

class SqliteConnection implements Connection {
  readonly #open: () => Handle;
  readonly #label: string;
  readonly #options: ConnectionOptions;
  readonly #statements = new Map<string, StatementSync>();
  #handle?: Handle;
  #poll?: ReturnType<typeof setInterval>;
  #watch?: LogWatch;
  #closed = false;

  constructor(open: () => Handle, label: string, options: ConnectionOptions) {
    this.#open = open;
    this.#label = label;
    this.#options = options;
  }

  async begin(access: Access): Promise<void> {
    // Nothing here waits for the event loop, so a queue of writes would otherwise starve it.
    if (access !== "read") await setImmediate();
    await this.execute(access === "read" ? "BEGIN" : "BEGIN IMMEDIATE");
  }

  /** A writer has the whole database. */
  async lockRows(): Promise<void> {}

  execute(sql: string): Promise<void> {
    return this.#attempt((database) => database.exec(sql));
  }

  query<Row>(sql: string, parameters: Parameter[] = []): Promise<Row[]> {
    return this.#attempt((database) => {
      let statement = this.#statements.get(sql);
      if (!statement) {
        if (this.#statements.size >= CACHED_STATEMENTS) this.#statements.clear();
        this.#statements.set(sql, statement = database.prepare(sql));
      }
      return statement.all(...parameters) as Row[];
    });
  }

  async *scan<Row>(sql: string, parameters: Parameter[] = []): AsyncIterable<Row[]> {
    const rows = await this.#attempt((database) => database.prepare(sql).iterate(...parameters));
    try {
      for (let done = false; !done; await setImmediate()) {
        yield await this.#attempt(() => {
          const batch: Row[] = [];
          while (!done && batch.length < SCAN_BATCH) {
            const next = rows.next();
            if (next.done) done = true;
            else batch.push(next.value as Row);
          }
          return batch;
        });
      }
    } finally {
      if (!this.#closed) rows.return?.();
    }
  }

  commit(): Promise<void> {
    return this.#attempt((database) => {
      this.#handle?.check();
      database.exec("COMMIT");
      this.#handle?.check();
    });
  }

  rollback(): Promise<void> {
    return this.#handle?.database.isTransaction ? this.execute("ROLLBACK").catch(() => {}) : Promise.resolve();
  }

  close(): Promise<void> {
    this.#closed = true;
    clearInterval(this.#poll);
    this.#watch?.close();
    this.#release();
    return Promise.resolve();
  }

  #release(): void {
    this.#statements.clear();
    this.#handle?.close();
    this.#handle = undefined;
  }

  #run<T>(action: (database: DatabaseSync) => T): T {
    const { database, isExclusive, check } = this.#handle ??= this.#open();
    try {
      if (!database.isTransaction) check();
      const result = action(database);
      this.#follow(isExclusive);
      return result;
    } finally {
      // The next use finds out whether there is room on the disk again.
      if (isExclusive && !database.isTransaction) this.#release();
    }
  }

  /** Comes after the first read, by when the log exists. That of an exclusive connection does not last. */
  #follow(isExclusive: boolean): void {
    const { follower } = this.#options;
    if (!follower || this.#watch) return;
    if (isExclusive) return void (this.#poll ??= setInterval(follower.listener.changed, BLIND_POLL_MS));
    clearInterval(this.#poll);
    this.#watch = new LogWatch(follower.path, follower.listener.changed);
  }

  /** SQLite's own busy handler would sleep on this thread, so a lock is awaited here instead. */
  async #attempt<T>(action: (database: DatabaseSync) => T): Promise<T> {
    for (const deadline = performance.now() + this.#options.lockWaitMs;; await setTimeout(LOCK_RETRY_MS)) {
      if (this.#closed) throw new StoreUnavailableError(`the database ${this.#label} is closed`);
      try {
        return this.#run(action);
      } catch (error) {
        const reason = reasonOf(error);
        if (reason.includes("file is not a database")) throw notOurs(this.#label);
        if (!reason.includes("database is locked")) {
          throw new StoreUnavailableError(`cannot use the database ${this.#label}: ${reason}`);
        }
        if (performance.now() >= deadline) throw new LockedError(this.#label, 0);
      }
    }
  }
}
