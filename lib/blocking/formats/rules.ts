// What a line of a list says, whatever its form.
import type { Network } from "../../config/values/network.ts";
import { printType } from "../../wire/records/types.ts";
import type { Expression } from "./expression_syntax.ts";

/** Where several rules match a name, the highest rank decides. */
export const Rank = { BLOCK: 1, ALLOW: 2, IMPORTANT_BLOCK: 3, IMPORTANT_ALLOW: 4 } as const;
/** Tables hold a rule as one word: its line, and then its rank in this many bits. */
export const RANK_BITS = 3;
export const RANK_MASK = (1 << RANK_BITS) - 1;

export interface BlockRule {
  /** In lower-case ASCII. With a `*`, it is a pattern, and the root is empty. Else the text of a network or expression. */
  name: string;
  /** `domain` is the name and all below it. An `address` is one in an answer. */
  scope: "name" | "below" | "domain" | "expression" | "address";
  rank: number;
  network?: Network;
  expression?: Expression;
  /** It holds for the names that its expression does not match. */
  isInverted?: boolean;
  /** The types of query that it holds for, or with `isNegated` does not. */
  types?: { codes: number[]; isNegated: boolean };
  /** The domains that it leaves out. */
  denyallow?: ReadonlySet<string>;
  isNoData?: boolean;
  /** An exception of a form in which the closest rule decides, so that a closer block in its list beats it. */
  yieldsToCloser?: boolean;
  /** It cancels the rule that it otherwise equals. */
  isBadfilter?: boolean;
}

export interface ListedRule extends BlockRule {
  line: number;
}

/** The rules of a line, or why it cannot be used. */
export type Parsed = readonly BlockRule[] | string;

export const NO_RULES: Parsed = [];
export const NOT_A_RULE = "is not a name, or a rule in hosts, Adblock, dnsmasq, RPZ or Unbound form";
export const NOT_A_SINK = "gives an address to a name: use --hosts or --record for that";
export const MATCHES_ALL = "would match every name";
/** The addresses that lists use for "nowhere". */
export const SINK = /^(?:0|0\.0\.0\.0|127\.\d+\.\d+\.\d+|[0:]*:[0:]*1?)$/;

export function amended(parsed: Parsed, more: Partial<BlockRule>): Parsed {
  return typeof parsed === "string" ? parsed : parsed.map((rule) => ({ ...rule, ...more }));
}

export function isException({ rank }: BlockRule): boolean {
  return rank === Rank.ALLOW || rank === Rank.IMPORTANT_ALLOW;
}

/** A rule in Adblock form. Rules that mean the same give the same text, by which `$badfilter` finds them. */
export function printBlockRule(rule: BlockRule): string {
  const { types, denyallow, rank } = rule;
  const modifiers = [
    rank >= Rank.IMPORTANT_BLOCK && "important",
    types && `dnstype=${types.codes.map((code) => (types.isNegated ? "~" : "") + printType(code)).sort().join("|")}`,
    denyallow && `denyallow=${[...denyallow].join("|")}`,
  ].filter(Boolean).join(",");
  return `${isException(rule) ? "@@" : ""}${printSubject(rule)}${modifiers && "$"}${modifiers}`;
}

function printSubject({ name, scope, isInverted }: BlockRule): string {
  if (isInverted) return `${name};invert`;
  if (scope === "domain") return name === "" ? "*" : `||${name}^`;
  if (scope === "below") return `||*.${name}^`;
  return name.startsWith("*.") ? `|${name}^` : name;
}
