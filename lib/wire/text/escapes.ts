// The escapes of zone text (RFC 1035 §5.1): `\.` is that character, and `\046` is that byte.
import { shown, ValueError } from "../errors.ts";

export const BACKSLASH = 0x5c;

const utf8 = new TextEncoder();

function isDigit(byte: number): boolean {
  return byte >= 0x30 && byte <= 0x39;
}

/** How many bytes the escape at `at` takes, with its backslash. */
export function escapeLength(text: Uint8Array, at: number): number {
  return isDigit(text[at + 1]) ? 4 : 2;
}

/** The byte that the escape at `at` stands for. `source` is the text, for the error. */
export function escapedByte(text: Uint8Array, at: number, source: string): number {
  if (at + 1 >= text.length) throw new ValueError(`${shown(source)} ends in a backslash: write \\\\ for one`);
  if (!isDigit(text[at + 1])) return text[at + 1];
  const value = (text[at + 1] - 0x30) * 100 + (text[at + 2] - 0x30) * 10 + text[at + 3] - 0x30;
  if (isDigit(text[at + 2]) && isDigit(text[at + 3]) && value <= 255) return value;
  throw new ValueError(`${shown(source)} has a bad escape: write three digits, \\000 to \\255`);
}

/** The bytes that a text stands for: UTF-8, with its escapes undone. */
export function unescapeText(source: string): Uint8Array {
  const text = utf8.encode(source);
  let length = 0;
  for (let at = 0; at < text.length;) {
    const step = text[at] === BACKSLASH ? escapeLength(text, at) : 1;
    text[length++] = step === 1 ? text[at] : escapedByte(text, at, source);
    at += step;
  }
  return text.subarray(0, length);
}

/** How each byte is printed, given the characters that need a backslash and the lowest byte that needs no digits. */
export function escapeTable(special: string, lowestPlain: number): readonly string[] {
  return Array.from({ length: 256 }, (_, byte) => {
    if (byte < lowestPlain || byte > 0x7e) return `\\${String(byte).padStart(3, "0")}`;
    const character = String.fromCharCode(byte);
    return special.includes(character) ? `\\${character}` : character;
  });
}

const IN_QUOTES = escapeTable('"\\', 0x20);

/** Bytes as a quoted string of zone text. */
export function quoteBytes(bytes: Uint8Array): string {
  let text = "";
  for (const byte of bytes) text += IN_QUOTES[byte];
  return `"${text}"`;
}
