/**
 * Records in SQLite or PostgreSQL: one set of rules over two thin drivers.
 *
 * @module
 */
export { InvalidRecordError, RecordConflictError, StoreUnavailableError } from "./errors.ts";
export type { ListedRecord, ListOptions, RecordPage } from "./listing.ts";
export { isDatabaseUrl, type OpenOptions, openStore } from "./open.ts";
export type { RecordStore } from "./record_store.ts";
export type { RecordSink, SinkRecord } from "./following/sink.ts";
