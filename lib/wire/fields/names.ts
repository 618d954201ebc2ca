import { MalformedError } from "../errors.ts";
import { MAX_NAME_LENGTH } from "../name.ts";
import { parseName, parseNameInto, printName, toAsciiName } from "../text/names.ts";
import type { Reader } from "../reader.ts";
import type { Words } from "../text/words.ts";
import type { Field } from "./field.ts";

const scratch = new Uint8Array(MAX_NAME_LENGTH);

export const plainName: Field<string> = {
  name: "plain",
  read: (reader) => reader.name().toString(),
  write: (out, name) => out.append(parseName(name)),
  parse: (words, out) => out.append(scratch, 0, parseNameInto(nameWord(words), words.origin, scratch)),
  print: (name) => name,
};

export const compressedName: Field<string> = {
  ...plainName,
  name: "compressed",
  write: (out, name) => out.compressedName(parseName(name)),
};

function nameWord(words: Words): string {
  const text = words.next("a name");
  return words.international ? toAsciiName(text) : text;
}

/** Takes a name that is part of a larger field, and completes it. */
export function parseInnerName(words: Words): string {
  return printName(parseName(nameWord(words), words.origin));
}

/** Reads a name that is part of a larger field. Such a field is copied as bytes, so a pointer would lose its target. */
export function readInnerName(reader: Reader): string {
  const start = reader.position;
  const name = reader.name().toWire();
  if (name.length !== reader.position - start) {
    throw new MalformedError(`the name at byte ${start} cannot be compressed`);
  }
  return printName(name);
}
