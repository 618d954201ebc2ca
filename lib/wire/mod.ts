/**
 * The DNS wire format: a lazy reader, a builder, and whole messages as plain objects. It does no I/O.
 *
 * This file is the public surface. dnsd's own folders also import the smaller pieces beside it.
 *
 * @module
 */
export { MessageBuilder, type ShortFormOptions, type Snapshot } from "./builder.ts";
export { Class, ErrorCode, Flag, Opcode, OptionCode, Rcode } from "./codes.ts";
export { type Edns, type EdnsOption, type ExtendedError, extendedErrorOption, extendedErrors } from "./edns.ts";
export { EndOfInputError, MalformedError, NoSpaceError, ValueError, WireError } from "./errors.ts";
export type { Header } from "./header.ts";
export type { LazyName } from "./lazy_name.ts";
export { decodeMessage, encodedSize, encodeMessage, type Message } from "./message.ts";
export { printMessage } from "./text/messages.ts";
export { MessageView, type QuestionView, type RecordView, type Section } from "./message_view.ts";
export type { WireName } from "./name.ts";
export { parseName, printName } from "./text/names.ts";
export { Reader } from "./reader.ts";
export type { Question, ResourceRecord, WireRecord } from "./records/record.ts";
export { printRecord } from "./text/records.ts";
export { type RecordData, Type, type TypeName } from "./records/types.ts";
export type { BufferOptions } from "./writer.ts";
