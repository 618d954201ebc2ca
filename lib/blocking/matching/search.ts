// What is looked for in a list, and the conditions that a rule can put on it.
import type { WireName } from "../../wire/name.ts";
import { OTHER } from "../formats/expression_syntax.ts";
import { type BlockRule, isException } from "../formats/rules.ts";

export interface Search {
  /** In lower case. */
  name: WireName;
  /** Without one, a name is blocked only if it is for every type. */
  type: number | undefined;
  /** By a `$badfilter`. */
  isCancelled: ((rule: BlockRule) => boolean) | undefined;
}

const CHARACTERS = Array.from({ length: 256 }, (_, code) => /[\w-]/.exec(String.fromCharCode(code))?.[0] ?? OTHER);

/** With dots between its labels, and nowhere else. */
export function textOf(name: WireName): string {
  let text = "";
  for (let at = 0; name[at] !== 0;) {
    if (at > 0) text += ".";
    for (const end = at + name[at++]; at <= end; at++) text += CHARACTERS[name[at]];
  }
  return text;
}

/** The name and each one above it, up to the root. */
export function domainsOf(text: string): string[] {
  const domains = [text];
  while (text !== "") domains.push(text = text.slice(text.indexOf(".") + 1 || text.length));
  return domains;
}

/** Whether a rule that matches the name holds for it. */
export function holds(rule: BlockRule, text: string, { type, isCancelled }: Omit<Search, "name">): boolean {
  const { types, denyallow } = rule;
  if (types && (type === undefined ? !isException(rule) : types.codes.includes(type) === types.isNegated)) return false;
  return !(denyallow && domainsOf(text).some((domain) => denyallow.has(domain))) && !isCancelled?.(rule);
}
