// Records by name, on top of a name table.
//
// A node's first word is its head: marks, and the first of its linked records. One load of it gives a reader all the
// records of a name as they were at one moment. The second word counts the names just below it that exist.
//
// The names with NSEC or NSEC3 records are also kept in order, so that the record that covers a name can be found.
import { copyBytes } from "../../wire/bytes.ts";
import { Class } from "../../wire/codes.ts";
import { ASTERISK, type WireName } from "../../wire/name.ts";
import type { WireRecord } from "../../wire/records/record.ts";
import { Type } from "../../wire/records/types.ts";
import { nodeBefore, setOrdered, startOfOrder } from "./name_order.ts";
import { INDEX_BITS, INDEX_MASK, type NameTable, NameTableWriter, type Room } from "./name_table.ts";

// The words of a record.
const [NEXT, TTL, PLACE_LOW, PLACE_HIGH, TYPE_AND_LENGTH, DATA] = [0, 1, 2, 3, 4, 5];

/** A place in a file is its index among the source's files times this, plus the line. */
export const LINES_IN_FILE = 2 ** 32;

/** What changes the way down the tree. A head has the marks of its name, and the table those of all its names. */
export const Mark = { NS: 1 << INDEX_BITS, DNAME: 2 << INDEX_BITS, SOA: 4 << INDEX_BITS, WILDCARD: 8 << INDEX_BITS };

/** The owners of NSEC records are ordered together. Those of NSEC3 records are grouped by their parent's node. */
const NSEC_GROUP = 0;

export interface StoredRecord {
  type: number;
  ttl: number;
  rdata: Uint8Array;
}

/** The most that a record takes in the arena. */
export function recordSize(dataLength: number): number {
  return DATA * 4 + dataLength + 3;
}

export function isWildcard(name: WireName): boolean {
  return name[0] === 1 && name[1] === ASTERISK;
}

function markOf(type: number): number {
  return type === Type.NS ? Mark.NS : type === Type.DNAME ? Mark.DNAME : type === Type.SOA ? Mark.SOA : 0;
}

export class RecordTable<Names extends NameTable = NameTable> {
  readonly names: Names;
  /** Where the records came from. Without files, a place is a row of the database. */
  readonly #files: readonly string[] | undefined;

  constructor(names: Names, files?: readonly string[]) {
    this.names = names;
    this.#files = files;
  }

  /** The marks that any name has ever had. */
  get marks(): number {
    return Atomics.load(this.names.words, 0) & ~INDEX_MASK;
  }

  /** Whether any name has ever had an NSEC or NSEC3 record. */
  get hasProofs(): boolean {
    return startOfOrder(this.names) !== 0;
  }

  /** The last node with an NSEC record before a lower-case name, in any zone of the table, or 0. */
  nsecOwnerBefore(name: WireName): number {
    return nodeBefore(this.names, NSEC_GROUP, name);
  }

  /** The last node with an NSEC3 record of this zone before a hashed name. The first is preceded by the last. */
  nsec3OwnerBefore(name: WireName, origin: WireName): number {
    const group = this.names.find(origin);
    return nodeBefore(this.names, group, name) || nodeBefore(this.names, group);
  }

  /** Whether a node only owns an NSEC3 record, and so is no part of the tree (RFC 5155 §7.2.8). */
  isHashedName(node: number): boolean {
    if (!this.hasProofs || Atomics.load(this.names.words, node + 1) > 0) return false;
    const types = this.recordsOf(node).map((record) => this.type(record));
    return types.includes(Type.NSEC3) && types.every((type) => type === Type.NSEC3 || type === Type.RRSIG);
  }

  /** 0 for no node, and for a node without records. */
  head(node: number): number {
    return node && Atomics.load(this.names.words, node);
  }

  headOf(name: Uint8Array, at = 0): number {
    return this.head(this.names.find(name, at));
  }

  /** A name exists if it has records, or a name below it does (RFC 4592 §2.2.2). */
  exists(node: number): boolean {
    return node !== 0 && (this.head(node) !== 0 || Atomics.load(this.names.words, node + 1) > 0);
  }

  /** The first record of a head, or 0. */
  first(head: number): number {
    return head & INDEX_MASK;
  }

  next(record: number): number {
    return this.names.words[record + NEXT];
  }

  recordsOf(node: number): number[] {
    const records: number[] = [];
    for (let record = this.first(this.head(node)); record; record = this.next(record)) records.push(record);
    return records;
  }

  /** The first record of that type under a head, or 0. */
  firstOfType(head: number, type: number): number {
    let record = this.first(head);
    while (record && this.type(record) !== type) record = this.next(record);
    return record;
  }

