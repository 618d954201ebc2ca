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
export { type Difference, ZoneHistory } from "./history/zone_history.ts";
export { storedData } from "./fields.ts";
export type { NewRecord } from "./writing/edits.ts";
export type { Revision } from "./writing/revision.ts";
export { identityOf, mayShareName, ONE_A_NAME } from "./writing/rules.ts";
export type { WriteResult } from "./writing/writer.ts";
export type { RuleSet, RuleStore } from "./rules/rule_store.ts";
