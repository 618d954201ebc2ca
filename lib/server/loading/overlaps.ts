// Settings that are valid, and yet undo one another by the order in which sources answer.
import type { View } from "../../config/settings.ts";
import { type LocalData, LocalNames } from "../../local/mod.ts";
import { parseRecordLine } from "../../local/record_line.ts";
import { isWildcard } from "../../local/tables/record_table.ts";
import type { Fault } from "../../base/fault.ts";
import { foldName } from "../../wire/name.ts";
import { printName } from "../../wire/text/names.ts";
import { printType, Type } from "../../wire/records/types.ts";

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
