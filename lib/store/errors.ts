import { UserError } from "../base/fault.ts";

export type RecordField = "name" | "type" | "ttl" | "data";

/** A record that cannot be stored. Nothing was written. */
export class InvalidRecordError extends UserError {
  override name = "InvalidRecordError";
  readonly field: RecordField;
  /** Which item of `data` is at fault, where one is. */
  readonly index?: number;

  constructor(message: string, where: { field: RecordField; index?: number }) {
    super(message);
    this.field = where.field;
    this.index = where.index;
  }
}

/** A record that is sound in itself, but cannot stand beside another of its name. */
export class RecordConflictError extends InvalidRecordError {
  override name = "RecordConflictError";
}

/** The database is down, locked, full or too slow. The same request may succeed later. */
export class StoreUnavailableError extends UserError {
  override name = "StoreUnavailableError";
}

/** Another writer holds a lock that could not be awaited. The transaction may be run again until `retryForMs` is over. */
export class LockedError extends StoreUnavailableError {
  readonly retryForMs: number;

  constructor(label: string, retryForMs: number) {
    super(`the database ${label} is locked by another writer: try again later`);
    this.retryForMs = retryForMs;
  }
}
