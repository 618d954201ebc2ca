// One list: the control thread sorts its rules into the structures of `matching/`, and workers search those.
import { MAX_NAME_LENGTH, ROOT, type WireName } from "../wire/name.ts";
import { parseNameInto, printName } from "../wire/text/names.ts";
import { type Address, isIpv4, printAddress } from "../wire/address.ts";
import { LineParser } from "./formats/lines.ts";
import { type BlockRule, isException, type ListedRule, printBlockRule } from "./formats/rules.ts";
import { addConditional, type ConditionalRules, matchConditional } from "./matching/conditional.ts";
import { ExpressionSet, ExpressionsWriter, type SharedExpressions } from "./matching/expressions.ts";
import { NetworkSet, NetworksWriter, type SharedNetworks } from "./matching/networks.ts";
import { compilePatterns, type SharedPatterns } from "./matching/pattern_trie.ts";
import { PatternSet } from "./matching/patterns.ts";
import { RuleTable, RuleTableWriter, type SharedRuleTable, Side } from "./matching/rule_table.ts";
import { type Search, textOf } from "./matching/search.ts";
import { loadListFile } from "../local/files/list_file.ts";
import type { Loaded } from "../local/files/loaded.ts";
import { nameOfSource, sizeOfSource, type TextSource } from "../config/text_file.ts";

/** Bounds the time and memory that compiling them takes. */
const MAX_PATTERNS = 100_000;
/** Of rules with `$dnstype`, `$denyallow` or `$badfilter`, which each worker holds a copy of. */
const MAX_MODIFIED = 100_000;

export interface SharedBlocklist {
  path: string;
  isAllowlist: boolean;
  table: SharedRuleTable;
  /** A trie for each rank, since a trie holds a pattern once. The highest comes first. */
  patterns: SharedPatterns[];
  conditional?: ConditionalRules;
  hasTypedExceptions?: boolean;
  expressions?: SharedExpressions;
  networks?: SharedNetworks;
  addressExpressions?: SharedExpressions;
  /** The rules that its `$badfilter` lines name, as `printBlockRule` gives them. */
  cancelled?: Set<string>;
}

/** What the settings add to a list's own text. */
export interface Reading {
  /** Every rule is an exception. */
  isAllowlist?: boolean;
  /** Plain and hosts lines cover the names below too. */
  coversSubdomains?: boolean;
}

export function loadBlocklist(source: TextSource, reading: Reading = {}): Loaded<SharedBlocklist> {
  const { isAllowlist = false, coversSubdomains } = reading;
  const path = nameOfSource(source);
  const parser = new LineParser(coversSubdomains);
  const writer = new ListWriter(sizeOfSource(source));
  let count = 0;
  return loadListFile(source, {
    needsContents: true,
    addLine(text, line) {
      const rules = parser.parse(text, line);
      if (typeof rules === "string") return rules;
      for (const rule of rules) {
        const isTurned = isAllowlist && !isException(rule) && !rule.isBadfilter;
        const reason = writer.add(isTurned ? { ...rule, rank: rule.rank + 1 } : rule, line);
        if (reason) return reason;
        count++;
      }
    },
    finish(skipped) {
      for (const { line, reason } of parser.leftOver()) skipped.add(`${path}:${line}`, `skipped: ${reason}`);
      return { value: { path, isAllowlist, ...writer.finish() }, count };
    },
  });
}

class ListWriter {
  readonly #table: RuleTableWriter;
  readonly #name = new Uint8Array(MAX_NAME_LENGTH);
  readonly #patterns: ListedRule[] = [];
  #conditional: ConditionalRules | undefined;
  #expressions: ExpressionsWriter | undefined;
  #networks: NetworksWriter | undefined;
  #addressExpressions: ExpressionsWriter | undefined;
  #cancelled: Set<string> | undefined;
  #modified = 0;
  #hasTypedExceptions = false;

  constructor(fileSize: number) {
    this.#table = new RuleTableWriter({ names: Math.min(fileSize / 48, 2 ** 22), bytes: fileSize * 3 });
  }

