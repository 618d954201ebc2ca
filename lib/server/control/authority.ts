// The control thread's part in transfers, NOTIFY and updates. The code of each is loaded once a setting calls for it.
import type { ZoneStatus } from "../../admin/backend.ts";
import { systemClock } from "../../base/clock.ts";
import { reasonOf } from "../../base/fault.ts";
import type { StateFolder } from "../../base/state_folder.ts";
import { printEndpoint } from "../../config/values/endpoints.ts";
import type { LocalData } from "../../local/local_names.ts";
import type { LiveRecords } from "../../local/tables/live_records.ts";
import { log } from "../../observe/log.ts";
import type { ZoneHistory } from "../../store/history/zone_history.ts";
import type { RecordStore } from "../../store/record_store.ts";
import type { Primary } from "../../transfer/primary/mod.ts";
import type { ZoneReply, ZoneRequest, ZoneService } from "../../transfer/requests.ts";
import type { Secondaries } from "../../transfer/secondary/mod.ts";
import { listZones, type ServedZone, type ZoneSources } from "../../transfer/zones.ts";
import { Rcode } from "../../wire/codes.ts";
import type { WireName } from "../../wire/name.ts";
import { serialOf } from "../../wire/records/soa.ts";
import { printName } from "../../wire/text/names.ts";
import { collectGarbage } from "../../base/garbage.ts";
import type { Loaded } from "../loading/files.ts";

/** New copies wait this long after the last plan: longer where plans are large, since a worker pauses to take one. */
const PUBLISH_GAP = { leastMs: 100, mostMs: 2000, timesTheLast: 4 };
/** To replace copies of more records than this leaves enough garbage to be worth collecting. */
const MANY_RECORDS = 50_000;

export interface AuthorityParts {
  /** The settings and files now in force. */
  loaded(): Loaded;
  store(): RecordStore | undefined;
  history(): ZoneHistory | undefined;
  /** The records for the parent, if we sign the zone. */
  dsOf(origin: WireName): string[] | undefined;
  /** Gives the workers a plan with `local` as it is now. */
  apply(): Promise<void>;
}

export class Authority implements ZoneService {
  /** The database's records as they are served. */
  database: LiveRecords | undefined;
  readonly #parts: AuthorityParts;
  #primary: Primary | undefined;
  #secondaries: Secondaries | undefined;
  #isRunning = false;
  #published: Promise<unknown> = Promise.resolve();
  #nextPublishing: Promise<void> | undefined;

  constructor(parts: AuthorityParts) {
    this.#parts = parts;
  }

  /** Each view's own names, with the secondary zones. */
  get local(): LocalData[] {
    const { local } = this.#parts.loaded();
    return this.#secondaries?.addTo(local) ?? local;
  }

