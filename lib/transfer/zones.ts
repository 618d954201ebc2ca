// Every zone that is served, whatever its source, as the control thread sees it.

import type { Settings } from "../config/settings.ts";
import { forEachZone, type LocalData, LocalNames, tableOf } from "../local/local_names.ts";
import type { LiveRecords } from "../local/tables/live_records.ts";
import type { RecordTable } from "../local/tables/record_table.ts";
import type { SharedSource } from "../local/tables/table_builder.ts";
import { bytesAsKey } from "../wire/bytes.ts";
import type { WireName } from "../wire/name.ts";
import type { WireRecord } from "../wire/records/record.ts";
import { Type } from "../wire/records/types.ts";

export interface ServedZone {
  /** In lower case. */
  origin: WireName;
  source: "file" | "database" | "secondary";
  /** The same object for as long as a file or a copy has not changed. */
  data?: SharedSource;
  table: RecordTable;
  /** Nothing for a secondary zone whose copy is missing or has expired. */
  soa: WireRecord | undefined;
  /** The names of the views that have it. */
  views: string[];
}

export interface ZoneSources {
  settings: Settings;
  /** For each view, with the secondary zones. */
  local: readonly LocalData[];
  database: LiveRecords | undefined;
}

/** A file that several views share is listed once. */
export function listZones({ settings, local, database }: ZoneSources): ServedZone[] {
  const views = settings.views.map(({ name }) => name);
  const secondaries = new Set(settings.secondary.map(({ zone }) => bytesAsKey(zone)));
  const zones = new Map<SharedSource, ServedZone>();
  local.forEach((data, view) =>
    forEachZone(data, (origin, source) => {
      const describe = (): ServedZone => {
        const table = tableOf(source);
        const kind = secondaries.has(bytesAsKey(origin)) ? "secondary" : "file";
        return { origin, source: kind, data: source, table, soa: soaOf(table, origin), views: [] };
      };
      zones.getOrInsertComputed(source, describe).views.push(views[view]);
    })
  );
  const ofDatabase = database?.origins.map((origin): ServedZone => {
    return { origin, source: "database", table: database.table, soa: soaOf(database.table, origin), views };
  });
  return [...ofDatabase ?? [], ...zones.values()];
}

export function soaOf(table: RecordTable, origin: WireName): WireRecord | undefined {
  const record = table.firstOfType(table.headOf(origin), Type.SOA);
  return record ? table.toWire(record, origin) : undefined;
}

/** The zone of exactly this name that answers in a view. `database` is set if it is one of the database's. */
export function findZone(
  { settings, local, database }: ZoneSources,
  view: string,
  origin: WireName,
): Pick<ServedZone, "table" | "soa"> & { database?: LiveRecords } | undefined {
  if (database?.isOrigin(origin)) return { database, table: database.table, soa: soaOf(database.table, origin) };
  // A reload may have removed the view, and the last is everybody's.
  const zone = new LocalNames(local.at(settings.views.findIndex(({ name }) => name === view))!).zoneOf(origin);
  return zone?.origin.length === origin.length ? { table: zone.table, soa: soaOf(zone.table, origin) } : undefined;
}
