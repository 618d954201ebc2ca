// From an upstream's reply to an answer that any client may be given, and the time for which it may be kept.
import { Answer, Checked, CHECKED_FLAGS, countRecords, NO_ERROR_CODE, recordsAt } from "../../cache/answer.ts";
import { Source } from "../../observe/labels.ts";
import { MessageBuilder } from "../../wire/builder.ts";
import { getU16, getU32, scratchCopy, setU16, setU32 } from "../../wire/bytes.ts";
import { ErrorCode, Flag, Rcode } from "../../wire/codes.ts";
import { WireError } from "../../wire/errors.ts";
import {
  ADDITIONALS_AT,
  ANSWERS_AT,
  AUTHORITIES_AT,
  FLAGS_AT,
  LENGTH_AFTER_NAME,
  MAX_MESSAGE_SIZE,
  QUESTIONS_AT,
  RCODE_MASK,
  RECORD_FIXED_SIZE,
  TTL_AFTER_NAME,
} from "../../wire/header.ts";
import { foldName, nameEnd } from "../../wire/name.ts";
import { Type } from "../../wire/records/types.ts";
import { bareAnswer, queryFor, type Question, serverFailure } from "../question.ts";
import { hasQuestionOf } from "../transports/transport.ts";
import { isOrdinarilyCompressed } from "./compression.ts";
import { RecordIndex } from "./record_index.ts";
import { MAX_CHAIN, rankRecords } from "./relevance.ts";

/** The SOA's last field, which bounds how long a denial is kept (RFC 2308 §4). */
const SOA_MINIMUM_SIZE = 4;

export interface TtlBounds {
  readonly minTtl: number;
  readonly maxTtl: number;
  readonly maxNegativeTtl: number;
}

const index = new RecordIndex();
const ranks = new Uint8Array(index.types.length);

/** Whether an rcode says something about the name, and not about the server. */
export function isConclusive(rcode: number): boolean {
  return rcode === Rcode.NOERROR || rcode === Rcode.NXDOMAIN || rcode === Rcode.YXDOMAIN;
}

/** Whether the reply that was read last had an OPT record. */
export function lastReplyHadOpt(): boolean {
  return index.hasOpt;
}

/** Takes a reply that `answersQuestion`, and keeps no reference to it. Throws a `WireError` if it is malformed. */
export function readReply(question: Question, reply: Uint8Array, length: number, bounds: TtlBounds): Answer {
  const flags = getU16(reply, FLAGS_AT);
  index.hasOpt = false;
  if (getU16(reply, QUESTIONS_AT) === 0) return bareAnswer(question, flags & RCODE_MASK || Rcode.SERVFAIL);
  const { rcode, errorCode } = index.read(reply, length);
  // An extended rcode, such as BADVERS, is about our use of EDNS.
  if (!isConclusive(rcode)) {
    return bareAnswer(question, rcode > RCODE_MASK ? Rcode.FORMERR : rcode).withError(errorCode);
  }
  if (rcode === Rcode.NOERROR && !(flags & Flag.AA) && isReferral()) {
    return bareAnswer(question, Rcode.REFUSED).withError(NO_ERROR_CODE, "it gave a referral, and so does not recurse");
  }
  if (!rankRecords(index, question, ranks)) {
    return serverFailure(question, ErrorCode.OTHER, `its aliases are a loop, or over ${MAX_CHAIN} names`);
  }
  const wire = withRankedRecords(question);
  // AA goes, since we are not the authority that the upstream may be.
  setU16(wire, FLAGS_AT, flags & Flag.AD | rcode);
  return new Answer(wire, Source.upstream, boundTtls(wire, bounds)).withError(errorCode);
}

/** The addresses that are whole in a reply that breaks off. They may not be the whole set, so they are not kept. */
export function readCutReply(question: Question, reply: Uint8Array, length: number): Answer | undefined {
  const isAddress = question.type === Type.A || question.type === Type.AAAA;
  if (!isAddress || getU16(reply, QUESTIONS_AT) === 0) return undefined;
  if (index.readWholeAnswers(reply, length).rcode !== Rcode.NOERROR || !rankRecords(index, question, ranks)) return;
  if (!index.types.subarray(0, index.count).some((type, record) => type === question.type && ranks[record])) return;
  const wire = encodeRanked(question);
  boundTtls(wire, { minTtl: 0, maxTtl: 0, maxNegativeTtl: 0 });
  return new Answer(wire, Source.upstream);
}

