// Rules that are regular expressions: between slashes for AdGuard, and bare, with options after `;`, for Pi-hole.
import { parseType } from "../../wire/records/types.ts";
import { type Expression, parseExpression } from "./expression_syntax.ts";
import { ruleForName } from "./names.ts";
import { amended, type BlockRule, MATCHES_ALL, type Parsed, Rank } from "./rules.ts";

/** `(^|\.)ads\.example$` and its like, which most expressions are, and which need no engine. */
const ONE_NAME = /^(?:(\((?:\?:)?(?:\^\|\\\.|\\\.\|\^)\)|\^\(\.[+*]\\\.\)\?)|\^)((?:[\w-]+\\\.)*[a-z][\w-]*)\$$/i;
/** Such as `^192\.0\.2\.(1[0-9]|2)`, which AdGuard matches against the addresses in answers. */
const OF_ADDRESSES = /^\^?\d{1,3}\\?\.\d{1,3}\\?\.(?:\\d|[^a-z])*$/i;
const PIHOLE_OPTION = /;(?:querytype=|invert|reply=)/i;
/** What no name or Adblock rule holds. */
const REGEX_SYNTAX = /^\^|^\.[*+]|\$$|\\[.dw]|\.\+|\([^(|]*\|[^(]*\)|\[\^?(?:\w-\w|[._-]{2}|\[:)/;
/** What Adblock rules, URLs and prose hold, and no expression for names. */
const OTHER_SYNTAX = /^[|*]|[\s/#=@]|[\w.*]\^|\$\w/;

export function ruleForExpression(text: string, rule: Omit<BlockRule, "name" | "scope">): Parsed {
  const [, isDomain, name] = !rule.isInverted && ONE_NAME.exec(text) || [];
  if (name) return amended(ruleForName(name.replaceAll("\\", ""), isDomain ? "domain" : "name", rule.rank), rule);
  const expression = parseExpression(text);
  if (expression.matchesAll && !rule.isInverted) {
    return rule.types || rule.denyallow ? [{ ...rule, name: "", scope: "domain" }] : MATCHES_ALL;
  }
  const isOfAddresses = OF_ADDRESSES.test(text) && !rule.isInverted && !rule.types;
  return [{ ...rule, name: `/${text}/`, scope: isOfAddresses ? "address" : "expression", expression }];
}

export function expressionOfPattern({ name, scope }: BlockRule): Expression {
  return parseExpression(
    `${scope === "domain" ? "(^|\\.)" : "^"}${name.replaceAll(".", "\\.").replaceAll("*", ".*")}$`,
  );
}

/** Nothing if the line is not in Pi-hole's form. */
export function parsePihole(line: string): Parsed | undefined {
  const [text, ...options] = line.replace(/\(\?#[^()]*\)/g, "").replace(/\s+[#!;].*/s, "").split(";");
  if (OTHER_SYNTAX.test(text) || !(options.length > 0 ? PIHOLE_OPTION.test(line) : REGEX_SYNTAX.test(text))) {
    return undefined;
  }
  const rule: Omit<BlockRule, "name" | "scope"> = { rank: Rank.BLOCK };
  for (const option of options.map((each) => each.toLowerCase())) {
    const [, not, types] = /^querytype=(!?)(.*)$/.exec(option) ?? [];
    if (types && !rule.types) rule.types = { codes: types.split(",").map(parseType), isNegated: not !== "" };
    else if (option === "invert") rule.isInverted = true;
    else if (option === "reply=nodata") rule.isNoData = true;
    else if (option !== "reply=nxdomain") return "has an option other than querytype, invert, or reply=nodata";
  }
  return ruleForExpression(text, rule);
}
