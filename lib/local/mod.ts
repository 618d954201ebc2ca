/**
 * Our own names: zone files, hosts files, single records and blocklists, and the rules for looking them up.
 *
 * The main thread loads them into flat shared memory with `LocalLoader` and `LiveRecords`. Workers read that memory
 * through `LocalNames`.
 *
 * @module
 */
export { DEFAULT_TTL, type LocalAnswer } from "./answer.ts";
export { type LiveRecord, LiveRecords, type SharedRecords } from "./tables/live_records.ts";
export type { StoredRecord } from "./tables/record_table.ts";
export { type LoadResult, LocalLoader, type LocalSources } from "./loader.ts";
export { type LocalData, LocalNames } from "./local_names.ts";
export { MAX_TTL, parseRecordLine } from "./record_line.ts";
export { privateZoneAt } from "./reverse_names.ts";
export { loadProofs } from "./signed/dnssec_of.ts";
export { specialName } from "./special_names.ts";
export { parseZone, readZoneFile } from "./zones/parser.ts";
