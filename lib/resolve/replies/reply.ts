// From an answer that is anybody's to the reply for one client. The fast path and the stages both end here.
import { type Answer, NO_ERROR_CODE, recordEnd } from "../../cache/answer.ts";
import type { Packet } from "../../net/packet.ts";
import { getU16, setU16 } from "../../wire/bytes.ts";
import { Flag, OptionCode } from "../../wire/codes.ts";
import { DO_BIT, OPT_SIZE, OPTION_HEADER_SIZE, putOpt } from "../../wire/edns.ts";
import { ADDITIONALS_AT, ANSWERS_AT, AUTHORITIES_AT, FLAGS_AT, HEADER_SIZE, ID_AT } from "../../wire/header.ts";
import { OPCODE_MASK, QUESTION_FIXED_SIZE, QUESTIONS_AT, RCODE_MASK, TTL_AFTER_NAME } from "../../wire/header.ts";
import { nameEnd, ROOT } from "../../wire/name.ts";
import type { Request } from "../request.ts";

const ERROR_OPTION_SIZE = OPTION_HEADER_SIZE + 2;
/** Encrypted replies are padded to a multiple of this, which hides their length (RFC 8467 §4.1). */
const PADDING_BLOCK = 468;
const utf8 = new TextEncoder();

/** The room that is left for the header, the questions and the records. */
export function roomFor(request: Request, errorCode: number): number {
  if (request.ednsVersion < 0) return request.replyLimit;
  return request.replyLimit - OPT_SIZE - (errorCode === NO_ERROR_CODE ? 0 : ERROR_OPTION_SIZE);
}

/** The questions go back as the client wrote them: some clients check the letter case (RFC 4343). */
export function echoQuestions(request: Request, reply: Packet): void {
  const { view: from } = request.packet;
  const { view: to } = reply;
  const lastWord = request.questionsEnd - 4;
  to.setUint16(QUESTIONS_AT, request.questionCount);
  if (lastWord < HEADER_SIZE) return;
  // By whole words, of which the last may overlap the one before.
  for (let at = HEADER_SIZE; at < lastWord; at += 4) to.setInt32(at, from.getInt32(at, true), true);
  to.setInt32(lastWord, from.getInt32(lastWord, true), true);
}

/** Completes a message that holds an answer's flags, the questions and the records, and is within `roomFor`. */
export function finishReply(request: Request, reply: Packet, errorCode: number, errorText: string): void {
  addressReply(request, reply.view);
  if (request.ednsVersion < 0) return;
  const optAt = reply.length;
  putOpt(reply.view, optAt, request.dnssecOk ? DO_BIT : 0);
  reply.length += OPT_SIZE;
  if (errorCode === NO_ERROR_CODE && !request.wantsPadding) return;
  if (errorCode !== NO_ERROR_CODE) addError(reply, errorCode, errorText, request.replyLimit);
  if (request.wantsPadding) addPadding(reply, request.replyLimit);
  reply.view.setUint16(optAt + OPT_SIZE - 2, reply.length - optAt - OPT_SIZE);
}

export function writeAnswer(request: Request, answer: Answer, reply: Packet): void {
  const { wire, errorCode, errorText } = answer;
  const room = roomFor(request, errorCode);
  if (wire.length <= room) reply.load(wire);
  else if (!loadWithoutAdditionals(wire, room, reply)) {
    return writeEmpty(request, getU16(wire, FLAGS_AT) | Flag.TC, reply);
  }
  // A merged answer has the client's questions already, perhaps compressed otherwise.
  if (request.questionCount === 1) echoQuestions(request, reply);
  finishReply(request, reply, errorCode, errorText);
}

/** A reply without records. `flags` holds the rcode too. */
export function writeEmpty(
  request: Request,
  flags: number,
  reply: Packet,
  errorCode: number = NO_ERROR_CODE,
  errorText = "",
): void {
  for (let at = FLAGS_AT; at < HEADER_SIZE; at++) reply.bytes[at] = 0;
  const questionsFit = request.questionsEnd <= roomFor(request, errorCode);
  setU16(reply.bytes, FLAGS_AT, flags);
  if (questionsFit) echoQuestions(request, reply);
  reply.length = questionsFit ? request.questionsEnd : HEADER_SIZE;
  finishReply(request, reply, errorCode, errorText);
}

/** A reply without records whose rcode may need EDNS, which the request then has. */
export function writeRejection(request: Request, rcode: number, reply: Packet): void {
  writeEmpty(request, rcode & RCODE_MASK, reply);
  // Its upper bits are the first byte of the OPT record's TTL.
  if (rcode > RCODE_MASK) reply.bytes[questionsEnd(reply.bytes) + ROOT.length + TTL_AFTER_NAME] = rcode >> 4;
}

function addressReply(request: Request, reply: DataView): void {
  // AD goes only to a client that shows it understands it (RFC 6840 §5.8).
  const fromAnswer = RCODE_MASK | Flag.AA | Flag.TC | (request.dnssecOk ? Flag.AD : request.flags & Flag.AD);
  const ours = Flag.QR | request.flags & (OPCODE_MASK | Flag.RD | Flag.CD) | (request.canRecurse ? Flag.RA : 0);
  reply.setUint16(ID_AT, request.packet.view.getUint16(ID_AT));
  request.answerFlags = reply.getUint16(FLAGS_AT);
  reply.setUint16(FLAGS_AT, ours | request.answerFlags & fromAnswer);
}

/** Additional records only save the client a query, so leaving them out is no truncation (RFC 2181 §9). */
function loadWithoutAdditionals(wire: Uint8Array, room: number, reply: Packet): boolean {
  const [answers, authorities] = [getU16(wire, ANSWERS_AT), getU16(wire, AUTHORITIES_AT)];
  // Without an answer they are a referral's glue, which the client cannot do without (RFC 9471 §3.1).
  if (answers === 0) return false;
  let end = questionsEnd(wire);
  for (let left = answers + authorities; left > 0 && end <= room; left--) end = recordEnd(wire, end);
  if (end > room) return false;
  setU16(reply.load(wire.subarray(0, end)).bytes, ADDITIONALS_AT, 0);
  return true;
}

function questionsEnd(message: Uint8Array): number {
  let at = HEADER_SIZE;
  for (let left = getU16(message, QUESTIONS_AT); left > 0; left--) at = nameEnd(message, at) + QUESTION_FIXED_SIZE;
  return at;
}

/** The text is for people, and is cut to fit. */
function addError(reply: Packet, code: number, text: string, limit: number): void {
  const textAt = reply.length + ERROR_OPTION_SIZE;
  const textLength = text === "" ? 0 : utf8.encodeInto(text, reply.bytes.subarray(textAt, limit)).written;
  setU16(reply.bytes, addOption(reply, OptionCode.ERROR, 2 + textLength), code);
}

function addPadding(reply: Packet, limit: number): void {
  const least = reply.length + OPTION_HEADER_SIZE;
  if (least > limit) return;
  const padded = Math.min(Math.ceil(least / PADDING_BLOCK) * PADDING_BLOCK, limit);
  reply.bytes.fill(0, addOption(reply, OptionCode.PADDING, padded - least), padded);
}

/** Returns where the option's data goes. */
function addOption(reply: Packet, code: number, size: number): number {
  setU16(reply.bytes, reply.length, code);
  setU16(reply.bytes, reply.length + 2, size);
  reply.length += OPTION_HEADER_SIZE + size;
  return reply.length - size;
}
