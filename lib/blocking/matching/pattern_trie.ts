// A list's patterns as a radix trie in shared memory, which the control thread builds and workers only read.
//
// A pattern's key puts first what has a fixed place in a name, since that rules out the most for the least work: its
// last piece backwards, then its first piece, then those between. A mark before each of the later pieces says where it
// may lie. Names are matched with a dot before them, so `||ad*x*.test^` is `tset.*.ad*x`.
import { type ListedRule, RANK_BITS, RANK_MASK } from "../formats/rules.ts";

export const Mark = { AT_START: "^", ANYWHERE: "*" } as const;

/** The words of a node. The root is node 0, and a node's children lie side by side, in order. */
export const Field = {
  /** Where in `keys` a key that passes through the node starts. */
  KEY: 0,
  /** How much of that key has been read at the node's end. */
  DEPTH: 1,
  /** The first character that sets the node apart from its siblings. */
  CHARACTER: 2,
  FIRST_CHILD: 3,
  CHILDREN: 4,
  /** The line and rank of the pattern that ends here, or 0. */
  RULE: 5,
  /** The highest rank here or below. */
  TOP_RANK: 6,
  /** The `characterBit` of each character that all patterns here or below hold. */
  NEEDS: 7,
} as const;
export const NODE_WORDS = 8;

export interface SharedPatterns {
  nodes: SharedArrayBuffer;
  keys: SharedArrayBuffer;
}

/** Letters have a bit each, and other characters share the remaining six. */
export function characterBit(code: number): number {
  return 1 << (code >= 0x61 && code <= 0x7a ? code - 0x61 : 26 + code % 6);
}

const reversed = (text: string) => [...text].reverse().join("");

function keyOf({ name, scope }: ListedRule): string {
  const pieces = `.${name}`.split("*");
  const last = pieces.pop() ?? "";
  return reversed(last) + (scope === "domain" ? Mark.ANYWHERE : Mark.AT_START) + pieces.join(Mark.ANYWHERE);
}

/** The pattern that a key was made from. */
export function ruleOfKey(key: string, word: number): ListedRule {
  const mark = key.search(/[*^]/);
  return {
    name: `${key.slice(mark + "*.".length)}*${reversed(key.slice(0, mark))}`,
    scope: key[mark] === Mark.ANYWHERE ? "domain" : "name",
    rank: word & RANK_MASK,
    line: word >>> RANK_BITS,
  };
}

function needsOf(key: string): number {
  let needs = 0;
  for (const character of key) {
    if (character !== Mark.ANYWHERE && character !== Mark.AT_START) needs |= characterBit(character.charCodeAt(0));
  }
  return needs;
}

/** Takes at least one pattern. Each is in ASCII, and has no two stars in a row. */
export function compilePatterns(patterns: readonly ListedRule[]): SharedPatterns {
  const rules = new Map<string, number>();
  for (const pattern of patterns) {
    const key = keyOf(pattern);
    if (pattern.rank > ((rules.get(key) ?? 0) & RANK_MASK)) rules.set(key, pattern.line << RANK_BITS | pattern.rank);
  }
  const keys = [...rules.keys()].sort();
  let size = 0;
  const starts = keys.map((key) => (size += key.length) - key.length);
  // Each key adds at most a leaf and a fork.
  const words = new Int32Array(keys.length * 2 * NODE_WORDS);
  let used = NODE_WORDS;

  function fill(node: number, from: number, to: number, depth: number): void {
    const key = keys[from];
    while (depth < key.length && key[depth] === keys[to - 1][depth]) depth++;
    const rule = depth === key.length ? rules.get(key) ?? 0 : 0;
    const bounds: number[] = [];
    for (let index = rule ? from + 1 : from; index < to; index++) {
      if (index === from || keys[index][depth] !== keys[index - 1][depth]) bounds.push(index);
    }
    const firstChild = used;
    used += bounds.length * NODE_WORDS;
    let [topRank, needs] = [rule & RANK_MASK, rule ? needsOf(key) : -1];
    bounds.forEach((bound, index) => {
      const child = firstChild + index * NODE_WORDS;
      words[child + Field.CHARACTER] = keys[bound].charCodeAt(depth);
      fill(child, bound, bounds[index + 1] ?? to, depth + 1);
      topRank = Math.max(topRank, words[child + Field.TOP_RANK]);
      needs &= words[child + Field.NEEDS];
    });
    words[node + Field.KEY] = starts[from];
    words[node + Field.DEPTH] = depth;
    words[node + Field.FIRST_CHILD] = firstChild;
    words[node + Field.CHILDREN] = bounds.length;
    words[node + Field.RULE] = rule;
    words[node + Field.TOP_RANK] = topRank;
    words[node + Field.NEEDS] = needs;
  }
  fill(0, 0, keys.length, 0);

  const shared = { nodes: new SharedArrayBuffer(used * 4), keys: new SharedArrayBuffer(size) };
  new Int32Array(shared.nodes).set(words.subarray(0, used));
  new Uint8Array(shared.keys).set(new TextEncoder().encode(keys.join("")));
  return shared;
}
