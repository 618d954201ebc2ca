// Rules for names that have a `$dnstype` or a `$denyallow`, by those names.
import type { ListedRule } from "../formats/rules.ts";
import { domainsOf, holds, type Search } from "./search.ts";

/** Each is tried in turn. */
const MAX_FOR_ONE_NAME = 100;

export type ConditionalRules = Map<string, ListedRule[]>;

/** Returns why it cannot be added, if so. */
export function addConditional(rules: ConditionalRules, rule: ListedRule): string | undefined {
  const own = rules.getOrInsert(rule.name, []);
  if (own.length >= MAX_FOR_ONE_NAME) {
    return `is past the limit of ${MAX_FOR_ONE_NAME} rules with conditions for a name`;
  }
  own.push(rule);
}

/** The closest rule of the highest rank, if that is above `rank`. */
export function matchConditional(
  rules: ConditionalRules,
  text: string,
  search: Search,
  rank = 0,
): ListedRule | undefined {
  let best: ListedRule | undefined;
  for (const domain of domainsOf(text)) {
    for (const rule of rules.get(domain) ?? []) {
      const isInScope = rule.scope !== (domain === text ? "below" : "name");
      if (isInScope && rule.rank > (best?.rank ?? rank) && holds(rule, text, search)) best = rule;
    }
  }
  return best;
}
