/**
 * Dynamic updates (RFC 2136) of the database's zones.
 *
 * @module
 */
import { reasonOf } from "../../base/fault.ts";
import type { Settings } from "../../config/settings.ts";
import { type LocalData, LocalNames } from "../../local/mod.ts";
import { log } from "../../observe/log.ts";
import type { RecordStore } from "../../store/mod.ts";
import { printAddress } from "../../wire/address.ts";
import { nameOfCode, Rcode } from "../../wire/codes.ts";
import { sameName } from "../../wire/name.ts";
import { printName } from "../../wire/text/names.ts";
import { mayUpdate } from "../permissions.ts";
import type { Verdict, ZoneRequest } from "../requests.ts";
import { UpdateFailure } from "./failure.ts";
import { performUpdate } from "./update.ts";

/** For a DHCP server, these are the ordinary answers to its questions. */
const UNMET_PREREQUISITES = new Set<number>([Rcode.NXDOMAIN, Rcode.YXDOMAIN, Rcode.NXRRSET, Rcode.YXRRSET]);

export interface UpdateSources {
  settings: Settings;
  /** For each view. */
  local: readonly LocalData[];
}

/** Takes a request whose sender may write some name of the zone. */
export async function serveUpdate(
  request: ZoneRequest,
  { settings, local }: UpdateSources,
  store: RecordStore | undefined,
): Promise<Verdict> {
  // A reload may have removed the view, and the last is everybody's.
  const files = new LocalNames(local.at(settings.views.findIndex(({ name }) => name === request.view))!);
  const fields = {
    zone: printName(request.zone),
    client: printAddress(request.address),
    key: request.keyName && printName(request.keyName),
  };
  try {
    const { inserted, removed } = await performUpdate(request.message, {
      store,
      isSigned: settings.sign.some((origin) => sameName(origin, request.zone)),
      mayWrite: (name) => mayUpdate(settings.allowUpdate, request, name),
      otherZoneAt(name) {
        if (settings.secondary.some(({ zone }) => sameName(zone, name))) return "secondary";
        return files.zoneOf(name)?.origin.length === name.length ? "file" : undefined;
      },
    });
    log[inserted + removed > 0 ? "info" : "debug"]("updated a zone", { ...fields, inserted, removed });
    return { rcode: Rcode.NOERROR };
  } catch (error) {
    if (!(error instanceof UpdateFailure)) throw error;
    const { rcode, errorCode, message, cause } = error;
    const why = { rcode: nameOfCode(Rcode, rcode), reason: cause ? reasonOf(cause) : message };
    log[UNMET_PREREQUISITES.has(rcode) ? "debug" : "warning"]("refused an update", { ...fields, ...why });
    return { rcode, error: { code: errorCode, text: message } };
  }
}
