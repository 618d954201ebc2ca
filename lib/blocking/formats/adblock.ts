// Adblock rules, as AdGuard reads them for DNS, and plain names.
import { hostNameOf } from "../../local/files/list_file.ts";
import { parseType, Type } from "../../wire/records/types.ts";
import { expressionOfPattern, ruleForExpression } from "./expressions.ts";
import { plainRuleFor, ruleFor } from "./names.ts";
import { ruleForNetwork } from "./networks.ts";
import { type BlockRule, NOT_A_RULE, type Parsed, Rank, SINK } from "./rules.ts";

type Modifiers = Pick<BlockRule, "types" | "denyallow" | "isBadfilter"> & { isImportant?: boolean };

/** `plainScope` is that of a name with no anchor. */
export function parseAdblock(line: string, plainScope: BlockRule["scope"]): Parsed {
  const [, exception, subject, written] = /^(@@)?(\/.*\/(?=\$|$)|[^$]*)(?:\$(.*))?$/s.exec(line) ?? [];
  const modifiers = written === undefined ? {} : parseModifiers(written);
  if (typeof modifiers === "string") return modifiers;
  const { isImportant, ...conditions } = modifiers;
  const [block, allow] = isImportant ? [Rank.IMPORTANT_BLOCK, Rank.IMPORTANT_ALLOW] : [Rank.BLOCK, Rank.ALLOW];
  const rank = exception ? allow : block;
  const isNarrowed = Boolean(conditions.types || conditions.denyallow);
  const parsed: Parsed = isNarrowed && /^(?:\|\|?)?\*?\^?$/.test(subject)
    ? [{ name: "", scope: "domain", rank }]
    : /^\/.+\/$/.test(subject)
    ? ruleForExpression(subject.slice(1, -1), { rank, ...conditions })
    : parseSubject(subject, plainScope, rank);
  if (typeof parsed === "string" || written === undefined) return parsed;
  const rule = { ...parsed[0], ...conditions };
  if (isNarrowed && rule.scope === "address") return "puts a condition on an address";
  // The trie of patterns has no room for conditions.
  if (isNarrowed && rule.name.includes("*")) rule.expression ??= expressionOfPattern(rule);
  return [rule];
}

function parseSubject(subject: string, plainScope: BlockRule["scope"], rank: number): Parsed {
  const [, start, body, end] = /^(\|\|?|:\/\/)?([^|^]+)(\^\|?|\|)?$/.exec(subject) ?? [];
  if (!body) return NOT_A_RULE;
  // What is left of a hosts line that was cut short.
  if (!start && !end && SINK.test(body)) return NOT_A_RULE;
  const network = ruleForNetwork(body, rank);
  if (network) return network;
  if (!start && !end) {
    // A bare word is more likely prose, or part of a URL, than a name. So is `.gif`.
    const isName = /[*+]/.test(body) || body.slice(1, -1).includes(".");
    return isName ? plainRuleFor(body, plainScope, rank) : NOT_A_RULE;
  }
  // A rule that stops where no name can is the start of one: `||ads.example.` covers every ending.
  const text = !end && /[._-]$/.test(body) ? `${body}*` : body;
  const below = /^\*?\.(?=.)/.exec(text)?.[0];
  if (below) return ruleFor(text.slice(below.length), "below", rank);
  // Likewise `-ads.example^` is the end of one.
  if (!start && /^[_-]/.test(text)) return ruleFor(`*${text}`, "name", rank);
  if (!start && !/\*|\../.test(text)) return NOT_A_RULE;
  return ruleFor(text, !start || start === "||" ? "domain" : "name", rank);
}

function parseModifiers(text: string): Modifiers | string {
  const modifiers: Modifiers = {};
  for (const modifier of text.toLowerCase().split(",")) {
    const values = modifier.slice(modifier.indexOf("=") + 1).split("|");
    if (modifier === "important") modifiers.isImportant = true;
    else if (modifier === "badfilter") modifiers.isBadfilter = true;
    else if (modifier.startsWith("dnstype=") && !modifiers.types) modifiers.types = parseTypes(values);
    else if (modifier.startsWith("denyallow=") && !modifiers.denyallow) {
      const domains = values.map(hostNameOf);
      if (!domains.every((domain) => domain !== undefined)) return "has something other than names in $denyallow";
      modifiers.denyallow = new Set(domains.sort());
    } else return "has a modifier other than one each of $important, $badfilter, $dnstype and $denyallow";
  }
  // To AdGuard that is a name's place in a chain, and not the type of a query.
  return modifiers.types?.codes.includes(Type.CNAME) ? "has CNAME in $dnstype" : modifiers;
}

/** Types that are left out add nothing to types that are named. */
function parseTypes(values: string[]): BlockRule["types"] {
  const named = values.filter((value) => !value.startsWith("~"));
  const isNegated = named.length === 0;
  return { codes: [...new Set((isNegated ? values.map((value) => value.slice(1)) : named).map(parseType))], isNegated };
}
