// One question, and the two messages that hold nothing else: the query for it, and an answer without records.
import { Answer } from "../cache/answer.ts";
import { Variant } from "../cache/key.ts";
import { Source } from "../observe/labels.ts";
import { MessageBuilder } from "../wire/builder.ts";
import { scratchBytes, setU16 } from "../wire/bytes.ts";
import { Flag, Rcode } from "../wire/codes.ts";
import { OPT_SIZE } from "../wire/edns.ts";
import {
  ADDITIONALS_AT,
  CLASS_AFTER_NAME,
  FLAGS_AT,
  HEADER_SIZE,
  QUESTION_FIXED_SIZE,
  QUESTIONS_AT,
} from "../wire/header.ts";
import type { WireName } from "../wire/name.ts";

export interface Question {
  /** In lower case. */
  readonly name: WireName;
  readonly type: number;
  readonly class: number;
  /** Bits of `Variant`. */
  readonly variant: number;
}

const [PLAIN_OPT, OPT_WITH_DO] = [false, true].map((dnssecOk) =>
  new MessageBuilder().edns({ dnssecOk }).finish().subarray(HEADER_SIZE)
);

/** A query of our own, so that nothing of one client's reaches an upstream. The transport sets its ID. */
export function queryFor(question: Question, usesEdns: boolean): Uint8Array {
  const { variant } = question;
  // AD in a query asks to be told whether the answer was validated (RFC 6840 §5.7).
  const flags = (usesEdns ? Flag.AD : 0) | (variant & Variant.RECURSION_DESIRED ? Flag.RD : 0) |
    (variant & Variant.CHECKING_DISABLED ? Flag.CD : 0);
  const query = messageWith(question, flags, usesEdns ? OPT_SIZE : 0);
  if (!usesEdns) return query;
  query.set(variant & Variant.DNSSEC_OK ? OPT_WITH_DO : PLAIN_OPT, query.length - OPT_SIZE);
  setU16(query, ADDITIONALS_AT, 1);
  return query;
}

export function bareAnswer(question: Question, rcode: number, source: Source = Source.none): Answer {
  return new Answer(messageWith(question, rcode, 0), source);
}

export function serverFailure(question: Question, errorCode: number, text = ""): Answer {
  return bareAnswer(question, Rcode.SERVFAIL).withError(errorCode, text);
}

function messageWith({ name, type, class: recordClass }: Question, flags: number, room: number): Uint8Array {
  const typeAt = HEADER_SIZE + name.length;
  const message = scratchBytes(typeAt + QUESTION_FIXED_SIZE + room);
  setU16(message, FLAGS_AT, flags);
  setU16(message, QUESTIONS_AT, 1);
  message.set(name, HEADER_SIZE);
  setU16(message, typeAt, type);
  setU16(message, typeAt + CLASS_AFTER_NAME, recordClass);
  return message;
}
