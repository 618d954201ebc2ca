// Settings that are valid, and yet undo one another by the order in which sources answer.
import { distinct, type Fault } from "../../base/fault.ts";
import type { Settings, View } from "../../config/settings.ts";
import { type LocalData, LocalNames } from "../../local/mod.ts";
import { parseRecordLine } from "../../local/record_line.ts";
import { isWildcard } from "../../local/tables/record_table.ts";
import { foldName } from "../../wire/name.ts";
import { printType, Type } from "../../wire/records/types.ts";
import { printName } from "../../wire/text/names.ts";

/** Types whose loss breaks a zone's mail or services. To override an address is what a single name is for. */
const VITAL_TYPES = [Type.MX, Type.TXT, Type.SRV];

/** Takes a view whose sources have loaded without a fault. */
export function* overlaps(view: View, data: LocalData, valuePlaces: ReadonlyMap<unknown, string>): Generator<Fault> {
  if (data.zones.length === 0) return;
  const names = new LocalNames(data);
  for (const route of view.forward.filter(({ domain }) => names.zone(domain, Type.SOA))) {
    const message = `${
      printName(route.domain)
    } is within one of your zones, which answers first: remove one of the two`;
    yield { place: valuePlaces.get(route) ?? "", message };
  }
  for (const line of view.record) {
    const name = foldName(parseRecordLine(line).name);
    const isHidden = (type: number) => names.zone(name, type)?.answers[0]?.type === type && names.single(name, type);
    const hidden = isWildcard(name) && names.zone(name, Type.SOA)
      ? [`own ${printType(parseRecordLine(line).type)}`]
      : VITAL_TYPES.filter(isHidden).map(printType);
    if (hidden.length === 0) continue;
    const message = `${printName(name)} hides the zone's ${hidden.join(", ")} records: put it in the zone instead`;
    yield { place: valuePlaces.get(line) ?? "", message };
  }
}

/** A secondary zone is in every view, so no file may have it too. */
export function secondaryFaults(
  { secondary }: Settings,
  local: readonly LocalData[],
  valuePlaces: ReadonlyMap<unknown, string>,
): Fault[] {
  const views = secondary.length > 0 ? [...new Set(local)].map((data) => new LocalNames(data)) : [];
  return distinct(secondary.flatMap((primary) =>
    views.flatMap((names) => {
      const zone = names.zoneOf(primary.zone);
      if (zone?.origin.length !== primary.zone.length) return [];
      const file = zone.table.printPlace(zone.table.firstOfType(zone.apex, Type.SOA));
      const message = `the secondary zone ${printName(primary.zone)} is also at ${file}: keep one`;
      return { place: valuePlaces.get(primary) ?? "", message };
    })
  ));
}
