// The names that an update concerns, as they are in the database and then as the update leaves them.

import { identityOf, type NewRecord } from "../../store/mod.ts";
import { bytesAsKey } from "../../wire/bytes.ts";
import { Rcode } from "../../wire/codes.ts";
import { isWithin, parentOf, type WireName } from "../../wire/name.ts";
import type { WireRecord } from "../../wire/records/record.ts";
import { Type } from "../../wire/records/types.ts";
import { printName } from "../../wire/text/names.ts";
import { failureAt } from "./message.ts";

export interface DraftSet {
  /** By their `identityOf`. */
  records: Map<string, NewRecord>;
  /** That of the latest addition, which all the records take (RFC 2181 §5.2). */
  ttl?: number;
}

/** The sets of one name, by type. None is empty. */
export type DraftName = Map<number, DraftSet>;

export interface ZoneSources {
  recordsOf(name: WireName): NewRecord[];
  /** Whether a zone from outside the database starts here. */
  isOtherOrigin(name: WireName): boolean;
}

export class ZoneDraft {
  readonly origin: WireName;
  readonly #sources: ZoneSources;
  readonly #names = new Map<string, DraftName>();
  readonly #edited = new Map<DraftName, WireName>();

  constructor(origin: WireName, sources: ZoneSources) {
    this.origin = origin;
    this.#sources = sources;
  }

  isApex(name: WireName): boolean {
    return name.length === this.origin.length;
  }

  /** What a name has, to be read. */
  at(name: WireName): DraftName {
    const key = bytesAsKey(name);
    let sets = this.#names.get(key);
    if (!sets) {
      this.#names.set(key, sets = new Map());
      for (const record of this.#sources.recordsOf(name)) {
        setOf(sets, record.type).records.set(identityOf(record), record);
      }
    }
    return sets;
  }

  /** The same, to be changed. */
  edit(name: WireName): DraftName {
    const sets = this.at(name);
    this.#edited.set(sets, name);
    return sets;
  }

  /** A zone ends where the next one that we serve begins, but for the DS records there (RFC 4035 §2.4). */
  checkHolds(record: WireRecord): void {
    if (!isWithin(record.name, this.origin)) {
      throw failureAt(record, Rcode.NOTZONE, `it is outside the zone ${printName(this.origin)}`);
    }
    for (let name = record.name; !this.isApex(name); name = parentOf(name)) {
      if (name === record.name && record.type === Type.DS) continue;
      if (this.at(name).has(Type.SOA) || this.#sources.isOtherOrigin(name)) {
        throw failureAt(record, Rcode.NOTZONE, `it belongs to the zone ${printName(name)}`);
      }
    }
  }

  /** The new contents of each name that may have changed. */
  *contents(): Generator<{ name: WireName; records: NewRecord[] }> {
    for (const [sets, name] of this.#edited) {
      const records = sets.values().flatMap(({ records, ttl }) =>
        records.values().map((record) => ({ ...record, ttl: ttl ?? record.ttl }))
      );
      yield { name, records: records.toArray() };
    }
  }
}

/** Makes the set if the name has none, for a record that is about to join it. */
export function setOf(sets: DraftName, type: number): DraftSet {
  if (!sets.has(type)) sets.set(type, { records: new Map() });
  return sets.get(type)!;
}
