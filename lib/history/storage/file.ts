// The history's SQLite file: its format, and how it is opened.
import { DatabaseSync, type StatementSync } from "node:sqlite";
import { reasonOf, UserError } from "../../base/fault.ts";
import { log } from "../../observe/log.ts";

export const HISTORY_FILE = "history.db";

/** "dnsh" */
const APPLICATION_ID = 0x646e7368;
const VERSION = 1;
/** A query's ID is its time in milliseconds times this, plus what tells it from others of that time. */
export const IDS_A_MILLISECOND = 1024;

// A name has a new row each day, so that a commit changes only the end of the index by name, and few pages. Its
// `seen` has the bits of its queries' sources and clients, by which a search passes over most names.
// `source` is a number of observe/labels.ts. An address has several rows once masking has made several alike.
const SCHEMA = `
  CREATE TABLE queries (id INTEGER PRIMARY KEY, name INTEGER NOT NULL, client INTEGER NOT NULL,
    source INTEGER NOT NULL, type TEXT NOT NULL, rcode TEXT NOT NULL, transport TEXT NOT NULL,
    microseconds INTEGER NOT NULL, dnssec TEXT);
  CREATE INDEX queries_by_name ON queries (name, source, client);
  CREATE INDEX queries_by_client ON queries (client, source);
  CREATE INDEX queries_by_source ON queries (source);
  CREATE TABLE names (id INTEGER PRIMARY KEY, day INTEGER NOT NULL, name TEXT NOT NULL, seen INTEGER NOT NULL);
  CREATE INDEX names_by_day ON names (day, name, seen);
  CREATE TABLE clients (id INTEGER PRIMARY KEY, address TEXT NOT NULL);
  CREATE INDEX clients_by_address ON clients (address);
  CREATE TABLE summaries (range TEXT NOT NULL, start INTEGER NOT NULL, client TEXT NOT NULL,
    is_sampled INTEGER NOT NULL, totals TEXT NOT NULL, lists TEXT NOT NULL, UNIQUE (range, start, client));
  PRAGMA application_id = ${APPLICATION_ID};
  PRAGMA user_version = ${VERSION};`;

// The cache holds a minute's changes, so nothing is written before the commit. A power cut loses the latest commits
// at worst. What is deleted is overwritten where that costs no further write.
const PRAGMAS = `PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA cache_size = -8192;
  PRAGMA journal_size_limit = 8388608; PRAGMA secure_delete = FAST; PRAGMA temp_store = MEMORY;`;

const SIDE_FILES = ["-wal", "-shm"];

type Value = string | number | null;

export function isDamage(error: unknown): boolean {
  return error instanceof SyntaxError ||
    /malformed|not a database|unsupported file format|no such (table|column|index)/.test(reasonOf(error));
}

export class HistoryFile implements Disposable {
  readonly #database: DatabaseSync;
  /** Keyed by their text, so bounded by the source. */
  readonly #statements = new Map<string, StatementSync>();

  /** Without a `path` it is in memory. Throws a `UserError` for a file of another program or a later version. */
  constructor(path: string | undefined, { isReadOnly = false } = {}) {
    if (path && !isReadOnly) createPrivately(path);
    this.#database = new DatabaseSync(path ?? ":memory:");
    try {
      this.exec(isReadOnly ? "PRAGMA query_only = true; PRAGMA busy_timeout = 2000" : "PRAGMA busy_timeout = 200");
      const isNew = this.value("SELECT count(*) FROM sqlite_schema") === 0;
      if (!isNew) this.#checkVersion();
      if (isReadOnly) return;
      if (isNew) this.exec("PRAGMA auto_vacuum = INCREMENTAL");
      this.exec(PRAGMAS);
      if (isNew) this.exec(`BEGIN; ${SCHEMA} COMMIT;`);
    } catch (error) {
      this.#database.close();
      throw error;
    }
  }

  get isInTransaction(): boolean {
    return this.#database.isTransaction;
  }

  /** Without the pages that are free. */
  get bytes(): number {
    const [pages, free, size] = ["page_count", "freelist_count", "page_size"].map((name) =>
      this.value(`PRAGMA ${name}`)
    );
    return (pages! - free!) * size!;
  }

  exec(sql: string): void {
    this.#database.exec(sql);
  }

  run(sql: string, ...values: Value[]): { changes: number | bigint; lastInsertRowid: number | bigint } {
    return this.#prepared(sql).run(...values);
  }

  all<Row>(sql: string, ...values: Value[]): Row[] {
    return this.#prepared(sql).all(...values) as Row[];
  }

  iterate<Row>(sql: string, ...values: Value[]): Iterable<Row> {
    return this.#prepared(sql).iterate(...values) as Iterable<Row>;
  }

  /** The first column of the first row, which must be a number or null. */
  value(sql: string, ...values: Value[]): number | undefined {
    const row = this.#prepared(sql).get(...values);
    return (row && Object.values(row)[0]) as number | null ?? undefined;
  }

  /** Gives free pages back to the disk: all, or at most so many. Each step of the statement frees one. */
  releaseFreePages(most = 0): void {
    this.all(`PRAGMA incremental_vacuum(${most})`);
  }

  /** A replaced value lingers in free pages and in the gaps of used ones, so the tables of addresses are laid anew. */
  eraseOldAddresses(): void {
    this.exec("PRAGMA secure_delete = ON");
    try {
      for (const table of ["clients", "summaries"]) {
        this.exec(`CREATE TEMP TABLE kept AS SELECT * FROM ${table}; DELETE FROM ${table};
          INSERT INTO ${table} SELECT * FROM kept; DROP TABLE kept;`);
      }
      this.releaseFreePages();
    } finally {
      this.exec("PRAGMA secure_delete = FAST");
    }
  }

  [Symbol.dispose](): void {
    if (this.#database.isOpen) this.#database.close();
  }

  #prepared(sql: string): StatementSync {
    return this.#statements.getOrInsertComputed(sql, () => this.#database.prepare(sql));
  }

  #checkVersion(): void {
    if (this.value("PRAGMA application_id") !== APPLICATION_ID) {
      throw new UserError("it is another program's database: move it away");
    }
    const version = this.value("PRAGMA user_version");
    if (version !== VERSION) {
      throw new UserError(`it has version ${version}, and this dnsd reads ${VERSION}: upgrade dnsd, or move it away`);
    }
  }
}

/** SQLite gives its side files the same mode. Closing a file that SQLite has open would drop its locks. */
function createPrivately(path: string): void {
  try {
    Deno.openSync(path, { write: true, createNew: true, mode: 0o600 }).close();
  } catch (error) {
    if (!(error instanceof Deno.errors.AlreadyExists)) throw error;
  }
}

/** Makes way for a new file, and returns where the old one is. Only the latest is kept. */
export function setAside(path: string): string {
  Deno.renameSync(path, `${path}.damaged`);
  for (const suffix of SIDE_FILES) removeIfThere(path + suffix);
  return `${path}.damaged`;
}

export function removeHistory(path: string): void {
  for (const suffix of ["", ".damaged", ...SIDE_FILES]) removeIfThere(path + suffix);
}

/** A reader in another process makes this file to ask for a commit, and the server removes it after one. */
export function commitRequestOf(path: string): string {
  return `${path}.commit`;
}

export function removeIfThere(path: string): void {
  try {
    Deno.removeSync(path);
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return;
    log.warning("a file of the history was not removed", { path, reason: reasonOf(error) });
  }
}
