/**
 * Queries that were answered, and their totals.
 *
 * @module
 */
export { History, type HistoryHost, type HistoryPage } from "./history.ts";
export type { HistoryOverview } from "./overview.ts";
export { HISTORY_FILE } from "./storage/file.ts";
export { type PastQuery, readPastQueries } from "./storage/past_queries.ts";
export { RANGE_NAMES } from "./summary.ts";
export { TopTable } from "./top_table.ts";
