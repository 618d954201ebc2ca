// The four fields of a record, from the text that a user or a row gives.
import { DEFAULT_TTL } from "../local/answer.ts";
import { checkUncommented, MAX_TTL } from "../local/record_line.ts";
import { shown, ValueError } from "../wire/errors.ts";
import type { WireName } from "../wire/name.ts";
import { isDataType, parseType } from "../wire/records/types.ts";
import { parseName, toAsciiName } from "../wire/text/names.ts";
import { parseWhole } from "../wire/text/numbers.ts";
import { parseRdata, printRdata } from "../wire/text/records.ts";
import { InvalidRecordError, type RecordField } from "./errors.ts";

function parseField<T>(where: { field: RecordField; index?: number }, parse: () => T): T {
  try {
    return parse();
  } catch (error) {
    throw error instanceof ValueError ? new InvalidRecordError(error.message, where) : error;
  }
}

export function readName(text: string): WireName {
  return parseField({ field: "name" }, () => {
    if (text === "@") throw new ValueError(`"@" stands for no name here: write the name in full`);
    if (/(?<!\\)\s/.test(text)) throw new ValueError(`${shown(text)} is not a name: it has a space in it`);
    return parseName(toAsciiName(text));
  });
}

export function readType(text: string): number {
  return parseField({ field: "type" }, () => {
    const type = parseType(text);
    if (!isDataType(type)) throw new ValueError(`${shown(text)} is not a type that records can have`);
    return type;
  });
}

export function readTtl(text: string): number {
  return parseField({ field: "ttl" }, () => parseWhole(text, MAX_TTL));
}

/** A request's `ttl`, which may be left out. */
export function readJsonTtl(value: unknown): number {
  if (typeof value !== "string") return readTtl(JSON.stringify(value ?? DEFAULT_TTL));
  // Text that would be no TTL without its quotes either gets the usual error.
  const seconds = readTtl(value);
  throw new InvalidRecordError(`ttl must be a number: write ${seconds} without quotes`, { field: "ttl" });
}

export function readData(type: number, text: string, index?: number): Uint8Array {
  return parseField({ field: "data", index }, () => {
    const rdata = parseRdata(type, text, { international: true });
    checkUncommented(type, text);
    return rdata;
  });
}

/** Data from a message, as it will be once it has been stored as text and read again. Throws if it is not valid. */
export function storedData(type: number, rdata: Uint8Array): Uint8Array {
  return readData(type, printRdata(type, rdata));
}
