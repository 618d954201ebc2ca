// An update from its bytes to its rcode, in the order of RFC 2136 §3. Only permission comes earlier than it does there,
// so that a change that is not allowed never takes the database's lock.

import { InvalidRecordError, type RecordStore, StoreUnavailableError, type WriteResult } from "../../store/mod.ts";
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
  mayWrite(name: WireName): boolean;
  /** The kind of the zone from outside the database that starts at this name, if there is one. */
  otherZoneAt(name: WireName): "file" | "secondary" | undefined;
  /** Whether the zone is one of `--sign`. */
  isSigned?: boolean;
}

/** Resolves once the update is on disk and served, or else throws an `UpdateFailure`. */
export async function performUpdate(bytes: Uint8Array, options: UpdateOptions): Promise<WriteResult> {
  const update = readUpdate(bytes);
  // A change outside the zone is left to the prescan, which has an rcode of its own for it.
  const forbidden = update.changes.find(({ name }) => isWithin(name, update.zone) && !options.mayWrite(name));
  if (forbidden) {
    const text = `--allow-update does not let this client change ${printName(forbidden.name)}`;
    throw new UpdateFailure(Rcode.REFUSED, text, ErrorCode.PROHIBITED);
  }
  try {
    return await write(update, options);
  } catch (error) {
    if (error instanceof InvalidRecordError) throw new UpdateFailure(Rcode.REFUSED, error.message);
    if (!(error instanceof StoreUnavailableError)) throw error;
    // The cause says where the database is, which is for the log alone.
    const failure = new UpdateFailure(Rcode.SERVFAIL, "the database cannot be used: try again later");
    throw Object.assign(failure, { cause: error });
  }
}

function write(update: Update, { store, otherZoneAt, isSigned }: UpdateOptions): Promise<WriteResult> {
  if (!store) throw notInDatabase(update.zone, otherZoneAt);
  return store.revise({
    names: namesToRead(update),
    decide(recordsOf) {
      const zone = new ZoneDraft(update.zone, { recordsOf, isOtherOrigin: (name) => otherZoneAt(name) !== undefined });
      const apex = zone.at(update.zone);
      const hadKeys = apex.has(Type.DNSKEY);
      if (!apex.has(Type.SOA)) throw notInDatabase(update.zone, otherZoneAt);
      if (apex.has(Type.RRSIG)) {
        const text = `${printName(update.zone)} is signed elsewhere, and a change would make it bogus: use --sign`;
        throw new UpdateFailure(Rcode.REFUSED, text, ErrorCode.NOT_SUPPORTED);
      }
      checkPrerequisites(update.prerequisites, zone);
      applyChanges(update.changes, zone);
      // Such a record would not be served, and would keep the server from starting again.
      if (isSigned && !hadKeys && apex.has(Type.DNSKEY)) {
        const text = `${printName(update.zone)} gets its keys from --sign, and can have no DNSKEY record of its own`;
        throw new UpdateFailure(Rcode.REFUSED, text, ErrorCode.NOT_SUPPORTED);
      }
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
