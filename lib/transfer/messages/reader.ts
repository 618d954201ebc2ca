// The records of a transfer's message: checked, expanded, and passed on without an object for each.

import { MAX_TTL } from "../../local/record_line.ts";
import { copyBytes, getU16, getU32 } from "../../wire/bytes.ts";
import { Class } from "../../wire/codes.ts";
import { MalformedError, WireError } from "../../wire/errors.ts";
import type { Field } from "../../wire/fields/field.ts";
import {
  ANSWERS_AT,
  CLASS_AFTER_NAME,
  HEADER_SIZE,
  LENGTH_AFTER_NAME,
  MAX_MESSAGE_SIZE,
  QUESTION_FIXED_SIZE,
  QUESTIONS_AT,
  RECORD_FIXED_SIZE,
  TTL_AFTER_NAME,
} from "../../wire/header.ts";
import { checkName, firstLabel, foldName, MAX_NAME_LENGTH, nextLabel } from "../../wire/name.ts";
import { Reader } from "../../wire/reader.ts";
import type { WireRecord } from "../../wire/records/record.ts";
import { isDataType, type Layout, layoutOf, printType } from "../../wire/records/types.ts";
import { printName } from "../../wire/text/names.ts";

/** Views up to this length are made once. */
const LONGEST_KEPT_VIEW = 1024;

/** Bytes that are gathered for one record, and overwritten by the next. */
class Scratch {
  readonly #bytes: Uint8Array;
  readonly #views: Uint8Array[] = new Array(LONGEST_KEPT_VIEW + 1);
  #length = 0;

  constructor(capacity: number) {
    this.#bytes = new Uint8Array(capacity);
  }

  clear(): void {
    this.#length = 0;
  }

  get view(): Uint8Array {
    const length = this.#length;
    if (length > MAX_MESSAGE_SIZE) throw new MalformedError("a record's data is over 65,535 bytes");
    if (length > LONGEST_KEPT_VIEW) return this.#bytes.subarray(0, length);
    return this.#views[length] ??= this.#bytes.subarray(0, length);
  }

  append(message: Uint8Array, start: number, end: number): void {
    copyBytes(message, start, end, this.#bytes, this.#length);
    this.#length += end - start;
  }

  /** Checks a name whose own bytes lie before `end`, and returns the offset after them. */
  appendName(message: Uint8Array, start: number, end: number): number {
    const after = checkName(message, start, end);
    for (let at = firstLabel(message, start);; at = nextLabel(message, at)) {
      this.append(message, at, at + message[at] + 1);
      if (message[at] === 0) return after;
    }
  }
}

const owner = new Scratch(MAX_NAME_LENGTH);
const data = new Scratch(MAX_MESSAGE_SIZE);
const record: WireRecord = { name: owner.view, type: 0, class: Class.IN, ttl: 0, rdata: data.view };

/** `visit` must copy what it keeps. Throws a `WireError` for whatever a zone cannot hold. */
export function forEachAnswer(message: Uint8Array, visit: (record: WireRecord) => void): void {
  const reader = new Reader(message, HEADER_SIZE);
  for (let left = getU16(message, QUESTIONS_AT); left > 0; left--) reader.skipName().skip(QUESTION_FIXED_SIZE);
  for (let left = getU16(message, ANSWERS_AT), at = reader.position; left > 0; left--) {
    owner.clear();
    at = owner.appendName(message, at, message.length);
    const end = at + RECORD_FIXED_SIZE + getU16(message, at + LENGTH_AFTER_NAME);
    if (end > message.length) throw new MalformedError("a record is cut short");
    const ttl = getU32(message, at + TTL_AFTER_NAME);
    record.name = owner.view;
    record.type = getU16(message, at);
    record.ttl = ttl > MAX_TTL ? 0 : ttl; // RFC 2181 §8
    try {
      if (getU16(message, at + CLASS_AFTER_NAME) !== Class.IN) throw new MalformedError("its class is not IN");
      if (!isDataType(record.type)) throw new MalformedError("no zone holds this type");
      record.rdata = readData(message, at + RECORD_FIXED_SIZE, end, layoutOf(record.type));
    } catch (error) {
      if (!(error instanceof WireError)) throw error;
      throw new MalformedError(`${printName(record.name)} has a bad ${printType(record.type)}: ${error.message}`);
    }
    visit(record);
    at = end;
  }
}

function readData(message: Uint8Array, at: number, end: number, layout: Layout | undefined): Uint8Array {
  data.clear();
  if (!layout || layout.size === end - at) {
    data.append(message, at, end);
    return data.view;
  }
  for (const field of layout.fields) {
    if (field.name) at = data.appendName(message, at, end);
    else {
      const after = field.size ? at + field.size : endOfField(field, new Reader(message, at).setLimit(end - at));
      if (after > end) throw new MalformedError("its data is cut short");
      data.append(message, at, after);
      at = after;
    }
  }
  if (at < end) throw new MalformedError(`${end - at} bytes follow its data`);
  return data.view;
}

function endOfField(field: Field<unknown>, reader: Reader): number {
  field.read(reader);
  return reader.position;
}

/** A record that outlives the visit, with its owner in lower case. */
export function keptRecord({ name, type, ttl, rdata }: WireRecord): WireRecord {
  return { name: foldName(name), type, class: Class.IN, ttl, rdata: rdata.slice() };
}
