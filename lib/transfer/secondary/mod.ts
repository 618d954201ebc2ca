/**
 * The zones of `--secondary`: copies that follow their primaries, and are served like zone files.
 *
 * @module
 */

import type { Clock } from "../../base/clock.ts";
import type { StateFolder } from "../../base/state_folder.ts";
import type { Settings } from "../../config/settings.ts";
import { printEndpoint } from "../../config/values/endpoints.ts";
import { keyNamed, type TsigKey } from "../../dnssec/tsig/keys.ts";
import { type LocalData, withZones } from "../../local/local_names.ts";
import { TableBuilder } from "../../local/tables/table_builder.ts";
import { bytesAsKey } from "../../wire/bytes.ts";
import { Rcode } from "../../wire/codes.ts";
import type { WireName } from "../../wire/name.ts";
import { isFromPrimary } from "../permissions.ts";
import type { Verdict, ZoneRequest } from "../requests.ts";
import { Turns } from "../turns.ts";
import { PrimaryClient } from "./client.ts";
import { CopyFile } from "./copy_file.ts";
import { SecondaryZone } from "./zone.ts";

const MAX_AT_ONCE_A_PRIMARY = 4;

export interface SecondaryParts {
  clock: Clock;
  state: StateFolder | undefined;
  keys(): readonly TsigKey[];
  /** Resolves once queries are answered by the copies as they are now. Never rejects. */
  publish(): Promise<void>;
}

export class Secondaries {
  readonly #parts: SecondaryParts;
  readonly #turns = new Turns(MAX_AT_ONCE_A_PRIMARY);
  /** A zone without an SOA gives SERVFAIL. */
  readonly #noRecords = new TableBuilder(0).shared;
  #zones = new Map<string, SecondaryZone>();
  /** Those that are new, or have other primaries than at their last refresh. */
  readonly #toStart = new Set<SecondaryZone>();
  #merged: { from: readonly LocalData[]; local: LocalData[] } | undefined;

  constructor(parts: SecondaryParts) {
    this.#parts = parts;
  }

  get(origin: WireName): SecondaryZone | undefined {
    return this.#zones.get(bytesAsKey(origin));
  }

  get counts(): { zones: number; records: number } {
    return {
      zones: this.#zones.size,
      records: this.#zones.values().reduce((sum, { served }) => sum + (served?.count ?? 0), 0),
    };
  }

  /** Reads the copies of zones that are new, and asks no primary. */
  async configure(primaries: Settings["secondary"]): Promise<void> {
    const zones = new Map<string, SecondaryZone>();
    for (const [key, ofZone] of Map.groupBy(primaries, ({ zone }) => bytesAsKey(zone))) {
      const zone = this.#zones.get(key) ?? await this.#open(ofZone[0].zone);
      zones.set(key, zone);
      // A reload may also have mended a key.
      if (zone.fault || JSON.stringify(zone.primaries) !== JSON.stringify(ofZone)) this.#toStart.add(zone);
      if (this.#toStart.has(zone)) zone.primaries = ofZone;
    }
    const dropped = [...this.#zones].filter(([key]) => !zones.has(key));
    this.#zones = zones;
    this.#merged = undefined;
    await Promise.all(dropped.map(([, zone]) => zone.close()));
  }

  start(): void {
    for (const zone of this.#toStart) zone.start();
    this.#toStart.clear();
  }

  /** Takes a NOTIFY that the settings admit. */
  notified(request: ZoneRequest): Verdict {
    const zone = this.get(request.zone);
    zone?.refresh(zone.primaries.filter((primary) => isFromPrimary(primary, request)));
    return { rcode: zone ? Rcode.NOERROR : Rcode.NOTAUTH };
  }

  /** Each view's names, with the copies among its zones. The same object until something changes. */
  addTo(from: LocalData[]): LocalData[] {
    if (this.#zones.size === 0) return from;
    if (this.#merged?.from !== from) {
      // Each is a source of its own, even where two have no records.
      const copies = [...this.#zones.values()].map(({ origin, served }) => ({
        origin,
        source: served?.data ?? { ...this.#noRecords },
      }));
      const merged = new Map([...new Set(from)].map((data) => [data, withZones(data, copies)]));
      this.#merged = { from, local: from.map((data) => merged.get(data)!) };
    }
    return this.#merged.local;
  }

  close(): Promise<void> {
    return this.configure([]);
  }

  async #open(origin: WireName): Promise<SecondaryZone> {
    const { clock, state, keys, publish } = this.#parts;
    const zone = new SecondaryZone(origin, {
      clock,
      file: state && new CopyFile(state, origin),
      withPrimary: (primary, signal, work) =>
        this.#turns.run(
          printEndpoint(primary),
          () => work(new PrimaryClient(origin, primary, { clock, signal, key: keyNamed(keys(), primary.key) })),
          signal,
        ),
      publish: () => {
        this.#merged = undefined;
        return publish();
      },
    });
    await zone.load();
    return zone;
  }
}
