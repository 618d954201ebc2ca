import { getU16, getU32, setU16, setU32 } from "../../wire/bytes.ts";
import type { WireRecord } from "../../wire/records/record.ts";
import type { NewRecord } from "./edits.ts";
import { InvalidRecordError } from "../errors.ts";
import { keyOf } from "../name_keys.ts";

/** Below the 2²⁴ entries of a Map, and within the default heap. */
const MAX_RECORDS = 10_000_000;
const MAX_BYTES = 2 ** 30;

// Each record is a header and its data. PREVIOUS is the offset of the same name's record before it, or 0.
const [PREVIOUS, TTL, TYPE, LENGTH, FILE, LINE, DATA] = [0, 4, 8, 10, 12, 14, 18];

/** The records of an import, by name. They are packed in one buffer, since objects would cost far more memory. */
export class RecordBatch {
  readonly #lastOfName = new Map<string, number>();
  readonly #files: string[] = [];
  #bytes = new Uint8Array(4096);
  #end = 1;
  #size = 0;

  get size(): number {
    return this.#size;
  }

  /** Copies the record. */
  add({ name, type, ttl, rdata }: Omit<WireRecord, "class">, file: string, line: number): void {
    const at = this.#end;
    const end = at + DATA + rdata.length;
    if (this.#size >= MAX_RECORDS || end > MAX_BYTES) {
      throw new InvalidRecordError("an import is at most 10,000,000 records and 1 GiB: split it", { field: "data" });
    }
    if (end > this.#bytes.length) {
      this.#bytes = new Uint8Array(this.#bytes.buffer.transfer(Math.min(end * 2, MAX_BYTES)));
    }
    const key = keyOf(name);
    setU32(this.#bytes, at + PREVIOUS, this.#lastOfName.get(key) ?? 0);
    setU32(this.#bytes, at + TTL, ttl);
    setU16(this.#bytes, at + TYPE, type);
    setU16(this.#bytes, at + LENGTH, rdata.length);
    if (this.#files.at(-1) !== file) this.#files.push(file);
    setU16(this.#bytes, at + FILE, this.#files.length - 1);
    setU32(this.#bytes, at + LINE, line);
    this.#bytes.set(rdata, at + DATA);
    this.#lastOfName.set(key, at);
    this.#end = end;
    this.#size++;
  }

  keys(): Iterable<string> {
    return this.#lastOfName.keys();
  }

  recordsOf(key: string): NewRecord[] {
    const bytes = this.#bytes;
    return this.#offsetsOf(key).map((at) => ({
      type: getU16(bytes, at + TYPE),
      ttl: getU32(bytes, at + TTL),
      rdata: bytes.subarray(at + DATA, at + DATA + getU16(bytes, at + LENGTH)),
    }));
  }

  /** FILE:LINE of one of `recordsOf(key)`. */
  placeOf(key: string, index: number): string {
    const at = this.#offsetsOf(key)[index];
    return `${this.#files[getU16(this.#bytes, at + FILE)]}:${getU32(this.#bytes, at + LINE)}`;
  }

  #offsetsOf(key: string): number[] {
    const offsets: number[] = [];
    for (let at = this.#lastOfName.get(key); at; at = getU32(this.#bytes, at + PREVIOUS)) offsets.push(at);
    return offsets.reverse();
  }
}
