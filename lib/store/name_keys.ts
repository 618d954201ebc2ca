// A key is a name as the column `name_key` has it: in lower case, without its final dot.
import { ValueError } from "../wire/errors.ts";
import type { WireName } from "../wire/name.ts";
import { parseName, printName } from "../wire/text/names.ts";

/** Must agree with the schemas' `lower(rtrim(name, '.'))`. */
export function keyOf(name: WireName): string {
  return printName(name).toLowerCase().replace(/\.+$/, "");
}

/** Nothing where the key is not a name, or is not the one way in which we spell that name. */
export function nameOfKey(key: string): WireName | undefined {
  try {
    const name = parseName(`${key}.`);
    return /^[a-z0-9_*.-]*$/.test(key) || keyOf(name) === key ? name : undefined;
  } catch (error) {
    if (error instanceof ValueError) return undefined;
    throw error;
  }
}

/** The key itself, and then those of the names above it, up to the root's. */
export function* keysUpward(key: string): Generator<string> {
  yield key;
  for (let at = 0; at < key.length; at++) {
    if (key[at] === "\\") at++;
    else if (key[at] === ".") yield key.slice(at + 1);
  }
  if (key !== "") yield "";
}
