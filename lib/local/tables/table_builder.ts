// Gathers the records of a file into a table, and makes proper sets of them (RFC 2181 §5).
import { equalBytes } from "../../wire/bytes.ts";
import { foldByte, MAX_NAME_LENGTH, type WireName } from "../../wire/name.ts";
import { printName } from "../../wire/text/names.ts";
import type { WireRecord } from "../../wire/records/record.ts";
import { printRdata } from "../../wire/text/records.ts";
import { layoutOf, printType, Type } from "../../wire/records/types.ts";
import type { SharedTable } from "./name_table.ts";
import { LINES_IN_FILE, RecordTableWriter } from "./record_table.ts";

/** What a message leaves for one set, after its header, question and OPT. */
const MAX_SET_SIZE = 65_000;
/** A compressed name, the type, class, TTL and length. */
const RECORD_OVERHEAD = 12;
const FEW_RECORDS = 8;
/** The types that may share a name with a CNAME (RFC 4035 §2.5). */
const BESIDE_CNAME = new Set([Type.CNAME, Type.RRSIG, Type.NSEC, Type.KEY, Type.SIG]);
const SINGLETONS = new Set([Type.CNAME, Type.DNAME, Type.SOA]);

/** The records of one source, as they cross to a worker. */
export interface SharedSource {
  table: SharedTable;
  files: string[];
}

/** Hears of each record that was left out. */
export type Rejection = (place: string, message: string) => void;

export class TableBuilder {
  readonly table: RecordTableWriter;
  /** Falls by the repeated and rejected records when sets are formed. */
  count = 0;
  /** The nodes with more than one record, in the order of the file. */
  readonly #crowded: number[] = [];
  readonly #files: string[] = [];
  /** The last record's owner in lower case, and its node. Most records share their owner or its parent with the last. */
  readonly #name = new Uint8Array(MAX_NAME_LENGTH);
  #node = 0;
  /** That of the last name that came to exist. */
  #parent = 0;

