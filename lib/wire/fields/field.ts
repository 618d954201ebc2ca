import type { Reader } from "../reader.ts";
import type { Words } from "../text/words.ts";
import type { Writer } from "../writer.ts";

/** One kind of field in a record's data. Reading, writing, parsing and printing of every type follow from these. */
export interface Field<Value> {
  /** Its size in bytes, where that is fixed. */
  readonly size?: number;
  /** Set for a name. Only the types of RFC 1035 may compress theirs (RFC 3597 §4). */
  readonly name?: "compressed" | "plain";
  /** Wire to value. The reader's limit is the end of the record. */
  read(reader: Reader): Value;
  /** Value to wire. */
  write(out: Writer, value: Value): void;
  /** Zone text to wire. */
  parse(words: Words, out: Writer): void;
  /** Value to zone text. Throws a `WireError` for a value that only the generic form can express. */
  print(value: Value): string;
}