  /** Of the files, the database and the secondary zones together. */
  get counts(): Loaded["counts"] {
    const counts = { ...this.#parts.loaded().counts };
    for (const more of [this.database?.counts, this.#secondaries?.counts]) {
      counts.zones += more?.zones ?? 0;
      counts.records += more?.records ?? 0;
    }
    return counts;
  }

  /** Comes after each load of the settings, and before the workers get them. */
  async configure(state: StateFolder | undefined): Promise<void> {
    const { loaded, history } = this.#parts;
    const { allowTransfer, notify, secondary } = loaded().settings;
    const common = { clock: systemClock, keys: () => loaded().tsigKeys };
    if (!this.#primary && allowTransfer.length + notify.length > 0) {
      const { Primary } = await import("../../transfer/primary/mod.ts");
      this.#primary = new Primary({ ...common, history, sources: () => this.#sources });
    }
    if (!this.#secondaries && secondary.length > 0) {
      const { Secondaries } = await import("../../transfer/secondary/mod.ts");
      this.#secondaries = new Secondaries({ ...common, state, publish: () => this.#publishCopies() });
    }
    await this.#secondaries?.configure(secondary);
    if (this.#isRunning) this.#secondaries?.start();
  }

  /** Once the workers serve, other servers may be asked and told. */
  start(): AsyncDisposable {
    this.#isRunning = true;
    this.#secondaries?.start();
    this.#primary?.noteChange()();
    return { [Symbol.asyncDispose]: () => this.#close() };
  }

  /** Takes a change that has just been sent to the workers, and tells the secondaries when those have it. */
  async announce(served: Promise<void>): Promise<void> {
    const notify = this.#isRunning ? this.#primary?.noteChange() : undefined;
    await served;
    if (this.#isRunning) notify?.();
  }

  statuses(): ZoneStatus[] {
    return listZones(this.#sources).map((zone) => this.#statusOf(zone))
      .sort((a, b) => a.name < b.name ? -1 : Number(a.name > b.name));
  }

  async begin(request: ZoneRequest): Promise<ZoneReply> {
    if (request.kind === "update") {
      const { serveUpdate } = await import("../../transfer/update/mod.ts");
      return serveUpdate(request, this.#parts.loaded(), this.#parts.store());
    }
    const reply = request.kind === "notify"
      ? this.#secondaries?.notified(request)
      : this.#primary?.transfers.begin(request);
    return reply ?? { rcode: Rcode.SERVFAIL };
  }

  more(transfer: number): Promise<ZoneReply> {
    return Promise.resolve(this.#primary?.transfers.more(transfer) ?? { rcode: Rcode.SERVFAIL });
  }

  abandon(transfer: number): Promise<void> {
    return Promise.resolve(this.#primary?.transfers.abandon(transfer));
  }

  get #sources(): ZoneSources {
    return { settings: this.#parts.loaded().settings, local: this.local, database: this.database };
  }

  async #close(): Promise<void> {
    this.#isRunning = false;
    this.#primary?.close();
    await this.#secondaries?.close();
    await this.#published;
  }

  /** Calls that come together share one plan. Never rejects. */
  #publishCopies(): Promise<void> {
    if (this.#nextPublishing) return this.#nextPublishing;
    let startedAt = 0;
    const publishing = this.#nextPublishing = this.#published.then(() => {
      this.#nextPublishing = undefined;
      startedAt = performance.now();
      return this.#isRunning ? this.#parts.apply() : undefined;
    }).catch((error) => log.error("cannot serve a zone's new copy", { reason: reasonOf(error) }));
    this.#published = publishing.then(async () => {
      const { leastMs, mostMs, timesTheLast } = PUBLISH_GAP;
      const gap = Math.min(Math.max((performance.now() - startedAt) * timesTheLast, leastMs), mostMs);
      if (this.#isRunning) await new Promise((resolve) => setTimeout(resolve, gap));
      if (this.#secondaries!.counts.records > MANY_RECORDS) collectGarbage();
    });
    return publishing;
  }

  #statusOf({ origin, source, data, soa, views }: ServedZone): ZoneStatus {
    const secondary = source === "secondary" ? this.#secondaries?.get(origin) : undefined;
    const kept = secondary?.kept;
    const isHidden = source !== "database" && this.database?.isOrigin(origin);
    const lastSoa = soa ?? kept?.copy.soa;
    return {
      name: printName(origin),
      source,
      file: source === "file" && data ? data.files[0] : null,
      primaries: secondary?.primaries.map(printEndpoint) ?? [],
      views,
      serial: lastSoa ? serialOf(lastSoa.rdata) : null,
      state: isHidden ? "hidden" : soa ? "serving" : kept ? "expired" : "waiting",
      transferredAt: (secondary ? kept?.transferredAt : this.#primary?.transfers.sentAt(origin)) ?? null,
      checkedAt: kept?.checkedAt ?? null,
      expiresAt: secondary?.expiresAt ?? null,
      fault: secondary?.fault ?? this.#primary?.notifier.faultOf(origin) ?? null,
      ds: this.#parts.dsOf(origin) ?? [],
    };
  }
}
