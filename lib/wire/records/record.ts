import { getU16 } from "../bytes.ts";
import { Class } from "../codes.ts";
import { ValueError } from "../errors.ts";
import type { WireName } from "../name.ts";
import { parseName } from "../text/names.ts";
import { compressRdata, encodeRdata } from "./rdata.ts";
import { type Layout, layoutOf, parseType, type RecordData, Type, type TypeName } from "./types.ts";
import type { Writer } from "../writer.ts";

/** A question. Its type is a name where the type has one, and its class defaults to IN. */
export interface Question {
  name: string;
  type: keyof typeof Type | number;
  class?: number;
}

interface RecordOf<T, Data> {
  name: string;
  type: T;
  /** Defaults to IN. */
  class?: number;
  ttl: number;
  data: Data;
}

/** A record as a plain object. A type given by name has typed fields, and one given by number has bytes. */
export type ResourceRecord =
  | { [T in TypeName]: RecordOf<T, RecordData<T>> }[TypeName]
  | RecordOf<number, Uint8Array>;

/** A record in wire form without compression, as the zone parser gives it: cheap to keep and to write. */
export interface WireRecord {
  name: WireName;
  type: number;
  class: number;
  ttl: number;
  rdata: Uint8Array;
}

export function typeCode(type: string | number): number {
  return typeof type === "number" ? type : parseType(type);
}

/** The layout of a record's data, or nothing where the type's usual one does not apply. */
export function layoutOfRecord(type: number, recordClass: number, length: number): Layout | undefined {
  // Updates name a whole set by a record without data (RFC 2136 §2.4), and Chaosnet had addresses of its own.
  if (length === 0 && (recordClass === Class.ANY || recordClass === Class.NONE)) return undefined;
  return type === Type.A && recordClass === Class.CH ? undefined : layoutOf(type);
}

export function writeRecord(out: Writer, record: ResourceRecord | WireRecord): void {
  const type = typeCode(record.type);
  out.compressedName("rdata" in record ? record.name : parseName(record.name));
  out.u16(type);
  out.u16(record.class ?? Class.IN);
  out.u32(record.ttl);
  const length = out.openLength();
  if ("rdata" in record) compressRdata(type, record.rdata, out);
  else if (record.data instanceof Uint8Array) out.append(record.data);
  else {
    const layout = layoutOf(type);
    if (!layout) throw new ValueError(`the data of type ${record.type} must be bytes`);
    encodeRdata(layout, record.data, out);
  }
  out.closeLength(length);
}

/** A record's type, or for a signature the type that it covers. */
export function coveredType({ type, rdata }: WireRecord): number {
  return type === Type.RRSIG ? getU16(rdata, 0) : type;
}
