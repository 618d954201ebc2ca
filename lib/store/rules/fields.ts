// A rule's name and a pause's length, from what a user gives.
import { shown } from "../../wire/errors.ts";
import { InvalidRecordError } from "../errors.ts";
import { readName } from "../fields.ts";
import { keyOf } from "../name_keys.ts";

export const LONGEST_PAUSE_SECS = 7 * 86_400;

/** Refuses what is a valid name to DNS, but was surely meant as something else and would never match. */
export function ruleKeyOf(text: string): string {
  const refuse = (remedy: string) => {
    throw new InvalidRecordError(`${shown(text)} cannot have a rule: ${remedy}`, { field: "name" });
  };
  if (/^\d+(\.\d+){3}$|^[\da-f]*:[\da-f]*:[\da-f:.]*$/i.test(text)) refuse("give a name, and not an address");
  if (/[*|^/:,]/.test(text)) refuse("give one plain name such as example.com, which covers the names below it too");
  return keyOf(readName(text)) || refuse("give a name below the root");
}
