// A blocklist as a name table. A node's first word is the rule for the name itself, and its second the rule for the
// names below it. Each is a line number and a rank, so a million names need no more than their own bytes and these.
import { MAX_NAME_LENGTH, ROOT, type WireName } from "../wire/name.ts";
import { parseNameInto, printName } from "../wire/text/names.ts";
import { PatternSet } from "./patterns.ts";
import { isException, type ListedRule, parseBlockLine, RANK_BITS, RANK_MASK } from "./formats/rules.ts";
import { compilePatterns, type SharedPatterns } from "./pattern_trie.ts";
import { loadListFile } from "../local/files/list_file.ts";
import type { Loaded } from "../local/files/loaded.ts";
import { NameTable, NameTableWriter, type SharedTable } from "../local/tables/name_table.ts";
import { nameOfSource, sizeOfSource, type TextSource } from "../config/text_file.ts";

/** Bounds the time and memory that compiling them takes. */
const MAX_PATTERNS = 100_000;

export interface SharedBlocklist {
  path: string;
  table: SharedTable;
  patterns: SharedPatterns | undefined;
}

/** What the settings add to a list's own text. */
export interface Reading {
  /** Every rule is an exception. */
  isAllowlist?: boolean;
  /** Plain and hosts lines cover the names below too. */
  coversSubdomains?: boolean;
}

export function loadBlocklist(source: TextSource, reading: Reading = {}): Loaded<SharedBlocklist> {
  const [path, size] = [nameOfSource(source), sizeOfSource(source)];
  const table = new NameTableWriter({ names: Math.min(size / 48, 2 ** 22), bytes: size * 3 });
  const patterns: ListedRule[] = [];
  const name = new Uint8Array(MAX_NAME_LENGTH);
  let count = 0;
  const raise = (word: number, rank: number, line: number) => {
    if (rank > (table.words[word] & RANK_MASK)) table.words[word] = line << RANK_BITS | rank;
  };
  return loadListFile(source, {
    needsContents: true,
    addLine(text, line) {
      const rules = parseBlockLine(text);
      if (typeof rules === "string") return rules;
      for (const written of rules) {
        const rule = reading.isAllowlist && !isException(written) ? { ...written, rank: written.rank + 1 } : written;
        if (rule.name.includes("*")) {
          if (patterns.length >= MAX_PATTERNS) return `is past the limit of ${MAX_PATTERNS} rules with * in one list`;
          patterns.push({ ...rule, line });
        } else {
          parseNameInto(rule.name, ROOT, name);
          const node = table.add(name);
          if (rule.scope !== "below") raise(node, rule.rank, line);
          if (rule.scope !== "name") raise(node + 1, rule.rank, line);
        }
        count++;
      }
    },
    finish: () => ({
      value: { path, table: table.shared, patterns: patterns.length > 0 ? compilePatterns(patterns) : undefined },
      count,
    }),
  });
}

export class Blocklist {
  readonly path: string;
  readonly #table: NameTable;
  readonly #patterns: PatternSet | undefined;

  constructor({ path, table, patterns }: SharedBlocklist) {
    this.path = path;
    this.#table = new NameTable(table);
    this.#patterns = patterns && new PatternSet(patterns);
  }

  /** The rule of the highest rank for a lower-case name, and among equals the closest. */
  match(name: WireName): ListedRule | undefined {
    const { words } = this.#table;
    let best: ListedRule | undefined;
    for (let at = 0; name[at] !== 0; at += name[at] + 1) {
      const node = this.#table.find(name, at);
      const word = node && words[at === 0 ? node : node + 1];
      if ((word & RANK_MASK) <= (best?.rank ?? 0)) continue;
      const scope = words[node] === words[node + 1] ? "domain" : at === 0 ? "name" : "below";
      best = { name: printName(name, at).slice(0, -1), scope, rank: word & RANK_MASK, line: word >>> RANK_BITS };
    }
    return this.#patterns?.match(name, best?.rank) ?? best;
  }
}
