import type { Fault } from "../../base/fault.ts";
import type { WireName } from "../../wire/name.ts";
import type { RuleSet } from "../rules/rule_store.ts";

export interface SinkRecord {
  type: number;
  ttl: number;
  rdata: Uint8Array;
  /** The `id` of its row. */
  row: number;
}

/** Whoever serves the records. Batches never overlap. */
export interface RecordSink {
  /** All the good records that this name, in lower case, has now. */
  replace(name: WireName, records: SinkRecord[]): void;
  /** A full load begins. One that fails is never published, and the next batch begins with `reset` again. */
  reset(): void;
  /** The batch is complete, and resolves when it is served. After plain SQL, serials may rise in a later one. */
  publish(areSerialsRaised: boolean): Promise<void>;
  /** All the rules and pauses, at first and after each change. Resolves when they are served. */
  publishRules?(rules: RuleSet): Promise<void>;
  /** A bad row, which was skipped. */
  fault(fault: Fault): void;
}
