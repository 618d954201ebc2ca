// One walk over an upstream's reply: it checks every record, and notes where each lies.
import { NO_ERROR_CODE, recordsAt } from "../../cache/answer.ts";
import { getU16, getU32, setU32 } from "../../wire/bytes.ts";
import { OptionCode } from "../../wire/codes.ts";
import { findOption, OPTION_HEADER_SIZE } from "../../wire/edns.ts";
import { EndOfInputError, MalformedError, WireError } from "../../wire/errors.ts";
import {
  ADDITIONALS_AT,
  ANSWERS_AT,
  AUTHORITIES_AT,
  CLASS_AFTER_NAME,
  FLAGS_AT,
  HEADER_SIZE,
  LENGTH_AFTER_NAME,
  MAX_MESSAGE_SIZE,
  RCODE_MASK,
  RECORD_FIXED_SIZE,
  TTL_AFTER_NAME,
} from "../../wire/header.ts";
import { RecordView } from "../../wire/message_view.ts";
import { checkName, POINTER } from "../../wire/name.ts";
import { Reader } from "../../wire/reader.ts";
import { checkRdata } from "../../wire/records/rdata.ts";
import { layoutOfRecord, type WireRecord } from "../../wire/records/record.ts";
import { Type } from "../../wire/records/types.ts";

const MAX_RECORDS = Math.ceil(MAX_MESSAGE_SIZE / (1 + RECORD_FIXED_SIZE));
const TO_QUESTION = POINTER << 8 | HEADER_SIZE;
/** Stands in for each TTL during the walk, so that a name which points into one, and would change with it, fails. */
const NOT_A_LABEL = 0x80808080;

/** Reused for each reply. Records are known by their number, counted through all three sections. */
export class RecordIndex {
  message: Uint8Array = new Uint8Array(0);
  /** The numbers at which the sections end. */
  answersEnd = 0;
  authoritiesEnd = 0;
  count = 0;
  /** With the bits that EDNS carries. */
  rcode = 0;
  errorCode: number = NO_ERROR_CODE;
  hasOpt = false;
  /** Where each record starts, and after those where the last one ends. */
  readonly starts = new Int32Array(MAX_RECORDS + 1);
  /** Where each record's type is, after its name. */
  readonly fixed = new Int32Array(MAX_RECORDS);
  readonly types = new Uint16Array(MAX_RECORDS);
  readonly #ttls = new Uint32Array(MAX_RECORDS);
  #hiddenTtls = 0;

  /**
   * Takes a reply whose question has been matched. Throws a `WireError` if it is malformed, and `count` is then the
   * number of whole records. A fault among the additional ones only ends them, since routers often miscount those.
   */
  read(message: Uint8Array, length: number): this {
    this.message = message;
    this.answersEnd = getU16(message, ANSWERS_AT);
    this.authoritiesEnd = this.answersEnd + getU16(message, AUTHORITIES_AT);
    this.rcode = getU16(message, FLAGS_AT) & RCODE_MASK;
    this.errorCode = NO_ERROR_CODE;
    this.hasOpt = false;
    this.starts[0] = recordsAt(message);
    const total = this.authoritiesEnd + getU16(message, ADDITIONALS_AT);
    this.#hiddenTtls = 0;
    try {
      for (this.count = 0; this.count < total; this.count++) this.#readRecord(this.count, length);
    } catch (error) {
      if (!(error instanceof WireError) || this.count < this.authoritiesEnd || this.answersEnd === 0) throw error;
    } finally {
      for (let record = 0; record < this.#hiddenTtls; record++) {
        setU32(message, this.fixed[record] + TTL_AFTER_NAME, this.#ttls[record]);
      }
    }
    return this;
  }

  /** For a reply that breaks off: keeps the answers that are whole, and nothing else. */
  readWholeAnswers(message: Uint8Array, length: number): this {
    try {
      this.read(message, length);
    } catch (error) {
      if (!(error instanceof WireError)) throw error;
    }
    this.count = this.authoritiesEnd = this.answersEnd = Math.min(this.count, this.answersEnd);
    return this;
  }

  classOf(record: number): number {
    return getU16(this.message, this.fixed[record] + CLASS_AFTER_NAME);
  }

  dataAt(record: number): number {
    return this.fixed[record] + RECORD_FIXED_SIZE;
  }

  hasData(record: number): boolean {
    return this.dataAt(record) < this.starts[record + 1];
  }

  /** A copy without compression. */
  toWire(record: number): WireRecord {
    return new RecordView(new Reader(this.message, this.starts[record]), "answer").toWire();
  }

  #readRecord(record: number, length: number): void {
    const message = this.message;
    const start = this.starts[record];
    // The usual owner points to the question, which has been checked.
    const fixedAt = getU16(message, start) === TO_QUESTION ? start + 2 : checkName(message, start, length);
    const size = getU16(message, fixedAt + LENGTH_AFTER_NAME);
    const end = fixedAt + RECORD_FIXED_SIZE + size;
    if (end > length) throw new EndOfInputError(`record ${record + 1} is cut short`);
    this.fixed[record] = fixedAt;
    this.starts[record + 1] = end;
    this.#ttls[this.#hiddenTtls++] = getU32(message, fixedAt + TTL_AFTER_NAME);
    setU32(message, fixedAt + TTL_AFTER_NAME, NOT_A_LABEL);
    const type = this.types[record] = getU16(message, fixedAt);
    if (type === Type.OPT) return this.#readOpt(record);
    const layout = layoutOfRecord(type, this.classOf(record), size);
    if (layout?.size !== size) checkRdata(layout, new Reader(message, end - size).setLimit(size));
  }

  #readOpt(record: number): void {
    const message = this.message;
    if (record < this.authoritiesEnd) throw new MalformedError("an OPT record is outside the additional section");
    this.hasOpt = true;
    this.rcode |= this.#ttls[record] >>> 24 << 4;
    const option = findOption(message, this.dataAt(record), this.starts[record + 1], OptionCode.ERROR);
    if (option >= 0 && getU16(message, option + 2) >= 2) this.errorCode = getU16(message, option + OPTION_HEADER_SIZE);
  }
}
