// Whole messages as plain objects.
import { MessageBuilder } from "./builder.ts";
import { DO_BIT, type Edns, readOptions } from "./edns.ts";
import { MalformedError, ValueError } from "./errors.ts";
import { RCODE_MASK } from "./header.ts";
import { MessageView, type RecordView } from "./message_view.ts";
import type { Question, ResourceRecord } from "./records/record.ts";
import { printType, Type } from "./records/types.ts";
import { type BufferOptions, inRange } from "./writer.ts";

export interface Message {
  id: number;
  opcode: number;
  /** The whole rcode, with the bits that EDNS carries. */
  rcode: number;
  /** Bits of `Flag`. */
  flags: number;
  questions: Question[];
  answers: ResourceRecord[];
  authorities: ResourceRecord[];
  /** Without the OPT record, which is `edns`. */
  additionals: ResourceRecord[];
  edns?: Edns;
}

const LIST_OF = { answer: "answers", authority: "authorities", additional: "additionals" } as const;

/** Decodes a whole message into objects that share nothing with `bytes`. Bytes after its last record are ignored. */
export function decodeMessage(bytes: Uint8Array): Message {
  const view = new MessageView(bytes);
  const { id, opcode, rcode, flags } = view.header;
  const message: Message = { id, opcode, rcode, flags, questions: [], answers: [], authorities: [], additionals: [] };
  for (const question of view.questions()) {
    const name = printType(question.type);
    const type = name in Type ? name as keyof typeof Type : question.type;
    message.questions.push({ name: question.name.toString(), type, class: question.class });
  }
  for (const record of view.records()) {
    if (record.type === Type.OPT) readOpt(record, message);
    else message[LIST_OF[record.section]].push(record.decode());
  }
  return message;
}

function readOpt(record: RecordView, message: Message): void {
  if (message.edns || record.section !== "additional" || record.name.labelCount > 0) {
    throw new MalformedError("a message may have one OPT record, owned by the root, among the additional records");
  }
  message.rcode |= record.ttl >>> 24 << 4;
  message.edns = {
    payloadSize: record.class,
    version: record.ttl >>> 16 & 0xff,
    dnssecOk: (record.ttl & DO_BIT) !== 0,
    options: readOptions(record.data()),
  };
}

/** Encodes a message, into `options.buffer` if there is one. What is left out is zero or empty. */
export function encodeMessage(message: Partial<Message>, options?: BufferOptions): Uint8Array {
  return build(message, options).finish();
}

/** The exact number of bytes that {@link encodeMessage} needs for this message, with any prefix. */
export function encodedSize(message: Partial<Message>, options: BufferOptions = {}): number {
  return build(message, { compress: options.compress }).length + (options.prefixLength ?? 0);
}

function build(message: Partial<Message>, options?: BufferOptions): MessageBuilder {
  const { id = 0, opcode = 0, rcode = 0, flags = 0, edns } = message;
  if (rcode > RCODE_MASK && !edns) throw new ValueError(`rcode ${rcode} needs EDNS`);
  const builder = new MessageBuilder(options);
  Object.assign(builder.header, {
    id: inRange(id, 0xffff),
    opcode: inRange(opcode, 0xf),
    rcode: inRange(rcode, 0xfff),
    flags: inRange(flags, 0xffff),
  });
  for (const question of message.questions ?? []) builder.question(question);
  for (const record of message.answers ?? []) builder.answer(record);
  for (const record of message.authorities ?? []) builder.authority(record);
  for (const record of message.additionals ?? []) builder.additional(record);
  return edns ? builder.edns(edns, rcode) : builder;
}
