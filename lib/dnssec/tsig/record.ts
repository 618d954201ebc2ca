// The TSIG record, which ends a signed message (RFC 8945 §4.2).
import { getU16, setU16 } from "../../wire/bytes.ts";
import { Class } from "../../wire/codes.ts";
import { MalformedError } from "../../wire/errors.ts";
import {
  ADDITIONALS_AT,
  ANSWERS_AT,
  AUTHORITIES_AT,
  HEADER_SIZE,
  ID_AT,
  QUESTION_FIXED_SIZE,
  QUESTIONS_AT,
} from "../../wire/header.ts";
import { foldName, type WireName } from "../../wire/name.ts";
import { Reader } from "../../wire/reader.ts";
import { Type } from "../../wire/records/types.ts";
import { Writer } from "../../wire/writer.ts";

/** RFC 8945 §3. */
export const TsigError = { NONE: 0, BADSIG: 16, BADKEY: 17, BADTIME: 18, BADTRUNC: 22 } as const;

/** What the record takes beside its two names, its MAC and its other data. */
export const TSIG_FIXED_SIZE = 26;

export interface Tsig {
  /** Both names are in lower case. */
  keyName: WireName;
  algorithm: WireName;
  /** In seconds since 1970, give or take `fudge`. */
  signedAt: number;
  fudge: number;
  mac: Uint8Array;
  originalId: number;
  error: number;
  other: Uint8Array;
}

/** A message's TSIG record, if it has one, and where that starts. Throws a `WireError` unless it is the last. */
export function findTsig(message: Uint8Array): Tsig & { at: number } | undefined {
  const reader = new Reader(message, HEADER_SIZE);
  const additionals = getU16(message, ADDITIONALS_AT);
  for (let left = getU16(message, QUESTIONS_AT); left > 0; left--) reader.skipName().skip(QUESTION_FIXED_SIZE);
  for (let left = getU16(message, ANSWERS_AT) + getU16(message, AUTHORITIES_AT) + additionals; left > 0; left--) {
    const at = reader.position;
    if (reader.skipName().u16() !== Type.TSIG) reader.skip(reader.skip(6).u16());
    else if (left === 1 && additionals > 0) return { ...readTsig(reader.seek(at)), at };
    else throw new MalformedError("a TSIG record must be the last of its message");
  }
  return undefined;
}

function readTsig(reader: Reader): Tsig {
  const keyName = foldName(reader.name().toWire());
  const isOfClassAny = reader.skip(2).u16() === Class.ANY;
  if (!isOfClassAny || reader.u32() !== 0) throw new MalformedError("a TSIG record has the class ANY and the TTL 0");
  reader.setLimit(reader.u16());
  const tsig = {
    keyName,
    algorithm: foldName(reader.name().toWire()),
    signedAt: reader.u16() * 2 ** 32 + reader.u32(),
    fudge: reader.u16(),
    mac: reader.bytes(reader.u16()).slice(),
    originalId: reader.u16(),
    error: reader.u16(),
    other: reader.bytes(reader.u16()).slice(),
  };
  if (reader.remaining > 0) throw new MalformedError("bytes follow the data of TSIG");
  return tsig;
}

export function timeBytes(seconds: number): Uint8Array {
  return Uint8Array.fromHex(seconds.toString(16).padStart(12, "0"));
}

function writeSized(out: Writer, bytes: Uint8Array): void {
  out.u16(bytes.length);
  out.append(bytes);
}

/** The record's part in its own MAC: all its variables, or the timers alone (RFC 8945 §4.3.3, §5.3.1). */
export function variablesOf(tsig: Tsig, timersOnly: boolean): Uint8Array {
  const out = new Writer();
  if (!timersOnly) {
    out.append(tsig.keyName);
    out.u16(Class.ANY);
    out.u32(0);
    out.append(tsig.algorithm);
  }
  out.append(timeBytes(tsig.signedAt));
  out.u16(tsig.fudge);
  if (!timersOnly) {
    out.u16(tsig.error);
    writeSized(out, tsig.other);
  }
  return out.bytes.subarray(0, out.end);
}

/** A copy of the message as it was when it was signed (RFC 8945 §4.3.2). */
export function withoutTsig(message: Uint8Array, { at, originalId }: Tsig & { at: number }): Uint8Array {
  const bare = message.slice(0, at);
  setU16(bare, ID_AT, originalId);
  setU16(bare, ADDITIONALS_AT, getU16(bare, ADDITIONALS_AT) - 1);
  return bare;
}

export function withTsig(message: Uint8Array, tsig: Tsig): Uint8Array {
  const out = new Writer();
  out.append(tsig.keyName);
  out.u16(Type.TSIG);
  out.u16(Class.ANY);
  out.u32(0);
  const length = out.openLength();
  out.append(tsig.algorithm);
  out.append(timeBytes(tsig.signedAt));
  out.u16(tsig.fudge);
  writeSized(out, tsig.mac);
  out.u16(tsig.originalId);
  out.u16(tsig.error);
  writeSized(out, tsig.other);
  out.closeLength(length);
  const signed = new Uint8Array(message.length + out.end);
  signed.set(message);
  signed.set(out.bytes.subarray(0, out.end), message.length);
  setU16(signed, ADDITIONALS_AT, getU16(message, ADDITIONALS_AT) + 1);
  return signed;
}
