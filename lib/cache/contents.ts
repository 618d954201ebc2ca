// Between answers and their records, for whatever makes, joins or examines one.

import type { Source } from "../observe/labels.ts";
import { MessageBuilder } from "../wire/builder.ts";
import { getU16, getU32, scratchCopy } from "../wire/bytes.ts";
import { Flag } from "../wire/codes.ts";
import { NoSpaceError } from "../wire/errors.ts";
import {
  ANSWERS_AT,
  AUTHORITIES_AT,
  CLASS_AFTER_NAME,
  FLAGS_AT,
  LENGTH_AFTER_NAME,
  MAX_MESSAGE_SIZE,
  RECORD_FIXED_SIZE,
  TTL_AFTER_NAME,
} from "../wire/header.ts";
import { foldedNameAt, nameEnd } from "../wire/name.ts";
import { expandedRdataAt } from "../wire/records/rdata.ts";
import { layoutOfRecord, type ResourceRecord, type WireRecord } from "../wire/records/record.ts";
import { Type } from "../wire/records/types.ts";
import { Answer, CHECKED_FLAGS, countRecords, recordEnd, recordsAt } from "./answer.ts";

export interface Contents<Item = WireRecord> {
  rcode: number;
  authoritative: boolean;
  /** Of `CHECKED_FLAGS`. */
  checked?: number;
  answers: readonly Item[];
  authorities: readonly Item[];
  additionals: readonly Item[];
}

const buffer = new Uint8Array(MAX_MESSAGE_SIZE);
const builder = new MessageBuilder({ buffer });

export function compose(
  questions: readonly Pick<WireRecord, "name" | "type" | "class">[],
  contents: Contents<WireRecord | ResourceRecord>,
  source: Source,
): Answer {
  builder.reset();
  builder.header.rcode = contents.rcode;
  builder.header.flags = (contents.authoritative ? Flag.AA : 0) | (contents.checked ?? 0);
  for (const question of questions) builder.question(question);
  let isWhole = false;
  try {
    for (const record of contents.answers) builder.answer(record);
    for (const record of contents.authorities) builder.authority(record);
    isWhole = true;
    for (const record of contents.additionals) builder.additional(record);
  } catch (error) {
    // Over 65,535 bytes, which no transport can carry.
    if (!(error instanceof NoSpaceError)) throw error;
    if (!isWhole) builder.header.flags |= Flag.TC;
  }
  return new Answer(scratchCopy(buffer, 0, builder.length), source);
}

export function contentsOf({ wire, rcode }: Answer): Contents {
  return readContents(wire, countRecords(wire), rcode);
}

/** The first so many records of a valid message with one question. They are copies, with owners in lower case, and without OPT. */
export function readContents(message: Uint8Array, count: number, rcode: number): Contents {
  const answersEnd = getU16(message, ANSWERS_AT);
  const authoritiesEnd = answersEnd + getU16(message, AUTHORITIES_AT);
  const [answers, authorities, additionals]: WireRecord[][] = [[], [], []];
  for (let record = 0, at = recordsAt(message); record < count; record++, at = recordEnd(message, at)) {
    if (getU16(message, nameEnd(message, at)) === Type.OPT) continue;
    (record < answersEnd ? answers : record < authoritiesEnd ? authorities : additionals).push(recordAt(message, at));
  }
  const flags = getU16(message, FLAGS_AT);
  return {
    rcode,
    authoritative: (flags & Flag.AA) !== 0,
    checked: flags & CHECKED_FLAGS,
    answers,
    authorities,
    additionals,
  };
}

function recordAt(message: Uint8Array, at: number): WireRecord {
  const fixedAt = nameEnd(message, at);
  const type = getU16(message, fixedAt);
  const recordClass = getU16(message, fixedAt + CLASS_AFTER_NAME);
  const [start, size] = [fixedAt + RECORD_FIXED_SIZE, getU16(message, fixedAt + LENGTH_AFTER_NAME)];
  const rdata = expandedRdataAt(layoutOfRecord(type, recordClass, size), message, start, start + size);
  return {
    name: foldedNameAt(message, at),
    type,
    class: recordClass,
    ttl: getU32(message, fixedAt + TTL_AFTER_NAME),
    rdata,
  };
}