  type(record: number): number {
    return this.names.words[record + TYPE_AND_LENGTH] >>> 16;
  }

  ttl(record: number): number {
    return this.names.words[record + TTL];
  }

  dataLength(record: number): number {
    return this.names.words[record + TYPE_AND_LENGTH] & 0xffff;
  }

  /** Where the data starts in the table's bytes. */
  dataAt(record: number): number {
    return (record + DATA) * 4;
  }

  /** A view of shared memory, not to be written. */
  rdata(record: number): Uint8Array {
    const start = this.dataAt(record);
    return this.names.bytes.subarray(start, start + this.dataLength(record));
  }

  toWire(record: number, name: WireName): WireRecord {
    return { name, type: this.type(record), class: Class.IN, ttl: this.ttl(record), rdata: this.rdata(record) };
  }

  place(record: number): number {
    const { words } = this.names;
    return words[record + PLACE_HIGH] * LINES_IN_FILE + (words[record + PLACE_LOW] >>> 0);
  }

  printPlace(record: number): string {
    const place = this.place(record);
    if (!this.#files) return `database row ${place}`;
    const [file, line] = [this.#files[Math.floor(place / LINES_IN_FILE)], place % LINES_IN_FILE];
    return line ? `${file}:${line}` : file;
  }
}

export class RecordTableWriter extends RecordTable<NameTableWriter> {
  #keepsOrder = false;

  constructor(room: Room, files?: readonly string[]) {
    super(new NameTableWriter(room), files);
  }

  /** Stores a record that no name leads to yet. */
  store({ type, ttl, rdata }: StoredRecord, place: number): number {
    const record = this.names.allocate(DATA * 4 + rdata.length);
    const { words, bytes } = this.names;
    if (type === Type.NSEC || type === Type.NSEC3) this.#keepsOrder = true;
    words[record + TTL] = ttl;
    words[record + PLACE_LOW] = place;
    words[record + PLACE_HIGH] = Math.floor(place / LINES_IN_FILE);
    words[record + TYPE_AND_LENGTH] = type << 16 | rdata.length;
    copyBytes(rdata, 0, rdata.length, bytes, (record + DATA) * 4);
    return record;
  }

  setTtl(record: number, ttl: number): void {
    this.names.words[record + TTL] = ttl;
  }

  /** Puts a stored record before those of `head`, and returns the head that leads to them all. */
  chain(record: number, head: number): number {
    this.names.words[record + NEXT] = this.first(head);
    return head & ~INDEX_MASK | markOf(this.type(record)) | record;
  }

  /** Replaces all the records of a node at once. */
  setHead(node: number, head: number, name: WireName): void {
    const marks = head & ~INDEX_MASK | (isWildcard(name) ? Mark.WILDCARD : 0);
    if (marks) Atomics.or(this.names.words, 0, marks);
    if (this.#keepsOrder) this.#reorder(node, head, name);
    Atomics.store(this.names.words, node, head);
  }

  #reorder(node: number, head: number, name: WireName): void {
    const [old, first] = [this.head(node), this.first(head)];
    // A file's records come one at a time, and to look through them all each time would take quadratic time.
    const isOneMore = first !== 0 && this.next(first) === this.first(old);
    for (const type of [Type.NSEC, Type.NSEC3]) {
      if (isOneMore && this.type(first) !== type) continue;
      const has = this.firstOfType(head, type) !== 0;
      if (!has && !this.firstOfType(old, type) || type === Type.NSEC3 && name[0] === 0) continue;
      const group = type === Type.NSEC ? NSEC_GROUP : this.names.add(name, name[0] + 1);
      setOrdered(this.names, { group, node }, has);
    }
  }

  /** Puts a node's records in the opposite order. Only for a table that nobody reads yet, as is the next. */
  reverse(node: number): void {
    const { words } = this.names;
    let head = 0;
    for (let record = this.first(words[node]), next; record; record = next) {
      next = this.next(record);
      head = this.chain(record, head);
    }
    words[node] = head;
  }

  /** Tells a name that exists of one more just below it. */
  countBelow(node: number): void {
    this.names.words[node + 1]++;
  }

  /** Tells the names above that this one came to exist (1) or ceased to (-1). */
  countAbove(name: WireName, change: 1 | -1): void {
    for (let at = 0; name[at] !== 0;) {
      at += name[at] + 1;
      const parent = this.names.add(name, at);
      const existed = this.exists(parent);
      Atomics.add(this.names.words, parent + 1, change);
      if (this.exists(parent) === existed) return;
    }
  }
}
