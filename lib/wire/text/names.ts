// Names as people write them. Escapes keep every label whole, so `a\.b.example.` has two.
import { shown, ValueError } from "../errors.ts";
import { BACKSLASH, escapedByte, escapeLength, escapeTable } from "./escapes.ts";
import { checkName, firstLabel, isWireName, nextLabel } from "../name.ts";
import { MAX_LABEL_LENGTH, MAX_NAME_LENGTH, ROOT, type WireName } from "../name.ts";

const DOT = 0x2e;
const IN_NAMES = escapeTable('."\\();@$', 0x21);
const utf8 = new TextEncoder();
const scratch = new Uint8Array(MAX_NAME_LENGTH);

/** The name at `at` as text, with its final dot. */
export function printName(bytes: Uint8Array, at = 0): string {
  if (!isWireName(bytes, at)) checkName(bytes, at, bytes.length);
  let text = "";
  for (at = firstLabel(bytes, at); bytes[at] !== 0; at = nextLabel(bytes, at)) {
    for (let index = 1; index <= bytes[at]; index++) text += IN_NAMES[bytes[at + index]];
    text += ".";
  }
  return text || ".";
}

/** Text to wire form. `origin` completes a name without a final dot, and is what `@` stands for. */
export function parseName(text: string, origin: WireName = ROOT): WireName {
  return scratch.slice(0, parseNameInto(text, origin, scratch));
}

/** As {@link parseName}, into a buffer of 255 bytes or more. Returns the name's length. */
export function parseNameInto(text: string, origin: WireName, out: Uint8Array): number {
  if (text === "") throw new ValueError(`a name cannot be empty: the root is "."`);
  if (text === "." || text === "@") return append(text === "." ? ROOT : origin, out, 0, text);
  // Plain ASCII, the usual case, is read from the string itself.
  const encoded = /[\\\u0080-\uffff]/.test(text) ? utf8.encode(text) : undefined;
  const length = (encoded ?? text).length;
  let label = 0;
  let end = 1;
  for (let at = 0; at < length; at++) {
    let byte = encoded ? encoded[at] : text.charCodeAt(at);
    if (byte === DOT) {
      closeLabel(out, label, end, text);
      label = end++;
      continue;
    }
    if (encoded && byte === BACKSLASH) {
      byte = escapedByte(encoded, at, text);
      at += escapeLength(encoded, at) - 1;
    }
    if (end >= MAX_NAME_LENGTH) throw tooLong(text);
    out[end++] = byte;
  }
  if (end === label + 1) return append(ROOT, out, label, text);
  closeLabel(out, label, end, text);
  return append(origin, out, end, text);
}

function closeLabel(out: Uint8Array, label: number, end: number, text: string): void {
  const size = end - label - 1;
  if (size === 0) throw new ValueError(`${shown(text)} is not a name: it has an empty label`);
  if (size > MAX_LABEL_LENGTH) throw new ValueError(`${shown(text)} is not a name: a label is at most 63 bytes`);
  out[label] = size;
}

function append(suffix: WireName, out: Uint8Array, at: number, text: string): number {
  if (at + suffix.length > MAX_NAME_LENGTH) throw tooLong(text);
  for (let index = 0; index < suffix.length; index++) out[at + index] = suffix[index];
  return at + suffix.length;
}

function tooLong(text: string): ValueError {
  return new ValueError(`${shown(text)} is not a name: a name is at most 255 bytes`);
}

/** Turns each Unicode label into its A-label (RFC 5890): `bücher.example` becomes `xn--bcher-kva.example`. */
export function toAsciiName(text: string): string {
  const unicode = /[\u0080-\uffff]/;
  if (!unicode.test(text)) return text;
  return text.split(/(?<!\\)[.。．｡]/).map((label) => {
    if (!unicode.test(label)) return label;
    // The URL parser is the platform's IDNA. The added label keeps digits from being read as an address.
    const host = /[\s/\\?#@:%]/.test(label) ? undefined : URL.parse(`http://${label}.x`)?.hostname;
    if (!host || host === ".x") throw new ValueError(`${shown(text)} is not a valid international name`);
    return host.slice(0, -".x".length);
  }).join(".");
}
