// Which records may share a name. Writes and loads go by the same rules.
import { layoutOf, printType, Type } from "../../wire/records/types.ts";
import { printRdata } from "../../wire/text/records.ts";
import { splitWords } from "../../wire/text/words.ts";
import { InvalidRecordError, RecordConflictError } from "../errors.ts";

/** What is left of a 65,535-byte message beside its header, the longest question and OPT, rounded down. */
const MAX_SET_BYTES = 65_000;
/** A compressed owner, type, class, TTL and length. */
const RECORD_OVERHEAD = 12;

/** RFC 2181 §10.1 and RFC 4035 §2.5. */
const BESIDE_CNAME = new Set([Type.CNAME, Type.RRSIG, Type.NSEC, Type.SIG, Type.KEY]);
export const ONE_A_NAME: ReadonlySet<number> = new Set([Type.CNAME, Type.DNAME, Type.SOA]);

export function mayShareName(type: number, other: number): boolean {
  return type === Type.CNAME ? BESIDE_CNAME.has(other) : other !== Type.CNAME || BESIDE_CNAME.has(type);
}

export interface Content {
  type: number;
  rdata: Uint8Array;
}

/** Equal for two records of one name when they are the same record: TTLs and the case of names do not count. */
export function identityOf({ type, rdata }: Content): string {
  const text = printRdata(type, rdata);
  const fields = layoutOf(type)?.throughNames;
  if (!fields?.length) return `${type} ${text}`;
  return `${type} ${splitWords(text).map((word, index) => fields[index]?.name ? word.toLowerCase() : word).join(" ")}`;
}

/** The distinct records of one name, taken one by one. */
export class NameRules {
  readonly #key: string;
  readonly #setBytes = new Map<number, number>();

  constructor(key: string) {
    this.#key = key;
  }

  /** Counts a record without judging it. */
  note({ type, rdata }: Content): void {
    this.#setBytes.set(type, (this.#setBytes.get(type) ?? 0) + RECORD_OVERHEAD + rdata.length);
  }

  /** Counts a record, or throws if it cannot join those so far. `index` goes into the error. */
  admit(record: Content, index?: number): void {
    const { type, rdata } = record;
    const name = `${this.#key}.`;
    if (ONE_A_NAME.has(type) && this.#setBytes.has(type)) {
      throw new RecordConflictError(`${name} can have only one ${printType(type)} record`, { field: "data", index });
    }
    const rival = this.#setBytes.keys().find((other) => !mayShareName(type, other));
    if (rival) {
      throw new RecordConflictError(
        `${name} cannot have both ${printType(rival)} and ${printType(type)} records, since a CNAME stands alone: ` +
          `remove the ${printType(rival)} first`,
        { field: "type", index },
      );
    }
    if ((this.#setBytes.get(type) ?? 0) + RECORD_OVERHEAD + rdata.length > MAX_SET_BYTES) {
      throw new InvalidRecordError(
        `the ${printType(type)} records of ${name} would not fit in one answer: keep them within 65,000 bytes`,
        { field: "data", index },
      );
    }
    this.note(record);
  }
}
