// An update from its bytes to its rcode, in the order of RFC 2136 §3. Only permission comes earlier than it does there,
// so that a stranger can neither probe a zone by prerequisites nor take the database's lock.

import { InvalidRecordError, type RecordStore, StoreUnavailableError } from "../../store/mod.ts";
import { bytesAsKey } from "../../wire/bytes.ts";
import { ErrorCode, Rcode } from "../../wire/codes.ts";
import { isWithin, parentOf, type WireName } from "../../wire/name.ts";
import { Type } from "../../wire/records/types.ts";
import { printName } from "../../wire/text/names.ts";
import { applyChanges } from "./changes.ts";
import { UpdateFailure } from "./failure.ts";
import { readUpdate, type Update } from "./message.ts";
import { checkPrerequisites } from "./prerequisites.ts";
import { ZoneDraft } from "./zone_draft.ts";

export interface UpdateOptions {
  store?: Pick<RecordStore, "revise">;
  /** The client may write at and below these names. */
  allowed: readonly WireName[];
  /** The kind of the zone from outside the database that starts at this name, if there is one. */
  otherZoneAt(name: WireName): "file" | "secondary" | undefined;
}

export interface UpdateOutcome {
  /** Nothing where the message could not be read. */
  zone?: WireName;
  failure?: UpdateFailure;
  /** Counts of rows. */
  inserted: number;
  removed: number;
}

/** Without a failure, the update is on disk and served. */
export async function performUpdate(bytes: Uint8Array, options: UpdateOptions): Promise<UpdateOutcome> {
  let update: Update | undefined;
  try {
    update = readUpdate(bytes);
    checkPermission(update, options.allowed);
    return { zone: update.zone, ...await write(update, options) };
  } catch (error) {
    return { zone: update?.zone, failure: failureOf(error), inserted: 0, removed: 0 };
  }
}

/** A change outside the zone is left to the prescan, which has an rcode of its own for it. */
function checkPermission({ zone, changes }: Update, allowed: readonly WireName[]): void {
  const isAllowed = (name: WireName) => allowed.some((domain) => isWithin(name, domain));
  const forbidden = isAllowed(zone) || allowed.some((domain) => isWithin(domain, zone))
    ? changes.find(({ name }) => isWithin(name, zone) && !isAllowed(name))?.name
    : zone;
  if (!forbidden) return;
  const text = `--allow-update does not let this client change ${printName(forbidden)}`;
  throw new UpdateFailure(Rcode.REFUSED, text, ErrorCode.PROHIBITED);
}

function write(update: Update, { store, otherZoneAt }: UpdateOptions): Promise<{ inserted: number; removed: number }> {
  if (!store) throw notInDatabase(update.zone, otherZoneAt);
  return store.revise({
    names: namesToRead(update),
    decide(recordsOf) {
      const zone = new ZoneDraft(update.zone, { recordsOf, isOtherOrigin: (name) => otherZoneAt(name) !== undefined });
      const apex = zone.at(update.zone);
      if (!apex.has(Type.SOA)) throw notInDatabase(update.zone, otherZoneAt);
      if (apex.has(Type.RRSIG)) {
        const text = `${printName(update.zone)} is signed elsewhere, and a change would make it bogus: use --sign`;
        throw new UpdateFailure(Rcode.REFUSED, text, ErrorCode.NOT_SUPPORTED);
      }
      checkPrerequisites(update.prerequisites, zone);
      applyChanges(update.changes, zone);
      return zone.contents();
    },
  });
}

/** The owners, and the names from each up to the apex, at any of which another zone may start. */
function namesToRead({ zone, prerequisites, changes }: Update): WireName[] {
  const names = new Map([[bytesAsKey(zone), zone]]);
  for (let { name } of [...prerequisites, ...changes].filter(({ name }) => isWithin(name, zone))) {
    for (; !names.has(bytesAsKey(name)); name = parentOf(name)) names.set(bytesAsKey(name), name);
  }
  return [...names.values()];
}

function notInDatabase(zone: WireName, otherZoneAt: UpdateOptions["otherZoneAt"]): UpdateFailure {
  const [name, kind] = [printName(zone), otherZoneAt(zone)];
  if (!kind) return new UpdateFailure(Rcode.NOTAUTH, `there is no zone ${name} here`, ErrorCode.NOT_AUTHORITATIVE);
  const text = kind === "file"
    ? `${name} is a zone file, which dnsd never writes: move it to a database with "dnsd records import"`
    : `${name} is a secondary zone: send the update to its primary`;
  return new UpdateFailure(Rcode.REFUSED, text, ErrorCode.NOT_SUPPORTED);
}

function failureOf(error: unknown): UpdateFailure {
  if (error instanceof UpdateFailure) return error;
  if (error instanceof InvalidRecordError) return new UpdateFailure(Rcode.REFUSED, error.message);
  // The cause says where the database is, which is for the log alone.
  if (error instanceof StoreUnavailableError) {
    const failure = new UpdateFailure(Rcode.SERVFAIL, "the database cannot be used: try again later");
    return Object.assign(failure, { cause: error });
  }
  throw error;
}
