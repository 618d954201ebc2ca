import { getU16, setU16 } from "./bytes.ts";
import { Class, Flag } from "./codes.ts";
import { type Edns, writeOpt } from "./edns.ts";
import { NoSpaceError, ValueError } from "./errors.ts";
import { ADDITIONALS_AT, ANSWERS_AT, AUTHORITIES_AT, QUESTIONS_AT } from "./header.ts";
import { CLASSIC_UDP_SIZE, Header, HEADER_SIZE, MAX_MESSAGE_SIZE } from "./header.ts";
import { MessageView } from "./message_view.ts";
import type { WireName } from "./name.ts";
import { parseName, printName } from "./text/names.ts";
import { type Question, type ResourceRecord, typeCode, type WireRecord, writeRecord } from "./records/record.ts";
import { type BufferOptions, Writer } from "./writer.ts";

const LENGTH_PREFIX = 2;
const DEFAULT_TTL = 300;

/** A point to which a builder can go back. */
export interface Snapshot {
  readonly length: number;
  readonly header: Uint8Array;
}

/** For the short forms: the owner defaults to the first question's name, and the TTL to 300. */
export interface ShortFormOptions {
  name?: string;
  ttl?: number;
}

/**
 * Writes a message section by section. A question or record that is refused, such as with `NoSpaceError` when it
 * does not fit, leaves the message as it was, so truncating is a matter of catching that error.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { MessageBuilder, type ShortFormOptions, type Snapshot } from "./mod.ts";
 *
 * const query = MessageBuilder.udp().question({ name: "app.test", type: "A" }).finish();
 * const brief: ShortFormOptions = { ttl: 60 };
 * const reply = MessageBuilder.udp().respondTo(query).a("10.0.0.5", brief);
 * const one: Snapshot = reply.snapshot();
 * assert.equal(reply.a("10.0.0.6", brief).rewind(one).header.answerCount, 1);
 * ```
 */
export class MessageBuilder {
  #out: Writer;
  #header: Header;

  constructor(options: BufferOptions = {}) {
    this.#out = new Writer(options);
    this.limit = this.#out.limit;
    this.pageSize = this.#out.pageSize;
    this.reset();
    this.#header = new Header(this.#out, this.#out.start);
  }

  /** A builder for one datagram of at most 512 bytes. */
  static udp(options: BufferOptions = {}): MessageBuilder {
    return new MessageBuilder({ limit: CLASSIC_UDP_SIZE, ...options });
  }

  /** A builder for TCP and its kin: at most 65,535 bytes, after their length in two. */
  static stream(options: BufferOptions = {}): MessageBuilder {
    return new MessageBuilder({ prefixLength: LENGTH_PREFIX, ...options });
  }

  get header(): Header {
    return this.#header;
  }

  /** The size of the message so far, without the prefix. */
  get length(): number {
    return this.#out.end - this.#out.start;
  }

  /** How large the message can become before its buffer must grow. */
  get capacity(): number {
    return this.#out.bytes.length - this.#out.start;
  }

