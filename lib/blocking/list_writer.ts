// Reading one list: the control thread sorts its rules into the structures of `matching/`.
import { nameOfSource, sizeOfSource, type TextSource } from "../config/text_file.ts";
import { loadListFile } from "../local/files/list_file.ts";
import type { Loaded } from "../local/files/loaded.ts";
import { MAX_NAME_LENGTH, ROOT } from "../wire/name.ts";
import { parseNameInto } from "../wire/text/names.ts";
import type { SharedBlocklist } from "./blocklist.ts";
import { LineParser } from "./formats/lines.ts";
import { type BlockRule, isException, type ListedRule, printBlockRule } from "./formats/rules.ts";
import { addConditional, type ConditionalRules } from "./matching/conditional.ts";
import { ExpressionsWriter } from "./matching/expressions.ts";
import { NetworksWriter } from "./matching/networks.ts";
import { compilePatterns } from "./matching/pattern_trie.ts";
import { RuleTableWriter } from "./matching/rule_table.ts";

/** Bounds the time and memory that compiling them takes. */
const MAX_PATTERNS = 100_000;
/** Of rules with `$dnstype`, `$denyallow` or `$badfilter`, which each worker holds a copy of. */
const MAX_MODIFIED = 100_000;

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
