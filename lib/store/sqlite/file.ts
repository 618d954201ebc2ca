// The database's file. SQLite goes on writing to one that was removed or replaced, so that is watched for here.
import { realpathSync, statSync } from "node:fs";
import { DatabaseSync } from "node:sqlite";
import { reasonOf } from "../../base/fault.ts";

/** An open database. */
export interface Handle {
  database: DatabaseSync;
  /** Then it locks all others out, and is to be closed as soon as it is idle. */
  isExclusive: boolean;
  /** Throws if what is written now would be lost. */
  check(): void;
  close(): void;
}

/** Opening a file to look at it would drop this process's locks on it, and `stat` does not. */
function identityOf(path: string): string | undefined {
  const stat = statSync(path, { throwIfNoEntry: false, bigint: true });
  return stat && `${stat.dev}:${stat.ino}`;
}

export function isDiskFault(error: unknown): boolean {
  return /disk I\/O error|disk is full/.test(reasonOf(error));
}

export class DatabaseFile {
  readonly #path: string;
  readonly #readOnly: boolean;
  #identity?: string;

  constructor(path: string, readOnly: boolean) {
    this.#path = path;
    this.#readOnly = readOnly;
  }

  open(): Handle {
    this.#checkInPlace();
    try {
      return this.#open(false);
    } catch (error) {
      if (!isDiskFault(error)) throw error;
      // A full disk has no room for the log's shared index. An exclusive connection keeps that in its own memory.
      return this.#open(true);
    }
  }

  #open(isExclusive: boolean): Handle {
    const path = this.#path;
    // A read-only connection leaves behind the side files that it made, so a reader asks for one only if it must.
    const mayWrite = Deno.permissions.querySync({ name: "write", path }).state === "granted";
    const database = new DatabaseSync(path, { readOnly: this.#readOnly && !mayWrite });
    try {
      if (isExclusive) database.exec("PRAGMA locking_mode = EXCLUSIVE");
      database.exec(`PRAGMA query_only = ${this.#readOnly}; PRAGMA synchronous = FULL;
        PRAGMA journal_size_limit = 16777216; PRAGMA schema_version`);
      this.#identity ??= identityOf(path);
      const log = `${realpathSync(path)}-wal`;
      const mayLook = Deno.permissions.querySync({ name: "read", path: log }).state === "granted";
      const logIdentity = mayLook ? identityOf(log) : undefined;
      const check = () => {
        this.#checkInPlace();
        if (logIdentity && identityOf(log) !== logIdentity) throw gone("write-ahead log");
      };
      return { database, isExclusive, check, close: () => close(database, check) };
    } catch (error) {
      database.close();
      throw error;
    }
  }

  #checkInPlace(): void {
    if (this.#identity && identityOf(this.#path) !== this.#identity) throw gone("file");
  }
}

function gone(what: string): Error {
  return new Error(`its ${what} was removed or replaced while in use: restart dnsd`);
}

/** SQLite leaves the log of a file that has moved, and would later replay it into the file that took its place. */
function close(database: DatabaseSync, check: () => void): void {
  try {
    check();
  } catch {
    try {
      database.exec("PRAGMA wal_checkpoint(TRUNCATE)");
    } catch {
      // Another connection is busy, and tries again when it closes.
    }
  }
  database.close();
}
