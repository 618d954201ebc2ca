// A transport is one way to carry queries to one upstream. It matches replies to queries, and judges nothing.
import type { Trace } from "../../observe/trace.ts";
import { getU16 } from "../../wire/bytes.ts";
import { Flag, Rcode } from "../../wire/codes.ts";
import {
  FLAGS_AT,
  HEADER_SIZE,
  OPCODE_MASK,
  QUESTION_FIXED_SIZE,
  QUESTIONS_AT,
  RCODE_MASK,
} from "../../wire/header.ts";
import { foldByte, nameEnd } from "../../wire/name.ts";
import type { Question } from "../question.ts";

/** One query on its way. */
export interface OutboundQuery {
  /** A whole message with one question, in lower case. The transport chooses the ID, and writes it here. */
  readonly query: Uint8Array;
  /**
   * A reply that matches the query lies in the first `length` bytes, until the call returns.
   * Returns false if it is malformed, in which case a transport whose replies can be forged keeps listening.
   */
  replied(reply: Uint8Array, length: number): boolean;
  /** No reply will come. */
  failed(reason: string): void;

  // The rest is for resolving from the root. A health check has none of it.
  readonly question?: Question;
  readonly trace?: Trace;
  /** The addresses of name servers whose answer did not validate. */
  readonly distrusted?: readonly string[];
  /** Set to the address of the one that answered. */
  server?: string;
  /** As `failed`, where the fault is this name's and not the upstream's. */
  unresolved?(reason: string): void;
}

/** Whatever holds a query while it waits, such as its port. */
export interface Canceller {
  /** The reply is no longer wanted. Harmless when the query has already ended. */
  cancel(outbound: OutboundQuery): void;
}

export interface UpstreamTransport {
  /** Never throws, and never calls back before it returns. Deadlines are the caller's business. */
  send(outbound: OutboundQuery): Canceller;
  /** Fails every query that is left. */
  close(): void;
}

/** What a transport knows of its upstream's pool. */
export interface Pool {
  /** The most sockets or connections to use. It can change while serving. */
  readonly size: number;
  /** Reports sockets opened, or closed when negative. */
  countSockets(change: number): void;
}

/** For a query that could not even start. */
export function failSoon(outbound: OutboundQuery, reason: string): Canceller {
  const timer = setImmediate(() => outbound.failed(reason));
  return { cancel: () => clearImmediate(timer) };
}

/** Whether a message is a response to this query's question (RFC 5452 §9.1). The ID is the transport's to match. */
export function answersQuestion(query: Uint8Array, reply: Uint8Array, length: number): boolean {
  const flags = getU16(reply, FLAGS_AT);
  if (length < HEADER_SIZE || (flags & (Flag.QR | OPCODE_MASK)) !== Flag.QR) return false;
  // Some servers leave the question out when they reject a query. Such a reply can only lead to another try.
  const rcode = flags & RCODE_MASK;
  if (getU16(reply, QUESTIONS_AT) === 0) {
    return (flags & Flag.TC) !== 0 || rcode === Rcode.FORMERR || rcode === Rcode.NOTIMP || rcode === Rcode.REFUSED;
  }
  return hasQuestionOf(query, reply, length);
}

export function hasQuestionOf(query: Uint8Array, reply: Uint8Array, length: number): boolean {
  const typeAt = nameEnd(query, HEADER_SIZE);
  if (getU16(reply, QUESTIONS_AT) !== 1 || length < typeAt + QUESTION_FIXED_SIZE) return false;
  for (let at = HEADER_SIZE; at < typeAt; at++) {
    if (reply[at] !== query[at] && foldByte(reply[at]) !== query[at]) return false;
  }
  return getU16(reply, typeAt) === getU16(query, typeAt) && getU16(reply, typeAt + 2) === getU16(query, typeAt + 2);
}
