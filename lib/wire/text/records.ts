// A record's data as zone text: in its type's own form, or as `\# LENGTH HEX`, which suits any type (RFC 3597 §5).
import { equalBytes } from "../bytes.ts";
import { Class, nameOfCode } from "../codes.ts";
import { NoSpaceError, shown, ValueError, WireError } from "../errors.ts";
import { parseHex, printHex } from "../fields/binary.ts";
import { printName } from "./names.ts";
import { parseWhole } from "./numbers.ts";
import { decodeRdata, expandRdata, rdataReader } from "../records/rdata.ts";
import type { WireRecord } from "../records/record.ts";
import { layoutOf, printType, Type } from "../records/types.ts";
import { splitWords, type WordOptions, Words } from "./words.ts";
import { Writer } from "../writer.ts";

const GENERIC = "\\#";

/** Parses all the remaining words as data of this type, straight into `out`. */
export function parseRdataInto(type: number, words: Words, out: Writer): void {
  const layout = layoutOf(type);
  try {
    if (isGeneric(type, words)) return out.append(parseGeneric(type, words));
    if (!layout) throw new ValueError(`${printType(type)} has no text form: write ${GENERIC} LENGTH HEX`);
    for (const field of layout.fields) field.parse(words, out);
  } catch (error) {
    throw error instanceof NoSpaceError ? new ValueError("a record's data is at most 65,535 bytes") : error;
  }
  if (!words.done) throw new ValueError(`${shown(words.peek())} follows the end of the ${layout.name} record`);
}

/** `10 mail.example.` to the bytes of an MX record. */
export function parseRdata(type: number, text: string, options?: WordOptions): Uint8Array {
  const out = new Writer({ capacity: 64, compress: false });
  parseRdataInto(type, new Words(splitWords(text), options), out);
  return out.bytes.slice(0, out.end);
}

/** As in BIND, a TXT record may start with these two characters as text, if no length follows them. */
function isGeneric(type: number, words: Words): boolean {
  return words.peek() === GENERIC && (type !== Type.TXT || /^\d+$/.test(words.peek(1)));
}

function parseGeneric(type: number, words: Words): Uint8Array {
  words.next(GENERIC);
  const length = parseWhole(words.next("a length"), 0xffff);
  const rdata = parseHex(words.rest().join(""));
  if (rdata.length !== length) throw new ValueError(`${GENERIC} announces ${length} bytes, and ${rdata.length} follow`);
  const layout = layoutOf(type);
  try {
    if (layout) decodeRdata(layout, rdataReader(rdata));
    if (equalBytes(expandRdata(layout, rdataReader(rdata)), rdata)) return rdata;
  } catch (error) {
    if (!(error instanceof WireError)) throw error;
  }
  throw new ValueError(`the bytes after ${GENERIC} are not valid ${printType(type)} data`);
}

/** Data that its type cannot express is printed in the generic form, so printing never fails. */
export function printRdata(type: number, rdata: Uint8Array): string {
  const layout = layoutOf(type);
  try {
    if (layout) {
      const data = decodeRdata(layout, rdataReader(rdata));
      return layout.fields.map((field, index) => field.print(data[layout.keys[index]])).join(" ").trimEnd();
    }
  } catch (error) {
    if (!(error instanceof WireError)) throw error;
  }
  return `${GENERIC} ${rdata.length} ${printHex(rdata)}`.trimEnd();
}

/** One line of a zone file, with tabs between its columns as dig prints it. */
export function printRecord({ name, ttl, class: recordClass, type, rdata }: WireRecord): string {
  return [printName(name), ttl, nameOfCode(Class, recordClass, "CLASS"), printType(type), printRdata(type, rdata)]
    .join("\t");
}
