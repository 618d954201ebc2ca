// Records that are valid, and surely not what their author meant. They are served as written, with a warning.
import { lookalikeIn } from "../config/values/lookalikes.ts";
import { doubtAboutName } from "../config/values/kinds.ts";
import { shown } from "../wire/errors.ts";
import { printType, Type } from "../wire/records/types.ts";

/** Their data ends in a host's name. */
const NAMING_TYPES: ReadonlySet<number> = new Set([Type.CNAME, Type.DNAME, Type.NS, Type.MX, Type.SRV, Type.PTR]);
const ADDRESS = /^(?:\d{1,3}(?:\.\d{1,3}){3}|[\da-f]*:[\da-f]*:[\da-f:.]*)\.?$/i;

/** Takes a record that has parsed, as it was written: its data is `words` from `start` on, with their quotes. */
export function doubtAboutRecord(owner: string, type: number, words: readonly string[], start = 0): string | undefined {
  const doubt = doubtAboutName(owner);
  if (doubt) return doubt;
  if (type === Type.TXT || type === Type.SPF) return doubtAboutText(owner, words, start);
  if (!NAMING_TYPES.has(type)) return undefined;
  const target = words[words.length - 1];
  if (!ADDRESS.test(target)) return doubtAboutName(target);
  const remedy = type === Type.CNAME ? "write an A or AAAA record instead" : "write a name that has this address";
  return `${printType(type)} takes a name, so ${shown(target)} is not served as an address: ${remedy}`;
}

function doubtAboutText(owner: string, words: readonly string[], start: number): string | undefined {
  const [first, second] = [words[start], words[start + 1]];
  if (/^[\u2018-\u201f]/.test(first)) return `the quotes become part of the text, since ${lookalikeIn(first[0])}`;
  if (first.startsWith("'v=")) return "single quotes become part of the text: use double quotes";
  if (!/^"?v=/i.test(first)) return undefined;
  // A reader joins the strings with nothing between them (RFC 7208 §3.3).
  if (/^"?v=spf1"?$/i.test(first) && second && !second.startsWith('" ')) {
    return "mail servers read these words without the spaces between them: put one pair of double quotes around all";
  }
  // A DMARC record that only admits reports needs no more than its version (RFC 7489 §7.1).
  if (/^v=(DMARC|DKIM|STSv|TLSRPTv|BIMI)1$/i.test(first) && !second && !/\._report\./i.test(owner)) {
    return `the text ends after ${first}, since ";" starts a comment: put it in double quotes`;
  }
  const cause = lookalikeIn(words.slice(start).join(" "));
  return cause && `mail servers will not understand this text, since ${cause}`;
}
