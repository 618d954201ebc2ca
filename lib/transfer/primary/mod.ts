/**
 * What a primary does for its secondaries: transfers, NOTIFY, and a watch on the serials of zone files.
 *
 * @module
 */

import { keyNamed, type TsigKey } from "../../dnssec/tsig/keys.ts";
import { bytesAsKey, equalBytes } from "../../wire/bytes.ts";
import type { WireName } from "../../wire/name.ts";
import { listZones, type ZoneSources } from "../zones.ts";
import { Notifier } from "./notifier.ts";
import { sendNotify } from "./send_notify.ts";
import { SerialWatch } from "./serial_watch.ts";
import { type TransferParts, Transfers } from "./transfers.ts";

export interface PrimaryParts extends TransferParts {
  keys(): readonly TsigKey[];
}

export class Primary {
  readonly transfers: Transfers;
  readonly notifier: Notifier;
  readonly #parts: PrimaryParts;
  readonly #serials = new SerialWatch();
  #watched: ZoneSources["local"] | undefined;

  constructor(parts: PrimaryParts) {
    const { clock, keys, sources } = this.#parts = parts;
    this.transfers = new Transfers(parts);
    this.notifier = new Notifier(clock, (zone, secondary, signal) => {
      const key = keyNamed(keys(), secondary.key);
      return sendNotify(zone, secondary, { clock, key, listen: sources().settings.listen, signal });
    });
  }

  /** Notes the zones as they are now. What it returns tells the secondaries, once the workers serve those zones. */
  noteChange(): () => void {
    const sources = this.#parts.sources();
    const { notify, allowTransfer, sign } = sources.settings;
    const zones = notify.length > 0 || sources.local !== this.#watched ? listZones(sources) : [];
    const offered = zones.filter(({ origin, source }) =>
      !sign.some((each) => equalBytes(each, origin)) && (source === "database" || !sources.database?.isOrigin(origin))
    );
    if (sources.local !== this.#watched) {
      const allowed = new Set(allowTransfer.map(({ name }) => name && bytesAsKey(name)));
      const hasSecondaries = (origin: WireName) => allowed.has(undefined) || allowed.has(bytesAsKey(origin));
      this.#serials.update(offered.filter(({ origin, source }) => source === "file" && hasSecondaries(origin)));
      this.#watched = sources.local;
    }
    return () => this.notifier.update(offered.flatMap(({ soa }) => soa ?? []), notify);
  }

  close(): void {
    this.notifier.close();
    this.transfers.close();
  }
}
