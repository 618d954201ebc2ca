import type { Fault } from "../../base/fault.ts";

/** How many of a file's skipped lines are shown. */
export const MAX_SKIPPED_SHOWN = 5;

export interface Warning extends Fault {
  /** The file does nothing at all. A server starts without it, but `dnsd check` fails. */
  failsCheck?: boolean;
}

/** What came of reading one file. With any fault, there is no value. */
export interface Loaded<Value> {
  value: Value | undefined;
  faults: Fault[];
  warnings: Warning[];
  /** Every file that was read or tried. */
  files: string[];
  /** Of records or rules. */
  count: number;
  skippedLines: number;
}
