// An answer from our own data, and the steps of building one that zones and single names share.
import { scratchBytes } from "../wire/bytes.ts";
import { Class, Rcode } from "../wire/codes.ts";
import { ASTERISK, foldName, MAX_NAME_LENGTH, type WireName } from "../wire/name.ts";
import type { WireRecord } from "../wire/records/record.ts";
import { Type } from "../wire/records/types.ts";
import type { RecordTable } from "./tables/record_table.ts";

/** For records that state none: short, so that a change shows soon. */
export const DEFAULT_TTL = 60;

/** Its records may be views of shared memory, and must not be written. */
export interface LocalAnswer {
  rcode: number;
  authoritative: boolean;
  answers: WireRecord[];
  authorities: WireRecord[];
  additionals: WireRecord[];
  /** The lower-case target, when the answer ends in a CNAME that was not followed. */
  alias?: WireName;
  /** Seconds for which it may be served again, if it has signatures of ours. */
  lifetime?: number;
  /** The zone is signed elsewhere, and is to be asked again after `loadProofs`. */
  lacksProofs?: boolean;
  /** Where the records were written: `lab.hosts:2`, `--record`, `database row 7`. */
  places(): string[];
}

/** Records of one name in one table. */
export interface Found {
  table: RecordTable;
  head: number;
}

const wildcard = new Uint8Array(MAX_NAME_LENGTH + 2);
wildcard.set([1, ASTERISK]);

/** `*` before the name at `at`, in a buffer that the next call overwrites. */
export function wildcardBelow(name: WireName, at: number): Uint8Array {
  for (let to = 2; at < name.length;) wildcard[to++] = name[at++];
  return wildcard;
}

/** The type whose records answer a question at this name: its own, a CNAME, or 0 for none. */
export function answeringType({ table, head }: Found, asked: number): number {
  if (table.firstOfType(head, asked)) return asked;
  if (table.firstOfType(head, Type.CNAME)) return Type.CNAME;
  if (asked !== Type.ANY) return 0;
  // ANY gets one set (RFC 8482 §4.1), and signatures or proofs alone would be of no use.
  let record = table.first(head);
  while (record && isAboutOthers(table.type(record)) && table.next(record)) record = table.next(record);
  return record && table.type(record);
}

function isAboutOthers(type: number): boolean {
  return type === Type.RRSIG || type === Type.NSEC;
}

export class Answer implements LocalAnswer {
  rcode: number = Rcode.NOERROR;
  authoritative = true;
  answers: WireRecord[] = [];
  authorities: WireRecord[] = [];
  additionals: WireRecord[] = [];
  alias: WireName | undefined = undefined;
  lifetime: number | undefined = undefined;
  lacksProofs = false;
  readonly #tables: RecordTable[] = [];
  readonly #records: number[] = [];

  places(): string[] {
    return [...new Set(this.#records.map((record, index) => this.#tables[index].printPlace(record)))];
  }

  /** A record under the given owner, whose place is noted. */
  take(table: RecordTable, record: number, owner: WireName): WireRecord {
    this.#tables.push(table);
    this.#records.push(record);
    return table.toWire(record, owner);
  }

  takeSet({ table, head }: Found, type: number, owner: WireName): WireRecord[] {
    const set: WireRecord[] = [];
    for (let record = table.first(head); record; record = table.next(record)) {
      if (table.type(record) === type) set.push(this.take(table, record, owner));
    }
    return set;
  }

  /**
   * Answers with the DNAME of the ancestor at `at`, and the CNAME that it implies for `name` (RFC 6672 §3.1).
   * Returns the lower-case target, or nothing if that would be too long.
   */
  redirect({ table, head }: Found, name: WireName, at: number): WireName | undefined {
    const dname = this.take(table, table.firstOfType(head, Type.DNAME), name.subarray(at));
    const isRepeat = this.answers.some(({ rdata }) =>
      rdata.byteOffset === dname.rdata.byteOffset && rdata.buffer === dname.rdata.buffer
    );
    if (!isRepeat) this.answers.push(dname);
    if (at + dname.rdata.length > MAX_NAME_LENGTH) {
      this.rcode = Rcode.YXDOMAIN;
      return undefined;
    }
    const target = scratchBytes(at + dname.rdata.length);
    target.set(name.subarray(0, at));
    target.set(dname.rdata, at);
    this.answers.push({ name, type: Type.CNAME, class: Class.IN, ttl: dname.ttl, rdata: target });
    return foldName(target);
  }
}