  /** `textSize` is a hint. */
  constructor(textSize: number) {
    this.table = new RecordTableWriter({ names: Math.min(textSize / 48, 2 ** 22), bytes: textSize * 4 }, this.#files);
  }

  get shared(): SharedSource {
    return { table: this.table.names.shared, files: this.#files };
  }

  add(record: WireRecord, file: string, line: number): void {
    const table = this.table;
    const node = this.#nodeOf(record.name);
    const head = table.head(node);
    if (head !== 0 && table.next(table.first(head)) === 0) this.#crowded.push(node);
    if (head === 0 && !table.exists(node)) this.#countAbove();
    const stored = table.store(record, this.#indexOf(file) * LINES_IN_FILE + line);
    table.setHead(node, table.chain(stored, head), this.#name);
    this.count++;
  }

  /** Drops repeats, gives each set one TTL, and rejects what cannot stand together. */
  formSets(reject: Rejection): void {
    for (const node of this.#crowded.splice(0)) this.#formSetsOf(node, reject);
  }

  #nodeOf(owner: WireName): number {
    const name = this.#name;
    let differences = 0;
    for (let at = 0, { length } = owner; at < length; at++) {
      const byte = foldByte(owner[at]);
      differences |= name[at] ^ byte;
      name[at] = byte;
    }
    return differences === 0 && this.#node ? this.#node : this.#node = this.table.names.add(name);
  }

  #countAbove(): void {
    const [{ names }, name] = [this.table, this.#name];
    if (name[0] === 0) return;
    if (this.#parent && names.isNamed(this.#parent, name, name[0] + 1)) return this.table.countBelow(this.#parent);
    this.table.countAbove(name, 1);
    this.#parent = names.find(name, name[0] + 1);
  }

  /** Whether each of a few records is a set by itself, and none is an alias. There is then nothing to check. */
  #hasLoneRecords(head: number): boolean {
    const table = this.table;
    for (let record = table.first(head), count = 0; record; record = table.next(record)) {
      const type = table.type(record);
      if (++count > FEW_RECORDS || type === Type.CNAME || table.firstOfType(table.next(record), type)) return false;
    }
    return true;
  }

  #formSetsOf(node: number, reject: Rejection): void {
    const table = this.table;
    if (this.#hasLoneRecords(table.head(node))) return table.reverse(node);
    const all = table.recordsOf(node);
    const name = table.names.nameOf(node);
    const sets = new Map<number, RecordSet>();
    for (const record of all.reverse()) {
      const type = table.type(record);
      const conflict = sets.has(type) ? undefined : this.#aliasConflict(type, sets);
      if (conflict) {
        reject(table.printPlace(record), `${printName(name)} ${conflict}`);
        continue;
      }
      if (!sets.has(type)) sets.set(type, new RecordSet(table, name));
      sets.get(type)?.add(record, reject);
    }
    let head = 0;
    this.count -= all.length;
    for (const set of [...sets.values()].reverse()) {
      head = set.chainBefore(head);
      this.count += set.records.length;
    }
    table.setHead(node, head, name);
  }

  #aliasConflict(type: number, sets: ReadonlyMap<number, RecordSet>): string | undefined {
    let other = BESIDE_CNAME.has(type) ? undefined : sets.get(Type.CNAME);
    if (type === Type.CNAME) { for (const [known, set] of sets) if (!BESIDE_CNAME.has(known)) other ??= set; }
    if (!other) return undefined;
    return `has both a CNAME and other records (see ${this.table.printPlace(other.records[0])}): keep one or the other`;
  }

  #indexOf(file: string): number {
    if (this.#files.at(-1) !== file) this.#files.push(file);
    return this.#files.length - 1;
  }
}

/** The distinct records of one name and type. */
class RecordSet {
  readonly records: number[] = [];
  readonly #table: RecordTableWriter;
  readonly #name: WireName;
  readonly #hashes: number[] = [];
  #size = 0;
  #ttl = 0;

  constructor(table: RecordTableWriter, name: WireName) {
    this.#table = table;
    this.#name = name;
  }

  add(record: number, reject: Rejection): void {
    if (this.#size > MAX_SET_SIZE) return;
    const table = this.#table;
    const type = table.type(record);
    const rdata = table.rdata(record);
    this.#ttl = table.ttl(record);
    let hash = 0;
    for (let at = 0; at < rdata.length; at++) hash = Math.imul(hash, 257) + foldByte(rdata[at]) & 0x3fffffff;
    for (let at = this.#hashes.indexOf(hash); at >= 0; at = this.#hashes.indexOf(hash, at + 1)) {
      if (isSameData(type, rdata, table.rdata(this.records[at]))) return;
    }
    this.#size += RECORD_OVERHEAD + rdata.length;
    if (this.records.length > 0 && (SINGLETONS.has(type) || this.#size > MAX_SET_SIZE)) {
      const problem = SINGLETONS.has(type)
        ? `has a second ${printType(type)} record (see ${table.printPlace(this.records[0])}): keep one`
        : `has more ${printType(type)} records than fit in a message of 64 KiB: remove some`;
      return reject(table.printPlace(record), `${printName(this.#name)} ${problem}`);
    }
    this.records.push(record);
    this.#hashes.push(hash);
  }

  chainBefore(head: number): number {
    return this.records.reduceRight((rest, record) => {
      // Each signature has the TTL of the set that it covers (RFC 4034 §3).
      if (this.#table.type(record) !== Type.RRSIG) this.#table.setTtl(record, this.#ttl);
      return this.#table.chain(record, rest);
    }, head);
  }
}

/** Names within data compare without case. The strings of a NAPTR do not. */
function isSameData(type: number, a: Uint8Array, b: Uint8Array): boolean {
  if (equalBytes(a, b)) return true;
  const layout = layoutOf(type);
  if (!layout?.fields.every((field) => field.name || field.size)) return false;
  return printRdata(type, a).toLowerCase() === printRdata(type, b).toLowerCase();
}
