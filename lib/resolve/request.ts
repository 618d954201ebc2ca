// A client's packet, read in place. Requests are reused, so reading allocates nothing.
import { securityOf } from "../cache/answer.ts";
import { Key, Variant } from "../cache/key.ts";
import { type Client, MAX_QUERY_SIZE } from "../net/handler.ts";
import { Packet } from "../net/packet.ts";
import { type Security, Transport } from "../observe/labels.ts";
import type { Address } from "../wire/address.ts";
import { Flag, Opcode, OptionCode } from "../wire/codes.ts";
import { DO_BIT, findOption, SAFE_UDP_SIZE } from "../wire/edns.ts";
import { EndOfInputError, MalformedError, WireError } from "../wire/errors.ts";
import {
  ADDITIONALS_AT,
  ANSWERS_AT,
  AUTHORITIES_AT,
  CLASS_AFTER_NAME,
  CLASSIC_UDP_SIZE,
  FLAGS_AT,
  HEADER_SIZE,
  LENGTH_AFTER_NAME,
  MAX_MESSAGE_SIZE,
  OPCODE_MASK,
  OPCODE_SHIFT,
  QUESTION_FIXED_SIZE,
  QUESTIONS_AT,
  RECORD_FIXED_SIZE,
  TTL_AFTER_NAME,
} from "../wire/header.ts";
import { checkName } from "../wire/name.ts";
import { Type } from "../wire/records/types.ts";
import { isTrusted, viewNumberOf } from "./clients/clients.ts";
import type { Policy, View } from "./query.ts";

const MAX_QUESTIONS = 8;
/** Holds the header and the question of most queries. */
const USUAL_SIZE = 96;

export class Request {
  /** At least as far as its questions. */
  packet: Packet;
  isWellFormed = false;
  readonly address: Address = new Int32Array(4);
  transport: Transport = Transport.udp;
  view!: View;
  /** Whether the client is in `--clients`. */
  isTrusted = false;
  flags = 0;
  /** 0 unless all of them could be read. */
  questionCount = 0;
  questionsEnd = HEADER_SIZE;
  // Of the first question.
  nameEnd = HEADER_SIZE;
  type = 0;
  class = 0;
  readonly key = new Key();
  /** -1 without EDNS. */
  ednsVersion = -1;
  dnssecOk = false;
  wantsPadding = false;
  hasTsig = false;
  /** The longest reply that the client can take. */
  replyLimit = CLASSIC_UDP_SIZE;
  /** The flags of the answer that its reply was last written from. */
  answerFlags = 0;

  #copy = new Packet(USUAL_SIZE);

  constructor() {
    this.packet = this.#copy;
  }

  get bytes(): Uint8Array {
    return this.packet.bytes;
  }

  get security(): Security {
    return securityOf(this.answerFlags);
  }

  get opcode(): number {
    return (this.flags & OPCODE_MASK) >> OPCODE_SHIFT;
  }

  get isOnStream(): boolean {
    return this.transport === Transport.tcp || this.transport === Transport.tls;
  }

  /** Whether anything would be forwarded for this client. */
  get canRecurse(): boolean {
    return this.isTrusted && this.view.routes.forwardsAny;
  }

  /** What the answer depends on, beside the question and the view. */
  get variant(): number {
    return (this.dnssecOk ? Variant.DNSSEC_OK : 0) | (this.flags & Flag.CD ? Variant.CHECKING_DISABLED : 0) |
      (this.flags & Flag.RD ? Variant.RECURSION_DESIRED : 0) | (this.isTrusted ? Variant.TRUSTED_CLIENT : 0);
  }

