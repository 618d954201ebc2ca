// Matches a name against all of a list's patterns at once, by walking their trie. Patterns that start alike share the
// work, and one is left at the first piece that the name lacks.
import { MAX_NAME_LENGTH, type WireName } from "../../wire/name.ts";
import { type ListedRule, RANK_MASK } from "../formats/rules.ts";
import { characterBit, Field, Mark, NODE_WORDS, ruleOfKey, type SharedPatterns } from "./pattern_trie.ts";
import type { Search } from "./search.ts";

const [DOT, OTHER, AT_START, ANYWHERE] = [".", "?", Mark.AT_START, Mark.ANYWHERE].map((each) => each.charCodeAt(0));
const NONE = -1;

/** A long name can hold all but the last piece of every pattern, which no index rules out. Then the search ends here. */
export const MAX_STEPS = 100_000;

/** The name being matched, with a dot before each label. */
const text = new Uint8Array(MAX_NAME_LENGTH);
/** The marks that this name has passed, by their place in the keys. */
const passed = new Set<number>();

export class PatternSet {
  /** How many characters the last match looked up. */
  steps = 0;
  readonly #words: Int32Array;
  readonly #keys: Uint8Array;
  /** The `characterBit` of each character that the name does not hold. */
  #lacks = 0;
  /** Where the last piece starts, before which all others must lie. */
  #end = 0;
  #rank = 0;
  #best = NONE;
  #isCancelled: Search["isCancelled"];

  constructor({ nodes, keys }: SharedPatterns) {
    this.#words = new Int32Array(nodes);
    this.#keys = new Uint8Array(keys);
  }

  /** The pattern of the highest rank that matches a lower-case name, if that is above `rank`. */
  match(name: WireName, rank = 0, isCancelled?: Search["isCancelled"]): ListedRule | undefined {
    this.#isCancelled = isCancelled;
    this.#rank = rank;
    this.#best = NONE;
    this.steps = 0;
    this.#walkBack(0, 0, this.#read(name));
    if (passed.size > 0) passed.clear();
    return this.#best === NONE ? undefined : this.#ruleAt(this.#best);
  }

  #ruleAt(node: number): ListedRule {
    const start = this.#words[node + Field.KEY];
    const key = this.#keys.subarray(start, start + this.#words[node + Field.DEPTH]);
    return ruleOfKey(String.fromCharCode(...key), this.#words[node + Field.RULE]);
  }

  /** Fills `text`, and returns its length. */
  #read(name: WireName): number {
    let holds = characterBit(DOT);
    let at = 0;
    while (name[at] !== 0) {
      text[at] = DOT;
      for (const end = at + name[at++]; at <= end; at++) {
        const code = name[at];
        // What is within a label must not pass for a dot between labels, or for a mark.
        text[at] = code === DOT || code === AT_START || code === ANYWHERE ? OTHER : code;
        holds |= characterBit(code);
      }
    }
    this.#lacks = ~holds;
    return at;
  }

  /** Follows the last pieces, from `end` backwards. Longer ones go first, so vaguer patterns cannot use up their steps. */
  #walkBack(node: number, depth: number, end: number): void {
    if (node === NONE || end === 0) return;
    this.#walkBack(this.#step(node, depth, text[end - 1]), depth + 1, end - 1);
    this.#end = end;
    const anchored = this.#step(node, depth, AT_START);
    if (anchored !== NONE) this.#walk(anchored, depth + 1, 0);
    this.#search(node, depth, 0);
  }

  /** Looks from `from` on for the pieces that may lie anywhere, if any come next. */
  #search(parent: number, depth: number, from: number): void {
    const node = this.#step(parent, depth, ANYWHERE);
    if (node === NONE) return;
    // The earliest place for a piece leaves the most room for the rest, so no later one need be tried.
    if (from > 0) {
      const place = this.#words[node + Field.KEY] + depth;
      if (passed.has(place)) return;
      passed.add(place);
    }
    for (let at = from; at < this.#end && this.steps < MAX_STEPS && this.#canWin(node); at++) {
      this.#walk(node, depth + 1, at);
    }
  }

  /** Follows the pieces that start at `at`. */
  #walk(node: number, depth: number, at: number): void {
    const words = this.#words;
    while (at < this.#end && this.steps < MAX_STEPS) {
      node = this.#step(node, depth++, text[at++]);
      if (node === NONE) return;
      const rank = depth === words[node + Field.DEPTH] ? words[node + Field.RULE] & RANK_MASK : 0;
      if (rank > this.#rank && !this.#isCancelled?.(this.#ruleAt(node))) {
        this.#rank = rank;
        this.#best = node;
      }
      this.#search(node, depth, at);
    }
  }

  /** The node that one more character leads to, after `depth` of them have led into `node`. */
  #step(node: number, depth: number, code: number): number {
    const words = this.#words;
    this.steps++;
    if (depth < words[node + Field.DEPTH]) return this.#keys[words[node + Field.KEY] + depth] === code ? node : NONE;
    for (let low = 0, high = words[node + Field.CHILDREN]; low < high;) {
      const middle = low + high >> 1;
      const child = words[node + Field.FIRST_CHILD] + middle * NODE_WORDS;
      const own = words[child + Field.CHARACTER];
      if (own === code) return this.#canWin(child) ? child : NONE;
      if (own < code) low = middle + 1;
      else high = middle;
    }
    return NONE;
  }

  #canWin(node: number): boolean {
    return this.#words[node + Field.TOP_RANK] > this.#rank && (this.#words[node + Field.NEEDS] & this.#lacks) === 0;
  }
}