  /** Returns why the rule cannot be added, if so. */
  add(rule: BlockRule, line: number): string | undefined {
    const isModified = rule.types || rule.denyallow || rule.isBadfilter;
    if (isModified && ++this.#modified > MAX_MODIFIED) {
      return `is past the limit of ${MAX_MODIFIED} rules with $dnstype, $denyallow or $badfilter in one list`;
    }
    if (rule.types && isException(rule)) this.#hasTypedExceptions = true;
    if (rule.isBadfilter) {
      (this.#cancelled ??= new Set()).add(printBlockRule(rule));
    } else if (rule.expression) {
      const writer = rule.scope === "address"
        ? this.#addressExpressions ??= new ExpressionsWriter()
        : this.#expressions ??= new ExpressionsWriter();
      return writer.add(rule.expression, rule, line);
    } else if (isModified) {
      return addConditional(this.#conditional ??= new Map(), { ...rule, line });
    } else if (rule.network) {
      (this.#networks ??= new NetworksWriter()).add(rule.network, rule, line);
    } else if (rule.name.includes("*")) {
      if (this.#patterns.length >= MAX_PATTERNS) return `is past the limit of ${MAX_PATTERNS} rules with * in one list`;
      this.#patterns.push({ ...rule, line });
    } else {
      parseNameInto(rule.name, ROOT, this.#name);
      this.#table.add(this.#name, rule, line);
    }
  }

  finish(): Omit<SharedBlocklist, "path" | "isAllowlist"> {
    const byRank = Map.groupBy(this.#patterns.sort((a, b) => b.rank - a.rank), ({ rank }) => rank);
    return {
      table: this.#table.shared,
      patterns: [...byRank.values()].map(compilePatterns),
      conditional: this.#conditional,
      hasTypedExceptions: this.#hasTypedExceptions,
      expressions: this.#expressions?.shared,
      networks: this.#networks?.shared,
      addressExpressions: this.#addressExpressions?.shared,
      cancelled: this.#cancelled,
    };
  }
}

function describeName(name: WireName, at: number, side: number): Pick<BlockRule, "name" | "scope"> {
  return { name: printName(name, at).slice(0, -1), scope: side === Side.NAME ? "name" : "below" };
}

const opened = new WeakMap<SharedBlocklist, Blocklist>();

export class Blocklist {
  readonly shared: SharedBlocklist;
  readonly #table: RuleTable;
  readonly #patterns: PatternSet[];
  readonly #expressions: ExpressionSet | undefined;
  readonly #networks: NetworkSet | undefined;
  readonly #addressExpressions: ExpressionSet | undefined;

  /** The same for every view and across changes of the database, so that its expressions stay compiled. */
  static of(shared: SharedBlocklist): Blocklist {
    return opened.getOrInsertComputed(shared, () => new Blocklist(shared));
  }

  private constructor(shared: SharedBlocklist) {
    const { table, patterns, expressions, networks, addressExpressions } = this.shared = shared;
    this.#table = new RuleTable(table, describeName);
    this.#patterns = patterns.map((each) => new PatternSet(each));
    this.#expressions = expressions && new ExpressionSet(expressions);
    this.#networks = networks && new NetworkSet(networks);
    this.#addressExpressions = addressExpressions && new ExpressionSet(addressExpressions);
  }

  /** The rule of the highest rank for a name, and among equals the plainest and closest. */
  match(search: Search): ListedRule | undefined {
    const { name, isCancelled } = search;
    const { conditional } = this.shared;
    let best: ListedRule | undefined;
    for (let at = 0; name[at] !== 0; at += name[at] + 1) {
      best = this.#table.better(best, name, at, at === 0 ? Side.NAME : Side.BELOW, isCancelled);
    }
    for (const patterns of this.#patterns) best = patterns.match(name, best?.rank, isCancelled) ?? best;
    if (!conditional && !this.#expressions) return best;
    const text = textOf(name);
    best = this.#expressions?.match(text, search, best?.rank) ?? best;
    return (conditional && matchConditional(conditional, text, search, best?.rank)) ?? best;
  }

  matchAddress(address: Address, isCancelled: Search["isCancelled"]): ListedRule | undefined {
    const best = this.#networks?.match(address, isCancelled);
    if (!this.#addressExpressions || !isIpv4(address)) return best;
    return this.#addressExpressions.match(printAddress(address), { type: undefined, isCancelled }, best?.rank) ?? best;
  }
}
