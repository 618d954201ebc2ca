import { reasonOf } from "../base/fault.ts";
import { Count, type Counters } from "./counters.ts";
import { log } from "./log.ts";

/** For an exception that nobody expected. It costs one query, and is counted and logged. */
export function reportCrash(counters: Counters, error: unknown): void {
  counters.add(Count.internalErrors);
  log.error("a query failed unexpectedly", { reason: reasonOf(error), stack: (error as Error | undefined)?.stack });
}
