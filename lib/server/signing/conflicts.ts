// What cannot stand beside signing. Whatever of it gets past the start is left out of answers, so no zone turns bogus.
import { distinct, type Fault } from "../../base/fault.ts";
import type { Settings } from "../../config/settings.ts";
import { type LocalData, LocalNames, type SharedRecords } from "../../local/mod.ts";
import { equalBytes } from "../../wire/bytes.ts";
import type { WireName } from "../../wire/name.ts";
import { Type } from "../../wire/records/types.ts";
import { printName } from "../../wire/text/names.ts";

/** Of the single names in one zone and view. */
const MAX_REPORTED = 10;

export interface Served {
  settings: Settings;
  local: readonly LocalData[];
}

export function signs({ sign }: Settings, zone: WireName | undefined): boolean {
  return zone !== undefined && sign.some((origin) => equalBytes(origin, zone));
}

export function* settingConflicts(settings: Settings, valuePlaces: ReadonlyMap<unknown, string>): Generator<Fault> {
  const transfers = [
    ...settings.allowTransfer.map((value) => ({ value, zone: value.name })),
    ...[...settings.notify, ...settings.secondary].map((value) => ({ value, zone: value.zone })),
  ];
  for (const { value, zone } of transfers) {
    if (!zone || !signs(settings, zone)) continue;
    const message = `${printName(zone)} is signed as it is served, so its other servers would lack the signatures: ` +
      "give them the zone and its key file instead of a transfer, or leave out --sign";
    yield { place: valuePlaces.get(value) ?? "", message };
  }
}

export function dataConflicts({ settings, local }: Served, database?: SharedRecords): Fault[] {
  const views = [...new Set(local)].map((data) => new LocalNames(data, database));
  return distinct(views.flatMap((names) => settings.sign.flatMap((origin) => conflictsIn(names, origin))));
}

function conflictsIn(names: LocalNames, origin: WireName): Fault[] {
  const zone = names.zoneOf(origin);
  if (zone?.origin.length !== origin.length) return [];
  const faults: Fault[] = [];
  const [{ table, apex }, shown] = [zone, printName(origin)];
  const foreign = table.firstOfType(apex, Type.DNSKEY) || table.firstOfType(apex, Type.RRSIG);
  if (foreign) {
    const message = `${shown} has keys or signatures of its own: remove its DNSSEC records, or leave out --sign`;
    faults.push({ place: table.printPlace(foreign), message });
  }
  names.forEachSingle(origin, (name, place) => {
    if (faults.length >= MAX_REPORTED || names.zoneOf(name)?.origin.length !== origin.length) return;
    const message = `${printName(name)} is a single name inside the signed zone ${shown}, so it is not served: ` +
      "put it in the zone instead";
    faults.push({ place, message });
  });
  return faults;
}

/** Those of `--sign` that are in no view's files and not in the database. */
export function absentZones({ settings, local }: Served, database?: SharedRecords): Fault[] {
  const views = [...new Set(local)].map((data) => new LocalNames(data, database));
  const isAbsent = (origin: WireName) => views.every((names) => names.zoneOf(origin)?.origin.length !== origin.length);
  return settings.sign.filter(isAbsent).map((origin) => ({
    place: "--sign",
    message: `there is no zone ${printName(origin)} yet: give it with --zone, or import it into the database`,
  }));
}
