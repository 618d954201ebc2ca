// The messages of a transfer, written straight from a table's bytes.

import type { RecordTable } from "../../local/tables/record_table.ts";
import { MessageBuilder } from "../../wire/builder.ts";
import { copyBytes, equalBytes, setU16, setU32 } from "../../wire/bytes.ts";
import { Class, Flag } from "../../wire/codes.ts";
import { NoSpaceError } from "../../wire/errors.ts";
import {
  ANSWERS_AT,
  CLASS_AFTER_NAME,
  HEADER_SIZE,
  LENGTH_AFTER_NAME,
  RECORD_FIXED_SIZE,
  TTL_AFTER_NAME,
} from "../../wire/header.ts";
import { foldName, nameEnd, POINTER, type WireName } from "../../wire/name.ts";
import type { WireRecord } from "../../wire/records/record.ts";

/** No compression pointer reaches further. Only a record that is longer by itself makes a longer message. */
export const USUAL_SIZE = 0x4000;

/** Each owner is its own labels and a pointer to the origin, which takes no search. Names in data stay whole. */
export class TransferWriter {
  /** The messages that are complete. */
  readonly full: Uint8Array[] = [];
  /** Of records, in all messages. */
  count = 0;
  readonly #origin: WireName;
  readonly #room: number;
  readonly #bytes: Uint8Array;
  readonly #recordsAt: number;
  /** Where the origin is before any record is written: in the question, unless that has other letter case. */
  readonly #firstOriginAt: number;
  #originAt: number;
  #end: number;
  #countBefore = 0;

  /** `name` is the origin as it was asked for, and `room` the length of the longest message. */
  constructor(name: WireName, type: number, room: number) {
    const builder = new MessageBuilder().question({ name, type });
    builder.header.flags = Flag.QR | Flag.AA;
    this.#origin = foldName(name);
    this.#room = room;
    this.#bytes = new Uint8Array(room);
    this.#bytes.set(builder.finish());
    this.#end = this.#recordsAt = builder.length;
    this.#originAt = this.#firstOriginAt = equalBytes(name, this.#origin) ? HEADER_SIZE : 0;
  }

  /** Takes a record of the zone, whose owner is in lower case. */
  addRecord({ name, type, ttl, rdata }: WireRecord): void {
    const labelsEnd = name.length - this.#origin.length;
    this.#makeRoom(labelsEnd, rdata.length);
    this.#writeOwner(name, 0, labelsEnd);
    this.#bytes.set(rdata, this.#writeFixed(type, ttl, rdata.length));
  }

  /** Adds the records that a head leads to, unless its node is the apex or lies outside the zone. */
  addName(table: RecordTable, node: number, head: number): void {
    const from = table.names.bytes;
    const start = table.names.nameAt(node);
    const labelsEnd = this.#findOrigin(from, start);
    if (labelsEnd <= start) return;
    for (let record = table.first(head), ownerAt = 0; record; record = table.next(record)) {
      const [dataAt, length] = [table.dataAt(record), table.dataLength(record)];
      if (this.#makeRoom(labelsEnd - start, length) || ownerAt === 0) {
        ownerAt = this.#end;
        this.#writeOwner(from, start, labelsEnd);
      } else this.#writePointer(ownerAt);
      const at = this.#writeFixed(table.type(record), table.ttl(record), length);
      copyBytes(from, dataAt, dataAt + length, this.#bytes, at);
    }
  }

  /** Completes the message at hand. */
  flush(): void {
    if (this.count === this.#countBefore) return;
    setU16(this.#bytes, ANSWERS_AT, this.count - this.#countBefore);
    this.full.push(this.#bytes.slice(0, this.#end));
    this.#countBefore = this.count;
    this.#end = this.#recordsAt;
    this.#originAt = this.#firstOriginAt;
  }

  /** Where the origin starts in a name, or -1. */
  #findOrigin(bytes: Uint8Array, at: number): number {
    const origin = this.#origin;
    const sought = nameEnd(bytes, at) - origin.length;
    while (at < sought) at += bytes[at] + 1;
    if (at !== sought) return -1;
    for (let index = 0; index < origin.length; index++) if (bytes[at + index] !== origin[index]) return -1;
    return at;
  }

  /** Tells whether it began a new message. Throws a `NoSpaceError` for a record that fits in none. */
  #makeRoom(labelsLength: number, dataLength: number): boolean {
    const size = labelsLength + this.#origin.length + 1 + RECORD_FIXED_SIZE + dataLength;
    if (this.#end + size <= Math.min(USUAL_SIZE, this.#room)) return false;
    this.flush();
    if (this.#end + size <= this.#room) return true;
    throw new NoSpaceError(`a record with ${dataLength} bytes of data does not fit in a message`);
  }

  #writeOwner(from: Uint8Array, start: number, labelsEnd: number): void {
    copyBytes(from, start, labelsEnd, this.#bytes, this.#end);
    this.#end += labelsEnd - start;
    if (this.#originAt > 0 && this.#origin.length > 1) return this.#writePointer(this.#originAt);
    this.#bytes.set(this.#origin, this.#originAt = this.#end);
    this.#end += this.#origin.length;
  }

  #writePointer(target: number): void {
    setU16(this.#bytes, this.#end, POINTER << 8 | target);
    this.#end += 2;
  }

  /** Returns where the data goes. */
  #writeFixed(type: number, ttl: number, dataLength: number): number {
    const at = this.#end;
    setU16(this.#bytes, at, type);
    setU16(this.#bytes, at + CLASS_AFTER_NAME, Class.IN);
    setU32(this.#bytes, at + TTL_AFTER_NAME, ttl);
    setU16(this.#bytes, at + LENGTH_AFTER_NAME, dataLength);
    this.#end += RECORD_FIXED_SIZE + dataLength;
    this.count++;
    return at + RECORD_FIXED_SIZE;
  }
}
