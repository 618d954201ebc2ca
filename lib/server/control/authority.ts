// The control thread's part in transfers, NOTIFY and updates.
import type { ZoneStatus } from "../../admin/backend.ts";
import type { LiveRecords } from "../../local/tables/live_records.ts";
import type { RecordStore } from "../../store/mod.ts";
import type { Verdict, ZoneReply, ZoneRequest, ZoneService } from "../../transfer/mod.ts";
import { listZones, type ServedZone } from "../../transfer/zones.ts";
import { Rcode } from "../../wire/codes.ts";
import type { WireName } from "../../wire/name.ts";
import { serialOf } from "../../wire/records/soa.ts";
import { printName } from "../../wire/text/names.ts";
import type { Loaded } from "../loading/files.ts";

export interface AuthorityParts {
  /** The settings and files now in force. */
  loaded(): Loaded;
  store(): RecordStore | undefined;
  /** The records for the parent, if we sign the zone. */
  dsOf?(origin: WireName): string[] | undefined;
}

export class Authority implements ZoneService {
  /** The database's records as they are served. */
  database: LiveRecords | undefined;
  readonly #parts: AuthorityParts;

  constructor(parts: AuthorityParts) {
    this.#parts = parts;
  }

  statuses(): ZoneStatus[] {
    const { settings, local } = this.#parts.loaded();
    return listZones({ settings, local, database: this.database }).map((zone) => this.#statusOf(zone))
      .sort((a, b) => a.name < b.name ? -1 : Number(a.name > b.name));
  }

  begin(request: ZoneRequest): Promise<ZoneReply> {
    return request.kind === "update" ? this.#update(request) : Promise.resolve({ rcode: Rcode.NOTIMP });
  }

  more(): Promise<ZoneReply> {
    return Promise.resolve({ rcode: Rcode.SERVFAIL });
  }

  abandon(): Promise<void> {
    return Promise.resolve();
  }

  #statusOf({ origin, source, data, soa, views }: ServedZone): ZoneStatus {
    return {
      name: printName(origin),
      source,
      file: source === "file" && data ? data.files[0] : null,
      primaries: [],
      views,
      serial: soa ? serialOf(soa.rdata) : null,
      state: source !== "database" && this.database?.isOrigin(origin) ? "hidden" : "serving",
      transferredAt: null,
      checkedAt: null,
      expiresAt: null,
      fault: null,
      ds: this.#parts.dsOf?.(origin) ?? [],
    };
  }

  async #update(request: ZoneRequest): Promise<Verdict> {
    const { serveUpdate } = await import("../../transfer/update/mod.ts");
    return serveUpdate(request, this.#parts.loaded(), this.#parts.store());
  }
}
