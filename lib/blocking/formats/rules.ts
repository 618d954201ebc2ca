// One line of a blocklist, in hosts, plain-domain, Adblock or dnsmasq form. A line that says more than "this name" or
// "these names" is refused whole: to drop a path, a client or a type from it would block more than its author meant.
import { toAsciiName } from "../../wire/text/names.ts";
import { hostNameOf } from "../../local/files/list_file.ts";

/** Where several rules match a name, the highest rank decides. */
export const Rank = { BLOCK: 1, ALLOW: 2, IMPORTANT_BLOCK: 3, IMPORTANT_ALLOW: 4 } as const;
/** Tables hold a rule as one word: its line, and then its rank in this many bits. */
export const RANK_BITS = 3;
export const RANK_MASK = (1 << RANK_BITS) - 1;

export interface BlockRule {
  /** In lower-case ASCII. With a `*`, it is a pattern. */
  name: string;
  /** `domain` is the name and all below it. */
  scope: "name" | "below" | "domain";
  rank: number;
}

export interface ListedRule extends BlockRule {
  line: number;
}

/** The rules of a line, or why it cannot be used. */
type Parsed = readonly BlockRule[] | string;

/** Also bounds the time that the expressions below can take. */
const MAX_RULE_LENGTH = 8192;
const NO_RULES: Parsed = [];
const NOT_A_RULE = "is not a name, or a rule in hosts, Adblock or dnsmasq form";
const NOT_A_SINK = "gives an address to a name: use --hosts or --record for that";
const A_REGULAR_EXPRESSION = "is a regular expression: write it with * instead";
/** How wildcard lists, Squid and Clash write a domain with all below it. */
const WHOLE_DOMAIN = /^[*+]?\.(?=[^*.](?:.*[^*])?$)/;
/** Such as `192.0.2.*`, which as a name would match reverse lookups of unrelated addresses. */
const ADDRESS_RANGE = /^\d{1,3}\.\d{1,3}\*?(?:\.(?:\d{1,3}\*?|\*)){0,2}$/;
/** The addresses that lists use for "nowhere". */
const SINK = /^(?:0|0\.0\.0\.0|127\.\d+\.\d+\.\d+|[0:]*:[0:]*1?)$/;
/** What hosts files say about the machine itself. */
const OWN_NAME = /^(?:localhost[46]?(?:\.localdomain[46]?)?|local|broadcasthost|ip6-[a-z]+|0\.0\.0\.0)$/i;
/** A name that needs no cleaning, in each of the three spellings that make up nearly all of a large list. */
const PLAIN_NAME = String.raw`[a-z\d_-]+(?:\.[a-z\d_-]+)*\.(?!localdomain)[a-z][a-z\d-]*`;
const PLAIN_HOST = new RegExp(String.raw`^(?:(?:0\.0\.0\.0|127\.0\.0\.1) )?${PLAIN_NAME}$`);
const PLAIN_DOMAIN = new RegExp(String.raw`^\|\|${PLAIN_NAME}\^$`);

