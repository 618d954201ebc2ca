// The state of each zone, for the API and the metrics.

import type { ZoneStatus } from "./backend.ts";
import type { Metric, Sample } from "./exposition.ts";
import type { Call } from "./http/call.ts";

/** So that a host of many zones does not swamp its Prometheus. */
const MAX_ZONES_IN_METRICS = 2000;

export function showZones({ backend }: Call): Response {
  return Response.json({ time: Date.now(), zones: backend.zones.statuses() });
}

export function zoneMetrics(zones: readonly ZoneStatus[]): Metric[] {
  // Those that can expire come first.
  const shown = zones.toSorted((a, b) => Number(b.source === "secondary") - Number(a.source === "secondary"))
    .slice(0, MAX_ZONES_IN_METRICS);
  const labelsOf = ({ name, source, views }: ZoneStatus) => ({ zone: name, source, views: views.join() });
  const each = (read: (zone: ZoneStatus) => number | null): Sample[] =>
    shown.flatMap((zone) => {
      const value = read(zone);
      return value === null ? [] : { labels: labelsOf(zone), value };
    });
  const gauge = (name: string, help: string, samples: Sample[]): Metric => ({ name, type: "gauge", help, samples });
  const ds = shown.flatMap((zone) =>
    zone.ds.map((record) => ({ labels: { ...labelsOf(zone), ds: record.replace(/.*\sDS\s+/, "") }, value: 1 }))
  );
  // deno-fmt-ignore
  return [
    gauge("dnsd_zone_serving", "1 while the zone answers, else 0.", each(({ state }) => Number(state === "serving"))),
    gauge("dnsd_zone_serial", "The serial of the zone's SOA.", each(({ serial }) => serial)),
    gauge("dnsd_zone_fault", "1 if the zone's last refresh or NOTIFY failed, else 0.", each(({ fault }) => Number(fault !== null))),
    gauge("dnsd_zone_transfer_timestamp_seconds", "When a secondary zone last came in, or another went out.", each(({ transferredAt }) => transferredAt && transferredAt / 1000)),
    gauge("dnsd_zone_expiry_timestamp_seconds", "When a secondary zone's copy expires.", each(({ expiresAt }) => expiresAt && expiresAt / 1000)),
    gauge("dnsd_zone_ds_info", "Always 1. The label ds gives a DS record of a zone that dnsd signs.", ds),
  ];
}