  /** Of a malformed packet it keeps what it could read. */
  read(packet: Packet, client: Client, policy: Policy): this {
    this.#admit(client, policy);
    this.packet = packet;
    this.flags = packet.view.getUint16(FLAGS_AT);
    this.questionCount = this.type = this.class = 0;
    this.questionsEnd = this.nameEnd = HEADER_SIZE;
    this.ednsVersion = -1;
    this.dnssecOk =
      this.wantsPadding =
      this.hasTsig =
      this.isWellFormed =
        false;
    if (packet.length < HEADER_SIZE || packet.length > MAX_QUERY_SIZE && !this.#mayBeLong) return this;
    try {
      this.#readQuestions(packet);
      // Some devices send their whole buffer, with the query at its start.
      this.isWellFormed = this.#readRecords(packet) <= packet.length;
    } catch (error) {
      if (!(error instanceof WireError)) throw error;
    }
    this.key.readName(packet.view, HEADER_SIZE, this.nameEnd).setRest(
      this.type,
      this.class,
      this.view.id,
      this.variant,
    );
    return this;
  }

  /** Copies what the reply needs, for a query that outlives its packet. */
  keep(): void {
    if (this.#copy.capacity < this.questionsEnd) this.#copy = new Packet(this.questionsEnd);
    this.#copy.copyFrom(this.packet, this.questionsEnd);
    this.packet = this.#copy;
  }

  get #mayBeLong(): boolean {
    return this.opcode === Opcode.UPDATE && this.isOnStream;
  }

  #admit({ address, transport }: Client, { clients, views }: Policy): void {
    const clientClass = clients.classOf(address);
    for (let word = 0; word < 4; word++) this.address[word] = address[word];
    this.transport = transport;
    this.view = views[viewNumberOf(clientClass)];
    this.isTrusted = isTrusted(clientClass);
    this.replyLimit = transport === Transport.udp ? CLASSIC_UDP_SIZE : MAX_MESSAGE_SIZE;
  }

  #readQuestions({ bytes, view, length }: Packet): void {
    const count = view.getUint16(QUESTIONS_AT);
    if (count === 0) return;
    if (count > MAX_QUESTIONS) throw new MalformedError(`a query can have at most ${MAX_QUESTIONS} questions`);
    const nameEnd = checkName(bytes, HEADER_SIZE, length);
    let end = nameEnd + QUESTION_FIXED_SIZE;
    for (let more = count - 1; more > 0; more--) end = checkName(bytes, end, length) + QUESTION_FIXED_SIZE;
    if (end > length) throw new EndOfInputError("a question is cut short");
    this.questionCount = count;
    this.questionsEnd = end;
    this.nameEnd = nameEnd;
    this.type = view.getUint16(nameEnd);
    this.class = view.getUint16(nameEnd + CLASS_AFTER_NAME);
  }

  /** Only OPT and TSIG matter. Returns where the records end, or would if the packet were whole. */
  #readRecords(packet: Packet): number {
    const { bytes, view, length } = packet;
    const additionals = view.getUint16(ADDITIONALS_AT);
    let at = this.questionsEnd;
    for (let left = view.getUint16(ANSWERS_AT) + view.getUint16(AUTHORITIES_AT) + additionals; left > 0; left--) {
      const isOfRoot = bytes[at] === 0;
      const fixedAt = isOfRoot ? at + 1 : checkName(bytes, at, length);
      at = fixedAt + RECORD_FIXED_SIZE;
      if (at > length || (at += view.getUint16(fixedAt + LENGTH_AFTER_NAME)) > length) break;
      const type = view.getUint16(fixedAt);
      if (type === Type.OPT) this.#readOpt(packet, fixedAt, at, isOfRoot && left <= additionals);
      else if (type === Type.TSIG) this.hasTsig = true;
    }
    return at;
  }

  /** RFC 6891 §6.1. */
  #readOpt({ bytes, view }: Packet, fixedAt: number, end: number, isInPlace: boolean): void {
    const isFirst = this.ednsVersion < 0;
    this.ednsVersion = bytes[fixedAt + TTL_AFTER_NAME + 1];
    if (!isFirst || !isInPlace) throw new MalformedError("a query may have one OPT record, owned by the root");
    this.dnssecOk = (view.getUint16(fixedAt + TTL_AFTER_NAME + 2) & DO_BIT) !== 0;
    this.replyLimit = Math.max(this.replyLimit, Math.min(view.getUint16(fixedAt + CLASS_AFTER_NAME), SAFE_UDP_SIZE));
    // The options of a later version need not look like ours.
    if (this.ednsVersion > 0 || end === fixedAt + RECORD_FIXED_SIZE) return;
    const asksForPadding = findOption(bytes, fixedAt + RECORD_FIXED_SIZE, end, OptionCode.PADDING) >= 0;
    this.wantsPadding = asksForPadding && this.transport !== Transport.udp && this.transport !== Transport.tcp;
  }
}
