// One record as text: `NAME [TTL] [CLASS] TYPE DATA` (RFC 1035 §5.1).
import { withLookalike } from "../config/values/lookalikes.ts";
import { UNDECODABLE } from "../config/text_file.ts";
import { Class } from "../wire/codes.ts";
import { shown, ValueError } from "../wire/errors.ts";
import { parseName, toAsciiName } from "../wire/text/names.ts";
import { parsePeriod } from "../wire/text/numbers.ts";
import type { WireRecord } from "../wire/records/record.ts";
import { parseRdataInto } from "../wire/text/records.ts";
import { isDataType, parseType, printType, Type } from "../wire/records/types.ts";
import { splitWords, Words } from "../wire/text/words.ts";
import { Writer } from "../wire/writer.ts";
import { doubtAboutRecord } from "./unmeant.ts";
import { DEFAULT_TTL } from "./answer.ts";

/** RFC 2181 §8. */
export const MAX_TTL = 2 ** 31 - 1;

const CLASS = /^(?:IN|CH|CHAOS|HS|HESIOD|CLASS\d+)$/i;
const INTERNET = /^(?:IN|CLASS0*1)$/i;

/** Takes the words between a record's name and its data. The TTL and the class are optional, in either order. */
export function parseTtlAndType(words: Words): { ttl: number | undefined; type: number } {
  let ttl: number | undefined;
  for (let hasClass = false;;) {
    const word = words.next("a record type");
    if (ttl === undefined && /^-?\d[^.:]*$/.test(word)) ttl = parsePeriod(word);
    else if (!hasClass && CLASS.test(word)) {
      if (!INTERNET.test(word)) throw new ValueError(`the class ${shown(word)} is not served: write IN`);
      hasClass = true;
    } else {
      const type = parseType(word);
      if (!isDataType(type)) throw new ValueError(`${printType(type)} is a type for queries, not for records`);
      return { ttl, type };
    }
  }
}

/** Refuses text that lost bytes in decoding, which would otherwise be served as U+FFFD. */
export function checkDecoded(word: string): void {
  if (!word.includes(UNDECODABLE)) return;
  throw new ValueError(`${shown(word)} is not valid UTF-8: save it as UTF-8, or write such a byte as in \\233`);
}

/** Outside a zone file nobody means a comment by `v=DMARC1; p=none`, which would silently lose its second half. */
export function checkUncommented(type: number, text: string): void {
  if (type !== Type.TXT && type !== Type.SPF && type !== Type.CAA) return;
  if (!text.replace(/\\.|"(?:\\.|[^"\\])*"/gs, "").includes(";")) return;
  throw new ValueError(`${shown(text)} has a ";" that would start a comment: put the text in double quotes`);
}

/**
 * A zone-file line that stands alone, as in `app.test A 10.0.0.5`. Every name is absolute, with or without its final
 * dot, and Unicode names become A-labels. Throws a `ValueError`. `warn` hears of a record that is surely not meant.
 */
export function parseRecordLine(text: string, warn?: (message: string) => void): WireRecord {
  try {
    return readRecordLine(text, warn);
  } catch (error) {
    throw error instanceof ValueError ? new ValueError(withLookalike(error.message, text)) : error;
  }
}

function readRecordLine(text: string, warn?: (message: string) => void): WireRecord {
  const all = splitWords(text);
  all.forEach(checkDecoded);
  if (all.length < 3 || all[0] === "@" || all[0].startsWith("$")) {
    throw new ValueError(`${shown(text)} is not a record: write NAME [TTL] TYPE DATA, as in "app.test A 10.0.0.5"`);
  }
  const words = new Words(all, { international: true });
  const name = parseName(toAsciiName(words.next("a name")));
  const { ttl = DEFAULT_TTL, type } = parseTtlAndType(words);
  if (ttl > MAX_TTL) throw new ValueError(`the TTL ${ttl} is too long: the most is ${MAX_TTL}`);
  checkUncommented(type, text);
  const out = new Writer({ capacity: 64, compress: false });
  const start = words.position;
  parseRdataInto(type, words, out);
  const doubt = warn && doubtAboutRecord(all[0], type, all, start);
  if (doubt) warn(doubt);
  return { name, type, class: Class.IN, ttl, rdata: out.bytes.slice(0, out.end) };
}
