// The differences between the serials of the database's zones, for IXFR. They are worked out from the records as they
// are served, so it does not matter who wrote them. Where they are not certain there are none.

import { RecentTable } from "../../base/recent_table.ts";
import { waitAtMost } from "../../base/wait.ts";
import type { LiveRecords, StoredRecord } from "../../local/mod.ts";
import { bytesAsKey } from "../../wire/bytes.ts";
import { foldName, type WireName } from "../../wire/name.ts";
import type { WireRecord } from "../../wire/records/record.ts";
import { isLater, serialOf } from "../../wire/records/soa.ts";
import { Type } from "../../wire/records/types.ts";
import { changesByZone, compareName, type NameChange, soaAt, type ZoneChange } from "./changes.ts";

const MAX_DIFFERENCES_A_ZONE = 1000;
const MAX_BYTES = 16 * 1024 * 1024;
const MAX_ZONES_IN_DOUBT = 20_000;
/** About what a record's objects take on the heap. */
const RECORD_OVERHEAD = 300;
/** A little longer than the slowest way in which a server hears of raised serials. */
const SETTLE_WAIT_MS = 3000;

/** One step of an IXFR, in its order (RFC 1995 §4). */
export interface Difference {
  readonly from: WireRecord;
  readonly removed: readonly WireRecord[];
  readonly to: WireRecord;
  readonly added: readonly WireRecord[];
}

export class ZoneHistory {
  readonly #isWanted: () => boolean;
  /** By origin, oldest first and without gaps. */
  readonly #zones = new Map<string, Difference[]>();
  /** The origin of every difference, oldest first. */
  readonly #origins = new Map<Difference, string>();
  /** By origin: a serial up to this one may stand for more than one version of the zone. */
  readonly #doubts = new RecentTable<string, number>(MAX_ZONES_IN_DOUBT);
  #bytes = 0;
  #served?: LiveRecords;
  /** Nothing while the batch is one whose changes are not looked at. */
  #batch?: NameChange[] = [];
  /** Such a batch was served before its serials had risen. */
  #isAllInDoubt = false;
  #unsettled?: PromiseWithResolvers<void>;

  /** While `isWanted` says no, nothing is compared or kept. */
  constructor(isWanted: () => boolean) {
    this.#isWanted = isWanted;
  }

  /** The steps from that serial to the zone as it is served now. Nothing where the whole zone must be sent. */
  since(origin: WireName, serial: number): Difference[] | undefined {
    if (this.#batch?.length !== 0) return undefined;
    const differences = this.#zones.get(bytesAsKey(foldName(origin))) ?? [];
    const first = differences.findLastIndex(({ from }) => serialOf(from.rdata) === serial);
    return first < 0 ? undefined : differences.slice(first);
  }

  /**
   * Plain SQL may be served for a moment under the old serial. A copy of that would not fit the differences that
   * another server of the fleet has, so a transfer awaits this, and then at once takes its version.
   */
  async settled(): Promise<void> {
    if (this.#unsettled) await waitAtMost(SETTLE_WAIT_MS, this.#unsettled.promise);
  }

  /** A full load begins, and what changed before it is unknown. */
  reset(): void {
    this.#batch = undefined;
  }

  /** Comes before the name's records are replaced. */
  note(records: LiveRecords, name: WireName, replacement: readonly StoredRecord[]): void {
    if (!this.#isWanted()) return this.reset();
    if (this.#batch) return void this.#batch.push(compareName(name, records.recordsOf(name), replacement));
    // A database that comes back with a lower serial was restored, and will use the serials in between again.
    const soa = replacement.find(({ type }) => type === Type.SOA);
    const old = soa && this.#served && soaAt(this.#served, name);
    if (old && isLater(serialOf(old.rdata), serialOf(soa.rdata))) this.#doubt(bytesAsKey(name), old);
  }

  /** The batch is complete. `areSerialsRaised` tells whether they account for all of its changes. */
  publish(records: LiveRecords, areSerialsRaised: boolean): void {
    if (this.#batch) {
      for (const change of changesByZone(this.#batch, records)) this.#record(change, areSerialsRaised);
    } else {
      for (const key of this.#zones.keys()) this.#forget(key);
      this.#isAllInDoubt = true;
    }
    this.#batch = [];
    this.#served = records;
    if (!areSerialsRaised) return void (this.#unsettled ??= Promise.withResolvers());
    this.#isAllInDoubt = false;
    this.#unsettled?.resolve();
    this.#unsettled = undefined;
  }

  #record({ origin, from, removed, to, added, isComplete }: ZoneChange, areSerialsRaised: boolean): void {
    const key = bytesAsKey(origin);
    const hasRisen = from && to && isLater(serialOf(to.rdata), serialOf(from.rdata));
    if (from && (!hasRisen || this.#isAllInDoubt)) this.#doubt(key, from);
    if (hasRisen && isComplete && !this.#isInDoubt(key, from)) this.#keep(key, { from, removed, to, added });
    else this.#forget(key);
    if (to && !areSerialsRaised) this.#doubt(key, to);
    else if (to && !this.#isInDoubt(key, to)) this.#doubts.delete(key);
  }

  #doubt(key: string, soa: WireRecord): void {
    if (!this.#isInDoubt(key, soa)) this.#doubts.set(key, serialOf(soa.rdata));
  }

  #isInDoubt(key: string, soa: WireRecord): boolean {
    const through = this.#doubts.get(key);
    return through !== undefined && !isLater(serialOf(soa.rdata), through);
  }

  #keep(key: string, difference: Difference): void {
    const size = sizeOf(difference);
    if (size > MAX_BYTES) return this.#forget(key);
    const differences = this.#zones.get(key) ?? [];
    differences.push(difference);
    this.#zones.set(key, differences);
    this.#origins.set(difference, key);
    this.#bytes += size;
    if (differences.length > MAX_DIFFERENCES_A_ZONE) this.#forget(key, 1);
    while (this.#bytes > MAX_BYTES) this.#forget(this.#origins.values().next().value!, 1);
  }

  /** Drops a zone's oldest differences. */
  #forget(key: string, count = Infinity): void {
    const differences = this.#zones.get(key) ?? [];
    for (const difference of differences.splice(0, count)) {
      this.#origins.delete(difference);
      this.#bytes -= sizeOf(difference);
    }
    if (differences.length === 0) this.#zones.delete(key);
  }
}

function sizeOf({ from, removed, to, added }: Difference): number {
  return [from, ...removed, to, ...added].reduce((sum, { rdata }) => sum + RECORD_OVERHEAD + rdata.length, 0);
}
