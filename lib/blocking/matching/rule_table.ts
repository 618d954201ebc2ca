// Rules without conditions, in a name table. A node's first word is the rule for the name itself, and its second the
// rule for the names below it, so a million names need no more than their own bytes and these.
import { NameTable, NameTableWriter, type Room, type SharedTable } from "../../local/tables/name_table.ts";
import { MAX_NAME_LENGTH, nameEnd, type WireName } from "../../wire/name.ts";
import { type ListedRule, Rank, RANK_BITS, RANK_MASK } from "../formats/rules.ts";
import type { Search } from "./search.ts";

// A word is a line number, these flags and a rank.
const WHOLE_DOMAIN = 1 << RANK_BITS;
const NO_DATA = WHOLE_DOMAIN << 1;
const YIELDS = NO_DATA << 1;
const LINE_SHIFT = RANK_BITS + 3;
/** What sets apart the rules for one word, as `$badfilter` sees them. */
const KIND = WHOLE_DOMAIN | RANK_MASK;

export const Side = { NAME: 0, BELOW: 1 } as const;

export interface SharedRuleTable {
  strongest: SharedTable;
  /** The rules that lost their word to another, in case that is cancelled. A label for its kind precedes each name. */
  others: SharedTable;
}

const otherKey = new Uint8Array(2 + MAX_NAME_LENGTH);

function keyOfOther(kind: number, name: WireName, at: number): Uint8Array {
  otherKey.set([1, kind]);
  otherKey.set(name.subarray(at, nameEnd(name, at)), 2);
  return otherKey;
}

function strengthOf(word: number): number {
  return word & YIELDS ? Rank.BLOCK / 2 : word & RANK_MASK;
}

export class RuleTableWriter {
  readonly #strongest: NameTableWriter;
  readonly #others = new NameTableWriter({ names: 0, bytes: 0 });

  constructor(room: Room) {
    this.#strongest = new NameTableWriter(room);
  }

  get shared(): SharedRuleTable {
    return { strongest: this.#strongest.shared, others: this.#others.shared };
  }

  add(name: WireName, { scope, rank, isNoData, yieldsToCloser }: Omit<ListedRule, "line">, line: number): void {
    const flags = (scope === "domain" ? WHOLE_DOMAIN : 0) | (isNoData ? NO_DATA : 0) | (yieldsToCloser ? YIELDS : 0);
    const word = line << LINE_SHIFT | flags | rank;
    const node = this.#strongest.add(name);
    if (scope !== "below") this.#raise(name, node, Side.NAME, word);
    if (scope === "below" || scope === "domain") this.#raise(name, node, Side.BELOW, word);
  }

  #raise(name: WireName, node: number, side: number, word: number): void {
    const { words } = this.#strongest;
    const held = words[node + side];
    const isStronger = strengthOf(word) > strengthOf(held);
    if (isStronger) words[node + side] = word;
    if (held === 0 || (held & KIND) === (word & KIND)) return;
    const loser = isStronger ? held : word;
    const other = this.#others.add(keyOfOther(loser & KIND, name, 0));
    this.#others.words[other + side] ||= loser;
  }
}

export class RuleTable {
  readonly #strongest: NameTable;
  readonly #others: NameTable;
  readonly #describe: (name: WireName, at: number, side: number) => Pick<ListedRule, "name" | "scope">;

  /** `describe` says what a key stands for. */
  constructor(
    { strongest, others }: SharedRuleTable,
    describe: (name: WireName, at: number, side: number) => Pick<ListedRule, "name" | "scope">,
  ) {
    this.#strongest = new NameTable(strongest);
    this.#others = new NameTable(others);
    this.#describe = describe;
  }

  /** The rule for the name at `at`, if that beats the best of those that are closer. Else that one. */
  better(
    closer: ListedRule | undefined,
    name: WireName,
    at: number,
    side: number,
    isCancelled: Search["isCancelled"],
  ): ListedRule | undefined {
    const node = this.#strongest.find(name, at);
    const word = node && this.#strongest.words[node + side];
    if (word === 0) return closer;
    let rule: ListedRule | undefined = this.#ruleOf(word, name, at, side);
    if (isCancelled?.(rule)) rule = this.#othersAt(name, at, side).find((other) => !isCancelled(other));
    return rule && (!closer || rule.rank > closer.rank && !rule.yieldsToCloser) ? rule : closer;
  }

  /** The strongest first. */
  #othersAt(name: WireName, at: number, side: number): ListedRule[] {
    return Object.values(Rank).flatMap((rank) => [rank, rank | WHOLE_DOMAIN])
      .map((kind) => this.#others.find(keyOfOther(kind, name, at)))
      .flatMap((node) => node && this.#others.words[node + side] || [])
      .sort((a, b) => strengthOf(b) - strengthOf(a))
      .map((word) => this.#ruleOf(word, name, at, side));
  }

  #ruleOf(word: number, key: WireName, at: number, side: number): ListedRule {
    const { name, scope } = this.#describe(key, at, side);
    return {
      name,
      scope: word & WHOLE_DOMAIN ? "domain" : scope,
      rank: word & RANK_MASK,
      line: word >>> LINE_SHIFT,
      isNoData: (word & NO_DATA) !== 0,
      yieldsToCloser: (word & YIELDS) !== 0,
    };
  }
}
