// EDNS(0): an OPT record whose class and TTL are reused for a payload size and more header bits (RFC 6891 §6.1).
import { getU16, setU16 } from "./bytes.ts";
import { OptionCode } from "./codes.ts";
import { MalformedError } from "./errors.ts";
import { ADDITIONALS_AT, LENGTH_AFTER_NAME, TTL_AFTER_NAME } from "./header.ts";
import type { Reader } from "./reader.ts";
import { Type } from "./records/types.ts";
import type { Writer } from "./writer.ts";

/** A payload that crosses nearly every path without fragments (RFC 9715 §3.2). */
export const SAFE_UDP_SIZE = 1232;
/** An OPT record without options. */
export const OPT_SIZE = 11;
/** An option's code and length. */
export const OPTION_HEADER_SIZE = 4;
/** "DNSSEC OK", in the low half of the OPT record's TTL (RFC 3225 §3). */
export const DO_BIT = 0x8000;

const utf8 = new TextDecoder();

export interface EdnsOption {
  code: number;
  data: Uint8Array;
}

export interface Edns {
  /** The largest UDP message that the sender takes. */
  payloadSize: number;
  version: number;
  dnssecOk: boolean;
  options: EdnsOption[];
}

/** RFC 8914. `code` is one of `ErrorCode`, and `text` is for people. */
export interface ExtendedError {
  code: number;
  text: string;
}

/** Reads options up to the reader's limit. */
export function readOptions(reader: Reader): EdnsOption[] {
  const options: EdnsOption[] = [];
  while (reader.remaining > 0) options.push({ code: reader.u16(), data: new Uint8Array(reader.bytes(reader.u16())) });
  return options;
}

/** Writes the OPT record, with the bits of `rcode` that the header has no room for. */
export function writeOpt(out: Writer, edns: Partial<Edns>, rcode: number): void {
  out.u8(0);
  out.u16(Type.OPT);
  out.u16(edns.payloadSize ?? SAFE_UDP_SIZE);
  out.u8(rcode >> 4);
  out.u8(edns.version ?? 0);
  out.u16(edns.dnssecOk ? DO_BIT : 0);
  const length = out.openLength();
  for (const { code, data } of edns.options ?? []) {
    out.u16(code);
    out.u16(data.length);
    out.append(data);
  }
  out.closeLength(length);
}

/** Puts an OPT record without options at `at`, in room that the caller has measured, and counts it in the header. */
export function putOpt(message: DataView, at: number, ttl: number): void {
  message.setUint8(at++, 0);
  message.setInt32(at, Type.OPT << 16 | SAFE_UDP_SIZE);
  message.setInt32(at + TTL_AFTER_NAME, ttl);
  message.setUint16(at + LENGTH_AFTER_NAME, 0);
  message.setUint16(ADDITIONALS_AT, message.getUint16(ADDITIONALS_AT) + 1);
}

/** The offset of the first option with this code, or -1. Throws unless the options end just at `end`. */
export function findOption(message: Uint8Array, at: number, end: number, code: number): number {
  let found = -1;
  for (; at + OPTION_HEADER_SIZE <= end; at += OPTION_HEADER_SIZE + getU16(message, at + 2)) {
    if (found < 0 && getU16(message, at) === code) found = at;
  }
  if (at !== end) throw new MalformedError("an EDNS option runs past the end of its record");
  return found;
}

/** The option that carries an extended error. */
export function extendedErrorOption(code: number, text = ""): EdnsOption {
  const data = new TextEncoder().encode(`\0\0${text}`);
  setU16(data, 0, code);
  return { code: OptionCode.ERROR, data };
}

/** The extended errors among a message's options. */
export function extendedErrors(edns: Pick<Edns, "options"> | undefined): ExtendedError[] {
  return (edns?.options ?? [])
    .filter(({ code, data }) => code === OptionCode.ERROR && data.length >= 2)
    // The text may end in a NUL (RFC 8914 §2).
    .map(({ data }) => ({ code: getU16(data, 0), text: utf8.decode(data.subarray(2, data.at(-1) ? undefined : -1)) }));
}
