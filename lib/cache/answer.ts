import { Security, Source } from "../observe/labels.ts";
import { getU16, getU32, setU16, setU32 } from "../wire/bytes.ts";
import { Rcode } from "../wire/codes.ts";
import {
  ADDITIONALS_AT,
  ANSWERS_AT,
  AUTHORITIES_AT,
  FLAGS_AT,
  HEADER_SIZE,
  LENGTH_AFTER_NAME,
  QUESTION_FIXED_SIZE,
  RCODE_MASK,
  RECORD_FIXED_SIZE,
  TTL_AFTER_NAME,
} from "../wire/header.ts";
import { Flag } from "../wire/mod.ts";
import { nameEnd } from "../wire/name.ts";

export const NO_ERROR_CODE = -1;
/** The lifetime of our own answers, which last until the data behind them changes. */
export const FOREVER = 0x7fffffff;

/**
 * The verdict lies in an answer's header, and so goes wherever that is stored. Beside AD it takes Z and CD, which are
 * never taken from an upstream nor given to a client.
 */
export const Checked = { VALIDATED: 0x0040, UNDATED: Flag.CD } as const;
export const CHECKED_FLAGS = Flag.AD | Checked.VALIDATED | Checked.UNDATED;

export function checkedFlags(isSigned: boolean, isUndated: boolean): number {
  if (!isUndated) return Checked.VALIDATED | (isSigned ? Flag.AD : 0);
  return Checked.UNDATED | (isSigned ? 0 : Checked.VALIDATED);
}

/** Takes the header's second word. */
export function securityOf(flags: number): Security {
  if (!(flags & Checked.VALIDATED)) return flags & Checked.UNDATED ? Security.undated : Security.unchecked;
  if ((flags & RCODE_MASK) === Rcode.SERVFAIL) return Security.bogus;
  return flags & Flag.AD ? Security.secure : Security.insecure;
}

/** What one question gets, with nothing in it that belongs to one client. */
export class Answer {
  /** A valid message with the question in lower case and no OPT record. Of its header, only these count: the rcode,
   * AA, the checked flags and the counts. */
  readonly wire: Uint8Array;
  source: Source;
  /** Seconds for which it may be kept. */
  lifetime: number;
  /** An extended error (RFC 8914). The cache keeps the code, and not the text. */
  errorCode: number = NO_ERROR_CODE;
  errorText = "";

  constructor(wire: Uint8Array, source: Source, lifetime = 0) {
    this.wire = wire;
    this.source = source;
    this.lifetime = lifetime;
  }

  get flags(): number {
    return getU16(this.wire, FLAGS_AT);
  }

  set flags(flags: number) {
    setU16(this.wire, FLAGS_AT, flags);
  }

  get security(): Security {
    return securityOf(this.flags);
  }

  get rcode(): number {
    return getU16(this.wire, FLAGS_AT) & RCODE_MASK;
  }

  /** Whether it is the same until local data changes, so that its TTLs do not count down. */
  get isOurOwn(): boolean {
    return this.source === Source.local || this.source === Source.blocked;
  }

  /** Whether an upstream gave it and it is no failure: the only kind that is of use to another process. */
  get isShareable(): boolean {
    if (this.isOurOwn || this.source === Source.none || this.flags & Checked.UNDATED) return false;
    return this.rcode === Rcode.NOERROR || this.rcode === Rcode.NXDOMAIN;
  }

  withError(code: number, text = ""): this {
    this.errorCode = code;
    this.errorText = text;
    return this;
  }
}

/** Where the records start in a valid message with one question. */
export function recordsAt(message: Uint8Array): number {
  return nameEnd(message, HEADER_SIZE) + QUESTION_FIXED_SIZE;
}

/** The offset after the valid record at `at`. */
export function recordEnd(message: Uint8Array, at: number): number {
  const fixedAt = nameEnd(message, at);
  return fixedAt + RECORD_FIXED_SIZE + getU16(message, fixedAt + LENGTH_AFTER_NAME);
}

export function countRecords(message: Uint8Array): number {
  return getU16(message, ANSWERS_AT) + getU16(message, AUTHORITIES_AT) + getU16(message, ADDITIONALS_AT);
}

export function hasAnswerOfType(message: Uint8Array, type: number): boolean {
  for (let left = getU16(message, ANSWERS_AT), at = recordsAt(message); left > 0; left--, at = recordEnd(message, at)) {
    if (getU16(message, nameEnd(message, at)) === type) return true;
  }
  return false;
}

/** Takes `age` off the TTL of each record from `at` on, down to `least`. */
export function ageRecords(message: Uint8Array, at: number, age: number, least: number): void {
  for (let left = countRecords(message); left > 0; left--) {
    const fixedAt = nameEnd(message, at);
    setU32(message, fixedAt + TTL_AFTER_NAME, Math.max(getU32(message, fixedAt + TTL_AFTER_NAME) - age, least));
    at = fixedAt + RECORD_FIXED_SIZE + getU16(message, fixedAt + LENGTH_AFTER_NAME);
  }
}

/** Lowers the TTL of each record from `at` on to `most`. */
export function capTtls(message: Uint8Array, at: number, most: number): void {
  for (let left = countRecords(message); left > 0; left--, at = recordEnd(message, at)) {
    const ttlAt = nameEnd(message, at) + TTL_AFTER_NAME;
    setU32(message, ttlAt, Math.min(getU32(message, ttlAt), most));
  }
}
