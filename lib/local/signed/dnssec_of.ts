// Which zones are signed, and by whom. All else in this folder is loaded only once a zone needs it.
import { Type } from "../../wire/records/types.ts";
import type { Zone, ZoneDnssec } from "../zones/lookup.ts";

let StoredDnssec: (new (zone: Zone) => ZoneDnssec) | undefined;

export function isSignedElsewhere({ table, apex }: Zone): boolean {
  return table.hasProofs && table.firstOfType(apex, Type.DNSKEY) !== 0 && table.firstOfType(apex, Type.RRSIG) !== 0;
}

/** For a zone that is signed elsewhere. Gives nothing before `loadProofs`. */
export function storedDnssecOf(zone: Zone): ZoneDnssec | undefined {
  return StoredDnssec && new StoredDnssec(zone);
}

export async function loadProofs(): Promise<void> {
  ({ StoredDnssec } = await import("./stored_dnssec.ts"));
}