/** For bytes from the shared cache or the cache file, which are trusted no more than any packet. */
export function readStored(question: Question, wire: Uint8Array, bounds: TtlBounds): Answer | undefined {
  if (wire.length > MAX_MESSAGE_SIZE || !hasQuestionOf(queryFor(question, false), wire, wire.length)) return undefined;
  try {
    const checked = getU16(wire, FLAGS_AT) & CHECKED_FLAGS;
    // The TTLs of a validated answer end with its signatures, and must not be raised.
    const answer = readReply(
      question,
      wire,
      wire.length,
      checked & Checked.VALIDATED ? { ...bounds, minTtl: 0 } : bounds,
    );
    answer.flags |= checked;
    return isConclusive(answer.rcode) ? answer : undefined;
  } catch (error) {
    if (!(error instanceof WireError)) throw error;
    return undefined;
  }
}

/** Name servers, and neither an answer nor an SOA (RFC 2308 §2.2). */
function isReferral(): boolean {
  if (index.answersEnd > 0) return false;
  const types = index.types.subarray(0, index.authoritiesEnd);
  return types.includes(Type.NS) && !types.includes(Type.SOA);
}

/** The usual reply only loses its tail. Any other change would break compression pointers, so it is encoded anew. */
function withRankedRecords(question: Question): Uint8Array {
  let kept = 0;
  while (kept < index.count && ranks[kept] >= (kept > 0 ? ranks[kept - 1] : 1)) kept++;
  for (let record = kept; record < index.count; record++) if (ranks[record]) return encodeRanked(question);
  if (!isOrdinarilyCompressed(index, kept)) return encodeRanked(question);
  const wire = scratchCopy(index.message, 0, index.starts[kept]);
  const answers = Math.min(kept, index.answersEnd);
  const authorities = Math.min(kept, index.authoritiesEnd) - answers;
  setU16(wire, ANSWERS_AT, answers);
  setU16(wire, AUTHORITIES_AT, authorities);
  setU16(wire, ADDITIONALS_AT, kept - answers - authorities);
  return wire;
}

function encodeRanked(question: Question): Uint8Array {
  const builder = new MessageBuilder().question(question);
  const numbers = Array.from({ length: index.count }, (_, number) => number).filter((number) => ranks[number]);
  for (const number of numbers.sort((a, b) => ranks[a] - ranks[b])) {
    const record = index.toWire(number);
    // A pointer can only lead to a name in the same letter case.
    record.name = foldName(record.name);
    if (record.type === Type.CNAME) record.rdata = foldName(record.rdata);
    builder[number < index.answersEnd ? "answer" : number < index.authoritiesEnd ? "authority" : "additional"](record);
  }
  return builder.finish();
}

/** Brings every TTL within the bounds, also one with its top bit set (RFC 8767 §4), and returns the lifetime. */
function boundTtls(wire: Uint8Array, { minTtl, maxTtl, maxNegativeTtl }: TtlBounds): number {
  const answers = getU16(wire, ANSWERS_AT);
  // A denial without an SOA says nothing of how long it holds, and is not kept (RFC 2308 §5).
  let mayBeKept = answers > 0 && (getU16(wire, FLAGS_AT) & RCODE_MASK) === Rcode.NOERROR;
  let lifetime = maxTtl;
  for (let record = 0, count = countRecords(wire), at = recordsAt(wire); record < count; record++) {
    const fixedAt = nameEnd(wire, at);
    at = fixedAt + RECORD_FIXED_SIZE + getU16(wire, fixedAt + LENGTH_AFTER_NAME);
    let ttl = getU32(wire, fixedAt + TTL_AFTER_NAME);
    const isOfDenial = record >= answers && getU16(wire, fixedAt) === Type.SOA;
    if (isOfDenial) ttl = Math.min(ttl, getU32(wire, at - SOA_MINIMUM_SIZE));
    mayBeKept ||= isOfDenial;
    ttl = Math.min(Math.max(ttl, minTtl), maxTtl, isOfDenial ? maxNegativeTtl : maxTtl);
    setU32(wire, fixedAt + TTL_AFTER_NAME, ttl);
    lifetime = Math.min(lifetime, ttl);
  }
  return mayBeKept ? lifetime : 0;
}
