/**
 * Queries that were answered, and their totals.
 *
 * @module
 */
export { DeviceNames } from "./device_names.ts";
export { History, type HistoryHost, type HistoryPage } from "./history.ts";
export type { HistoryOverview } from "./overview.ts";
export { type Changes, type Preview, previewOf } from "./preview.ts";
export { HISTORY_FILE } from "./storage/file.ts";
export { readPastQueries } from "./storage/past_queries.ts";
export { RANGE_NAMES } from "./summary.ts";
export { TopTable } from "./top_table.ts";
