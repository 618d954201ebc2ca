import { MalformedError, shown, ValueError } from "../errors.ts";
import { quoteBytes, unescapeText } from "../text/escapes.ts";
import type { Field } from "./field.ts";

const MAX_STRING_LENGTH = 255;

/** A length byte and that many bytes (RFC 1035 §3.3). */
export const characterString: Field<Uint8Array> = {
  read: (reader) => new Uint8Array(reader.bytes(reader.u8())),
  write(out, bytes) {
    if (bytes.length > MAX_STRING_LENGTH) throw new ValueError(`a string of ${bytes.length} bytes is over 255`);
    out.u8(bytes.length);
    out.append(bytes);
  },
  parse: (words, out) => characterString.write(out, unescapeText(words.next("a string"))),
  print: quoteBytes,
};

/** One or more strings, to the end of the record. A long one is split, since readers join them (RFC 7208 §3.3). */
export const characterStrings: Field<Uint8Array[]> = {
  read(reader) {
    const strings = [characterString.read(reader)];
    while (reader.remaining > 0) strings.push(characterString.read(reader));
    return strings;
  },
  write(out, strings) {
    if (strings.length === 0) out.u8(0);
    for (const bytes of strings) {
      let at = 0;
      do characterString.write(out, bytes.subarray(at, at += MAX_STRING_LENGTH)); while (at < bytes.length);
    }
  },
  parse: (words, out) => characterStrings.write(out, [words.next("a string"), ...words.rest()].map(unescapeText)),
  print: (strings) => strings.map(quoteBytes).join(" "),
};

/** One string without a length byte, to the end of the record. */
export const finalString: Field<Uint8Array> = {
  read: (reader) => new Uint8Array(reader.bytes()),
  write: (out, bytes) => out.append(bytes),
  parse: (words, out) => out.append(unescapeText(words.next("a string"))),
  print: quoteBytes,
};

const TAG = /^[a-z0-9]+$/i;

/** Letters and digits, after a length byte (RFC 8659 §4.1). */
export const propertyTag: Field<string> = {
  read(reader) {
    const tag = String.fromCharCode(...characterString.read(reader));
    if (!TAG.test(tag)) throw new MalformedError(`${shown(tag)} is not a CAA tag`);
    return tag;
  },
  write(out, tag) {
    if (!TAG.test(tag)) throw new ValueError(`${shown(tag)} is not a CAA tag: use letters and digits`);
    characterString.write(out, unescapeText(tag));
  },
  parse: (words, out) => propertyTag.write(out, words.next("a tag")),
  print: (tag) => tag,
};