  /** The bytes before the message, until the buffer next grows. A prefix of two is given the message's length. */
  get prefix(): Uint8Array {
    if (this.#out.start === LENGTH_PREFIX) setU16(this.#out.bytes, 0, this.length);
    return this.#out.bytes.subarray(0, this.#out.start);
  }

  get limit(): number {
    return this.#out.limit;
  }
  set limit(limit: number) {
    if (!Number.isInteger(limit) || limit > MAX_MESSAGE_SIZE) throw new RangeError(`${limit} is not a message size`);
    if (limit < this.length) throw new NoSpaceError(`the message already has ${this.length} bytes`);
    this.#out.limit = limit;
  }

  get pageSize(): number {
    return this.#out.pageSize;
  }
  set pageSize(size: number) {
    if (!Number.isInteger(size) || size < 1) throw new RangeError(`${size} is not a page size`);
    this.#out.pageSize = size;
  }

  /** Starts a new message in the same buffer. */
  reset(): this {
    const out = this.#out;
    out.truncate(out.start);
    out.reserve(HEADER_SIZE);
    for (let at = out.start; at < out.end; at++) out.bytes[at] = 0;
    return this;
  }

  /** Starts a response with the query's ID, opcode, RD and CD bits, and questions. Its records are not read. */
  respondTo(query: Uint8Array): this {
    const view = new MessageView(query);
    const { id, opcode, flags } = view.header;
    const questions = view.questions().map((question) => ({ ...question, name: question.name.toWire() })).toArray();
    this.reset();
    Object.assign(this.#header, { id, opcode, flags: Flag.QR | flags & (Flag.RD | Flag.CD) });
    for (const question of questions) this.question(question);
    return this;
  }

  question(question: Omit<Question, "name"> & { name: string | WireName }): this {
    return this.#add(QUESTIONS_AT, question, writeQuestion);
  }

  answer(record: ResourceRecord | WireRecord): this {
    return this.#add(ANSWERS_AT, record, writeRecord);
  }

  authority(record: ResourceRecord | WireRecord): this {
    return this.#add(AUTHORITIES_AT, record, writeRecord);
  }

  additional(record: ResourceRecord | WireRecord): this {
    return this.#add(ADDITIONALS_AT, record, writeRecord);
  }

  /** Adds the OPT record. An `rcode` given here may be an extended one, and is set in the header too. */
  edns(edns: Partial<Edns> = {}, rcode: number = this.#header.rcode): this {
    this.#add(ADDITIONALS_AT, edns, (out) => writeOpt(out, edns, rcode));
    this.#header.rcode = rcode;
    return this;
  }

  a(address: string, options?: ShortFormOptions): this {
    return this.answer({ ...this.#owner(options), type: "A", data: { address } });
  }

  aaaa(address: string, options?: ShortFormOptions): this {
    return this.answer({ ...this.#owner(options), type: "AAAA", data: { address } });
  }

  cname(target: string, options?: ShortFormOptions): this {
    return this.answer({ ...this.#owner(options), type: "CNAME", data: { target } });
  }

  mx(preference: number, exchange: string, options?: ShortFormOptions): this {
    return this.answer({ ...this.#owner(options), type: "MX", data: { preference, exchange } });
  }

  /** Text is written as UTF-8, and split where it is over 255 bytes. */
  txt(text: string | string[], options?: ShortFormOptions): this {
    const strings = [text].flat().map((string) => new TextEncoder().encode(string));
    return this.answer({ ...this.#owner(options), type: "TXT", data: { strings } });
  }

  snapshot(): Snapshot {
    return { length: this.length, header: new Uint8Array(this.#message().subarray(0, HEADER_SIZE)) };
  }

  /** Undoes all that was done since the snapshot, which must be of this message, header changes too. */
  rewind(snapshot: Snapshot): this {
    if (snapshot.length > this.length) throw new RangeError("the message has been rewound past this snapshot");
    this.#out.truncate(this.#out.start + snapshot.length);
    this.#out.bytes.set(snapshot.header, this.#out.start);
    return this;
  }

  /** A view of the prefix and the message so far. Building can go on, and changes what the view shows. */
  preview(): Uint8Array {
    return this.#out.bytes.subarray(0, this.prefix.length + this.length);
  }

  /**
   * The prefix and the message, ready to send. With the caller's buffer this is a view of it, valid until the next
   * message is started there. Otherwise it is a copy, so the builder can be reset and used again.
   */
  finish(): Uint8Array {
    return this.#out.ownsBuffer ? this.preview().slice() : this.preview();
  }

  /** A readable copy of the message, without the prefix. */
  freeze(): MessageView {
    return new MessageView(new Uint8Array(this.#message()));
  }

  /** An independent builder with the same message and settings. */
  clone(): MessageBuilder {
    const clone = new MessageBuilder({ capacity: HEADER_SIZE });
    clone.#out = this.#out.clone();
    clone.#header = new Header(clone.#out, clone.#out.start);
    return clone;
  }

  #message(): Uint8Array {
    return this.#out.bytes.subarray(this.#out.start, this.#out.end);
  }

  #owner({ name, ttl = DEFAULT_TTL }: ShortFormOptions = {}): { name: string; ttl: number } {
    if (name === undefined && this.#header.questionCount === 0) throw new ValueError("give a name or a question first");
    return { name: name ?? printName(this.#message(), HEADER_SIZE), ttl };
  }

  /** Appends one item to the section whose count is at `countAt`, whole or not at all. */
  #add<Item>(countAt: number, item: Item, write: (out: Writer, item: Item) => void): this {
    const out = this.#out;
    for (let later = countAt + 2; later < HEADER_SIZE; later += 2) {
      if (getU16(out.bytes, out.start + later) > 0) {
        throw new RangeError("sections go in order: questions, answers, authorities, additionals");
      }
    }
    const end = out.end;
    try {
      write(out, item);
    } catch (error) {
      out.truncate(end);
      throw error;
    }
    setU16(out.bytes, out.start + countAt, getU16(out.bytes, out.start + countAt) + 1);
    return this;
  }
}

function writeQuestion(out: Writer, question: Parameters<MessageBuilder["question"]>[0]): void {
  out.compressedName(typeof question.name === "string" ? parseName(question.name) : question.name);
  out.u16(typeCode(question.type));
  out.u16(question.class ?? Class.IN);
}
