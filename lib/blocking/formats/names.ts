// The names and patterns within a line.
import { hostNameOf } from "../../local/files/list_file.ts";
import { toAsciiName } from "../../wire/text/names.ts";
import { type BlockRule, MATCHES_ALL, NOT_A_RULE, type Parsed } from "./rules.ts";

/** How wildcard lists, Squid and Clash write a domain with all below it. */
const WHOLE_DOMAIN = /^[*+]?\.(?=[^*.](?:.*[^*])?$)/;
/** Such as `192.0.2.1*`, which as a name would match reverse lookups of unrelated addresses. */
const ADDRESS_RANGE = /^\d{1,3}\.\d{1,3}\*?(?:\.(?:\d{1,3}\*?|\*)){0,2}$/;

export function ruleForName(text: string, scope: BlockRule["scope"], rank: number): Parsed {
  const name = hostNameOf(text);
  return name ? [{ name, scope, rank }] : NOT_A_RULE;
}

/** The rule for a name or a pattern. */
export function ruleFor(text: string, scope: BlockRule["scope"], rank: number): Parsed {
  if (!text.includes("*")) return ruleForName(text, scope, rank);
  return parsePattern(scope === "below" ? { name: `*.${text}`, scope: "name", rank } : { name: text, scope, rank });
}

/** The rule for text with no anchor. Wildcard lists give `*.ads.example` alone, and mean `ads.example` too. */
export function plainRuleFor(text: string, scope: BlockRule["scope"], rank: number): Parsed {
  const domain = text.replace(WHOLE_DOMAIN, "");
  return ruleFor(domain, domain === text ? scope : "domain", rank);
}

function parsePattern(rule: BlockRule): Parsed {
  if (/\*[^.]*[^\0-\x7f]|[^\0-\x7f][^.]*\*/.test(rule.name)) return "has a * within a Unicode label";
  const name = toAsciiName(rule.name).toLowerCase().replace(/\*+/g, "*").replace(/\.$/, "");
  if (!/^[\w*.-]{1,255}$/.test(name) || /^\.|\.\.|\.$/.test(name)) return NOT_A_RULE;
  if (ADDRESS_RANGE.test(name)) return "is a range of addresses: write it as a network, such as 192.0.2.0/24";
  return /[a-z\d]/.test(name) ? [{ ...rule, name }] : MATCHES_ALL;
}
