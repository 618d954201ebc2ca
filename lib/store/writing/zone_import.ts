import { type Fault, printFault, UserError } from "../../base/fault.ts";
import { readZoneFile } from "../../local/zones/parser.ts";
import type { WireName } from "../../wire/name.ts";
import { Type } from "../../wire/records/types.ts";
import { keyOf, keysUpward } from "../name_keys.ts";
import { RecordBatch } from "./record_batch.ts";

export interface ImportOptions {
  origin?: WireName;
  /** Hears how many records have been read so far. */
  progress?(read: number): void;
}

/** Reads a zone file for an import, or throws a `UserError` with all its faults. */
export function readImport(path: string, options: ImportOptions = {}): { batch: RecordBatch; warnings: Fault[] } {
  const batch = new RecordBatch();
  const zones = new Set<string>();
  const { faults, warnings } = readZoneFile(path, (record, file, line) => {
    batch.add(record, file, line);
    if (record.type === Type.SOA) zones.add(keyOf(record.name));
    options.progress?.(batch.size);
  }, { origin: options.origin });
  if (faults.length) throw new UserError([...faults.map(printFault), "nothing was imported"].join("\n"));

  // An export mixes zones and single names, but in a zone's own file such a name is usually a slip.
  const stray = zones.size ? Iterator.from(batch.keys()).find((key) => !isInZones(key, zones)) : undefined;
  if (stray !== undefined) {
    const message = `${stray}. is outside the file's zones: it and any others like it are imported as single names`;
    warnings.push({ place: batch.placeOf(stray, 0), message });
  }
  return { batch, warnings };
}

function isInZones(key: string, zones: Set<string>): boolean {
  return keysUpward(key).some((above) => zones.has(above));
}
