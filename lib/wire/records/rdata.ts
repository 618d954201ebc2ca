// A record's data, between its forms on the wire: compressed within a message, expanded, and decoded into fields.
import { copyBytes, scratchBytes, scratchCopy } from "../bytes.ts";
import { MalformedError } from "../errors.ts";
import type { Field } from "../fields/field.ts";
import { expandedLength, expandInto, nameEnd } from "../name.ts";
import { Reader } from "../reader.ts";
import { Writer } from "../writer.ts";
import { type Layout, layoutOf } from "./types.ts";

/** Each function here takes a reader whose limit is the end of the record, and leaves it there. */
export function decodeRdata(layout: Layout, reader: Reader): Record<string, unknown> {
  const data: Record<string, unknown> = {};
  layout.fields.forEach((field, index) => data[layout.keys[index]] = field.read(reader));
  expectEnd(layout, reader);
  return data;
}

export function encodeRdata(layout: Layout, data: Readonly<Record<string, unknown>>, out: Writer): void {
  layout.fields.forEach((field, index) => field.write(out, data[layout.keys[index]]));
}

/** Checks what a forwarder depends on, the names and any fixed size, and leaves the rest to whoever asked. */
export function checkRdata(layout: Layout | undefined, reader: Reader): void {
  if (layout) {
    for (const field of layout.throughNames) skipField(field, reader);
    if (layout.tailSize !== undefined) expectEnd(layout, reader.skip(layout.tailSize));
  }
  reader.skip(reader.remaining);
}

const expanded = new Writer({ compress: false });

/** A copy of the data without compression, which means the same in any message. */
export function expandRdata(layout: Layout | undefined, reader: Reader): Uint8Array {
  expanded.truncate(0);
  for (const field of layout?.throughNames ?? []) {
    const start = reader.position;
    if (field.name) expanded.append(reader.name().toWire());
    else {
      const size = skipField(field, reader).position - start;
      expanded.append(reader.seek(start).bytes(size));
    }
  }
  expanded.append(reader.bytes());
  return expanded.bytes.slice(0, expanded.end);
}

/** The same for data that has been checked, in {@link scratchBytes}. */
export function expandedRdataAt(
  layout: Layout | undefined,
  message: Uint8Array,
  start: number,
  end: number,
): Uint8Array {
  const fields = layout?.throughNames;
  if (!fields?.length) return scratchCopy(message, start, end);
  let [at, length] = [start, end - start];
  for (const field of fields) {
    const next = fieldEnd(field, message, at);
    if (field.name) length += expandedLength(message, at) - (next - at);
    at = next;
  }
  const rdata = scratchBytes(length);
  let to = 0;
  at = start;
  for (const field of fields) {
    const next = fieldEnd(field, message, at);
    if (field.name) expandInto(rdata, message, at, to);
    else copyBytes(message, at, next, rdata, to);
    to += field.name ? expandedLength(message, at) : next - at;
    at = next;
  }
  copyBytes(message, at, end, rdata, to);
  return rdata;
}

/** The only fields without a size that come before a name are character strings. */
function fieldEnd(field: Field<unknown>, message: Uint8Array, at: number): number {
  return field.name ? nameEnd(message, at) : at + (field.size ?? message[at] + 1);
}

/** Writes valid expanded data into a message, compressing the names that may be. */
export function compressRdata(type: number, rdata: Uint8Array, out: Writer): void {
  let at = 0;
  for (const field of layoutOf(type)?.throughNames ?? []) {
    if (at >= rdata.length) break;
    if (field.name === "compressed") {
      out.compressedName(rdata, at);
      at = nameEnd(rdata, at);
    } else if (field.size) out.append(rdata, at, at += field.size);
    else break;
  }
  out.append(rdata, at);
}

/** A reader for expanded data that stands alone. */
export function rdataReader(rdata: Uint8Array): Reader {
  return new Reader(rdata).setLimit(rdata.length);
}

function skipField(field: Field<unknown>, reader: Reader): Reader {
  if (field.name) return reader.skipName();
  if (field.size) return reader.skip(field.size);
  field.read(reader);
  return reader;
}

function expectEnd(layout: Layout, reader: Reader): void {
  if (reader.remaining > 0) throw new MalformedError(`${reader.remaining} bytes follow the data of ${layout.name}`);
}
