// Tells the form of each line of a list. A rule that cannot be honoured is refused whole: to drop a path or a client
// from it would block more than its author meant.
import { parseAdblock } from "./adblock.ts";
import { parsePihole } from "./expressions.ts";
import { plainRuleFor, ruleFor } from "./names.ts";
import { RpzParser } from "./rpz.ts";
import { type BlockRule, NO_RULES, NOT_A_RULE, NOT_A_SINK, type Parsed, Rank, SINK } from "./rules.ts";
import { UnboundParser } from "./unbound.ts";

/** Also bounds the time that JavaScript's own expressions take over a line. */
const MAX_RULE_LENGTH = 8192;
/** It does not count, since lists of whole top-level domains name thousands of exceptions. */
const DENYALLOW = /(?<=[$,]denyallow=)[\w.|-]+/;
/** What hosts files say about the machine itself. */
const OWN_NAME = /^(?:localhost[46]?(?:\.localdomain[46]?)?|local|broadcasthost|ip6-[a-z]+|0\.0\.0\.0)$/i;
/** A name that needs no cleaning, in each of the three spellings that make up nearly all of a large list. */
const PLAIN_NAME = String.raw`[a-z\d_-]+(?:\.[a-z\d_-]+)*\.(?!localdomain)[a-z][a-z\d-]*`;
const PLAIN_HOST = new RegExp(String.raw`^(?:(?:0\.0\.0\.0|127\.0\.0\.1) )?${PLAIN_NAME}$`);
const PLAIN_DOMAIN = new RegExp(String.raw`^\|\|${PLAIN_NAME}\^$`);

const HOSTS = /^(?:0|\d*\.[\d.]*|[\da-f]*:[\da-f:.]*(?:%\w+)?)\s+[^\s#!;]/i;

export class LineParser {
  readonly #plainScope: BlockRule["scope"];
  readonly #rpz = new RpzParser();
  readonly #unbound = new UnboundParser();

  constructor(coversSubdomains = false) {
    this.#plainScope = coversSubdomains ? "domain" : "name";
  }

  /** Takes a trimmed line. A `ValueError` too means that it cannot be used. */
  parse(line: string, number: number): Parsed {
    const scope = this.#plainScope;
    if (line.length > MAX_RULE_LENGTH) {
      if (/^[#!]/.test(line)) return NO_RULES;
      const isTooLong = line.replace(DENYALLOW, "").length > MAX_RULE_LENGTH;
      return isTooLong ? `is over ${MAX_RULE_LENGTH} characters long` : parseAdblock(line, scope);
    }
    if (PLAIN_HOST.test(line)) return [{ name: line.slice(line.indexOf(" ") + 1), scope, rank: Rank.BLOCK }];
    if (PLAIN_DOMAIN.test(line)) return [{ name: line.slice("||".length, -1), scope: "domain", rank: Rank.BLOCK }];
    if (/^#[@?$%]*#[^\s#]/.test(line)) return "hides a part of a page, which DNS cannot do";
    if (/^!#include\s/.test(line)) return "includes another list: give that to --block too";
    if (line === "" || /^[#!;]/.test(line)) return NO_RULES;
    // The expressions from here on would take quadratic time over a long run of spaces.
    line = line.replace(/\s{2,}/g, " ");
    if (/^(?:address|server|local)\s*=/.test(line)) return parseDnsmasq(line.replace(/\s+#.*/s, ""));
    if (HOSTS.test(line)) return parseHosts(line.replace(/(?:\s*#|\s+[!;]).*/s, ""), scope);
    return this.#unbound.parse(line, number) ?? this.#rpz.parse(line) ?? parsePihole(line) ??
      // Here a comment needs a space before it, since `example.com##.banner` is about a part of a page.
      (/^\[.*\]$/.test(line) ? NO_RULES : parseAdblock(line.replace(/\s+[#!;].*/s, ""), scope));
  }

  /** The lines that only the end of the list shows to be of no use. */
  *leftOver(): Iterable<{ line: number; reason: string }> {
    for (const [zone, line] of this.#unbound.redirects) {
      yield { line, reason: `the zone ${zone} is redirected, but no local-data after it gives it 0.0.0.0` };
    }
  }
}

function allOrNone(parts: readonly Parsed[]): Parsed {
  return parts.find((part) => typeof part === "string") ??
    parts.flatMap((part) => typeof part === "string" ? [] : part);
}

function parseHosts(line: string, scope: BlockRule["scope"]): Parsed {
  const [address, ...all] = line.split(/\s+/);
  const hosts = all.filter((host) => !OWN_NAME.test(host));
  if (hosts.length > 0 && !SINK.test(address)) return NOT_A_SINK;
  return allOrNone(hosts.map((host) => plainRuleFor(host, scope, Rank.BLOCK)));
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
