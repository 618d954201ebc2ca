// One list, as workers search it.
import { type Address, isIpv4, printAddress } from "../wire/address.ts";
import type { WireName } from "../wire/name.ts";
import { printName } from "../wire/text/names.ts";
import type { BlockRule, ListedRule } from "./formats/rules.ts";
import { type ConditionalRules, matchConditional } from "./matching/conditional.ts";
import { ExpressionSet, type SharedExpressions } from "./matching/expressions.ts";
import { NetworkSet, type SharedNetworks } from "./matching/networks.ts";
import type { SharedPatterns } from "./matching/pattern_trie.ts";
import { PatternSet } from "./matching/patterns.ts";
import { RuleTable, type SharedRuleTable, Side } from "./matching/rule_table.ts";
import { type Search, textOf } from "./matching/search.ts";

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
