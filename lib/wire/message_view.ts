import { Header, HEADER_SIZE } from "./header.ts";
import type { LazyName } from "./lazy_name.ts";
import { decodeRdata, expandRdata } from "./records/rdata.ts";
import { Reader } from "./reader.ts";
import { layoutOfRecord, type ResourceRecord, type WireRecord } from "./records/record.ts";

/** The sections that hold records, in their order. */
export type Section = "answer" | "authority" | "additional";

export interface QuestionView {
  readonly name: LazyName;
  readonly type: number;
  readonly class: number;
}

/** A record where it lies in a message. Its data is not looked at until it is asked for. */
export class RecordView {
  readonly section: Section;
  readonly name: LazyName;
  readonly type: number;
  readonly class: number;
  readonly ttl: number;
  readonly #data: Reader;

  /** Reads the record at the reader's position, and steps over it. */
  constructor(reader: Reader, section: Section) {
    this.section = section;
    this.name = reader.name();
    this.type = reader.u16();
    this.class = reader.u16();
    this.ttl = reader.u32();
    const length = reader.u16();
    this.#data = reader.clone().setLimit(length);
    reader.skip(length);
  }

  /** A reader that is limited to the record's data. */
  data(): Reader {
    return this.#data.clone();
  }

  toWire(): WireRecord {
    const rdata = expandRdata(layoutOfRecord(this.type, this.class, this.#data.remaining), this.data());
    return { name: this.name.toWire(), type: this.type, class: this.class, ttl: this.ttl, rdata };
  }

  decode(): ResourceRecord {
    const layout = layoutOfRecord(this.type, this.class, this.#data.remaining);
    const common = { name: this.name.toString(), class: this.class, ttl: this.ttl };
    if (!layout) return { ...common, type: this.type, data: new Uint8Array(this.data().bytes()) };
    return { ...common, type: layout.name, data: decodeRdata(layout, this.data()) } as ResourceRecord;
  }
}

/** A message in the caller's buffer, read lazily: a fault is thrown when iteration reaches it. */
export class MessageView {
  readonly bytes: Uint8Array;
  readonly header: Header;

  constructor(bytes: Uint8Array) {
    this.bytes = bytes;
    this.header = new Header(this);
  }

  questions(): Generator<QuestionView> {
    return this.#questions(new Reader(this.bytes, HEADER_SIZE));
  }

  /** The records of every section, or of one. The OPT record is among the additional ones. */
  *records(only?: Section): Generator<RecordView> {
    const reader = new Reader(this.bytes, HEADER_SIZE);
    this.#questions(reader).toArray();
    const { answerCount, authorityCount, additionalCount } = this.header;
    const sections = [["answer", answerCount], ["authority", authorityCount], ["additional", additionalCount]] as const;
    for (const [section, count] of sections) {
      for (let index = 0; index < count; index++) {
        const record = new RecordView(reader, section);
        if (!only || only === section) yield record;
      }
      if (only === section) return;
    }
  }

  *#questions(reader: Reader): Generator<QuestionView> {
    for (let left = this.header.questionCount; left > 0; left--) {
      yield { name: reader.name(), type: reader.u16(), class: reader.u16() };
    }
  }
}
