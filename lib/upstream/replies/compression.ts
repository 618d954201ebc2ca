// Whether a reply's names are compressed in the ordinary way, which is all that small devices can read.
import { getU16 } from "../../wire/bytes.ts";
import { CLASSIC_UDP_SIZE, HEADER_SIZE } from "../../wire/header.ts";
import { POINTER } from "../../wire/name.ts";
import { layoutOf, Type } from "../../wire/records/types.ts";
import type { RecordIndex } from "./record_index.ts";

/** A pointer has 14 bits. */
const POINTER_RANGE = 0x4000;

/** Holds `stamp` at each offset where a label of the reply at hand starts. */
const labels = new Uint16Array(POINTER_RANGE);
let stamp = 0;

/**
 * Looks at the first `count` records. Ordinary means that each pointer leads straight to a label, that an answer's
 * owner is a pointer, and that no name has one where RFC 3597 §4 forbids it.
 */
export function isOrdinarilyCompressed(index: RecordIndex, count: number): boolean {
  const { message, starts, types } = index;
  if (++stamp > 0xffff) {
    labels.fill(0);
    stamp = 1;
  }
  endOfLabels(message, HEADER_SIZE);
  // Names in full are harmless in data, until they cost a client without EDNS its answer.
  const isTight = starts[count] > CLASSIC_UDP_SIZE;
  for (let record = 0; record < count; record++) {
    const end = endOfLabels(message, starts[record]);
    if (!endsOrdinarily(message, end) || record < index.answersEnd && end > starts[record]) return false;
    const isAddress = types[record] === Type.A || types[record] === Type.AAAA;
    if (!isAddress && index.hasData(record) && !hasOrdinaryData(index, record, isTight)) return false;
  }
  return true;
}

function hasOrdinaryData(index: RecordIndex, record: number, isTight: boolean): boolean {
  const { message } = index;
  let at = index.dataAt(record);
  for (const field of layoutOf(index.types[record])?.throughNames ?? []) {
    if (!field.name) {
      // The only fields without a size that come before a name are character strings.
      at += field.size ?? message[at] + 1;
      continue;
    }
    const end = endOfLabels(message, at);
    const hasPointer = message[end] !== 0;
    if (field.name === "plain" ? hasPointer : !endsOrdinarily(message, end) || isTight && !hasPointer && end > at) {
      return false;
    }
    at = end + (hasPointer ? 2 : 1);
  }
  return true;
}

/** Notes a name's own labels, and returns the offset of the zero or the pointer after them. */
function endOfLabels(message: Uint8Array, at: number): number {
  for (; message[at] !== 0 && message[at] < POINTER; at += message[at] + 1) if (at < POINTER_RANGE) labels[at] = stamp;
  return at;
}

function endsOrdinarily(message: Uint8Array, end: number): boolean {
  return message[end] === 0 || labels[getU16(message, end) % POINTER_RANGE] === stamp;
}