export function parseBlockLine(line: string): Parsed {
  if (line.length > MAX_RULE_LENGTH) {
    return /^[#!]/.test(line) ? NO_RULES : `is over ${MAX_RULE_LENGTH} characters long`;
  }
  if (PLAIN_HOST.test(line)) return [{ name: line.slice(line.indexOf(" ") + 1), scope: "name", rank: Rank.BLOCK }];
  if (PLAIN_DOMAIN.test(line)) return [{ name: line.slice("||".length, -1), scope: "domain", rank: Rank.BLOCK }];
  if (/^#[@?$%]*#[^\s#]/.test(line)) return "hides a part of a page, which DNS cannot do";
  if (/^!#include\s/.test(line)) return "includes another list: give that to --block too";
  if (line === "" || /^(?:[#!;]|\[.*\]$)/.test(line)) return NO_RULES;
  if (/^(?:address|server|local)\s*=/.test(line)) return parseDnsmasq(line.replace(/\s+#.*/s, ""));
  if (/^(?:[\d.]+|[\da-f]*:[\da-f:.]*(?:%\w+)?)\s+[^\s#]/i.test(line)) {
    return parseHosts(line.replace(/(?:\s*#|\s+[!;]).*/s, ""));
  }
  // Here a comment needs a space before it, since `example.com##.banner` is about a part of a page.
  return parseAdblock(line.replace(/\s+[#!;].*/s, ""));
}

/** The rule for a name or a pattern. */
function ruleFor(text: string, scope: BlockRule["scope"], rank: number): Parsed {
  if (text.includes("*")) {
    return parsePattern(scope === "below" ? { name: `*.${text}`, scope: "name", rank } : { name: text, scope, rank });
  }
  const name = hostNameOf(text);
  return name ? [{ name, scope, rank }] : NOT_A_RULE;
}

/** The rule for text with no anchor. Wildcard lists give `*.ads.example` alone, and mean `ads.example` too. */
function plainRuleFor(text: string, rank: number): Parsed {
  const domain = text.replace(WHOLE_DOMAIN, "");
  return ruleFor(domain, domain === text ? "name" : "domain", rank);
}

function allOrNone(parts: readonly Parsed[]): Parsed {
  return parts.find((part) => typeof part === "string") ??
    parts.flatMap((part) => typeof part === "string" ? [] : part);
}

function parseHosts(line: string): Parsed {
  const [address, ...all] = line.split(/\s+/);
  const hosts = all.filter((host) => !OWN_NAME.test(host));
  if (hosts.length > 0 && !SINK.test(address)) return NOT_A_SINK;
  return allOrNone(hosts.map((host) => plainRuleFor(host, Rank.BLOCK)));
}

function parseDnsmasq(line: string): Parsed {
  const [, option, domains, target] = /^(\w+)\s*=\s*\/(.+)\/([^/]*)$/.exec(line) ?? [];
  if (!option) return NOT_A_RULE;
  const isAddress = option === "address";
  if (target !== "" && target !== "#" && !(isAddress && SINK.test(target))) {
    return isAddress ? NOT_A_SINK : "names a server for a domain: use --forward for that";
  }
  // `server=/NAME/#` sends a domain to the usual servers after all.
  const rank = target === "#" && !isAddress ? Rank.ALLOW : Rank.BLOCK;
  return allOrNone(
    domains.split("/").map((domain) =>
      // To dnsmasq, `*.` does leave out the domain itself.
      domain.startsWith("*.")
        ? ruleFor(domain.slice("*.".length), "below", rank)
        : ruleFor(domain.replace(/^\./, ""), "domain", rank)
    ),
  );
}

function parseAdblock(line: string): Parsed {
  if (/^(?:@@)?\/.*\/(?:\$.*)?$/.test(line) || /^(?:@@)?\.\*/.test(line)) return A_REGULAR_EXPRESSION;
  const [, exception, start, body, end, modifiers] =
    /^(@@)?(\|\|?|:\/\/)?([^|^$]+)(\^\|?|\|)?(?:\$(.*))?$/.exec(line) ??
      [];
  if (!body) return NOT_A_RULE;
  if (modifiers !== undefined && modifiers !== "important") return "has a modifier, and only $important is supported";
  const rank = modifiers
    ? exception ? Rank.IMPORTANT_ALLOW : Rank.IMPORTANT_BLOCK
    : exception
    ? Rank.ALLOW
    : Rank.BLOCK;
  if (!start && !end) {
    // A bare word is more likely prose, or part of a URL, than a name. So is `.gif`.
    const isName = /[*+]/.test(body) || body.slice(1, -1).includes(".");
    return isName ? plainRuleFor(body, rank) : NOT_A_RULE;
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

function parsePattern(rule: BlockRule): Parsed {
  if (/\*[^.]*[^\0-\x7f]|[^\0-\x7f][^.]*\*/.test(rule.name)) return "has a * within a Unicode label";
  const name = toAsciiName(rule.name).toLowerCase().replace(/\*+/g, "*").replace(/\.$/, "");
  if (!/^[\w*.-]{1,255}$/.test(name) || /^\.|\.\.|\.$/.test(name)) return NOT_A_RULE;
  if (ADDRESS_RANGE.test(name)) return "is a range of addresses, and answers are not filtered by address";
  return /[a-z\d]/.test(name) ? [{ ...rule, name }] : "would match every name";
}

export function isException({ rank }: BlockRule): boolean {
  return rank === Rank.ALLOW || rank === Rank.IMPORTANT_ALLOW;
}

/** A rule in Adblock form, which can express them all. */
export function printBlockRule(rule: BlockRule): string {
  const { name, scope, rank } = rule;
  const text = scope === "domain"
    ? `||${name}^`
    : scope === "below"
    ? `||*.${name}^`
    : name.startsWith("*.")
    ? `|${name}^`
    : name;
  return `${isException(rule) ? "@@" : ""}${text}${rank >= Rank.IMPORTANT_BLOCK ? "$important" : ""}`;
}
