// A list's regular expressions. Each is filed under some text that a name must hold to match it, so a name runs only
// the few that it could match. Those that need no such text run together, as one automaton.
import type { RE2Set } from "re2js";
import { RecentTable } from "../../base/recent_table.ts";
import { type Expression, shortest } from "../formats/expression_syntax.ts";
import type { BlockRule, ListedRule } from "../formats/rules.ts";
import { holds, type Search } from "./search.ts";

export const MAX_EXPRESSIONS = 20_000;
/** The total size of those that every name runs. */
const MAX_UNFILED_SIZE = 2000;
/** The total size of the filed ones that one name runs. It takes a name that was made to hold their texts to reach. */
const MAX_SIZE_FOR_A_NAME = 5000;
/** So that many expressions with the same text do not all run one by one. */
const MAX_FOR_A_KEY = 8;
/** A key is this many characters of the text, as a number. */
const KEY_LENGTH = { least: 2, most: 4 };
/** A worker keeps this many filed ones compiled for each list. */
const MAX_COMPILED = 500;
/** Bytes for the states that an automaton builds as it runs. Past them it is slower, and still linear. */
const STATE_MEMORY = { filed: 16 * 1024, unfiled: 4 * 1024 * 1024 };

interface Entry extends Pick<Expression, "source" | "size"> {
  rule: ListedRule;
}

export interface SharedExpressions {
  filed: Map<number, { text: string; entry: Entry }[]>;
  unfiled: Entry[];
}

let engine: typeof import("re2js") | undefined;

/** Comes before the first match in each thread. */
export async function loadExpressionEngine(): Promise<void> {
  engine ??= await import("re2js");
}

function extendKey(key: number, text: string, at: number): number {
  return key << 7 | text.charCodeAt(at);
}

export class ExpressionsWriter {
  readonly shared: SharedExpressions = { filed: new Map(), unfiled: [] };
  #count = 0;
  #unfiledSize = 0;

  /** Returns why it cannot be added, if so. */
  add({ source, size, needs }: Expression, rule: BlockRule, line: number): string | undefined {
    if (this.#count >= MAX_EXPRESSIONS) {
      return `is past the limit of ${MAX_EXPRESSIONS} regular expressions in one list`;
    }
    const entry = { source, size, rule: { ...rule, expression: undefined, line } };
    const places = rule.isInverted ? undefined : this.#placesFor(needs);
    if (places) {
      for (const { key, text } of places) this.shared.filed.getOrInsert(key, []).push({ text, entry });
    } else if (this.#unfiledSize + size <= MAX_UNFILED_SIZE) {
      this.#unfiledSize += size;
      this.shared.unfiled.push(entry);
    } else return "is past the limit for regular expressions that have no fixed text of their own";
    this.#count++;
  }

  /** Longer texts are in fewer names. */
  #placesFor(needs: string[][]): { key: number; text: string }[] | undefined {
    for (const texts of needs.toSorted((a, b) => shortest(b) - shortest(a))) {
      if (shortest(texts) < KEY_LENGTH.least) break;
      const places = texts.map((text) => ({ key: this.#rarestKey(text), text }));
      if (places.every(({ key }) => this.#loadOf(key) < MAX_FOR_A_KEY)) return places;
    }
    return undefined;
  }

  #rarestKey(text: string): number {
    const length = Math.min(text.length, KEY_LENGTH.most);
    let best = 0;
    for (let start = 0; start + length <= text.length; start++) {
      let key = 0;
      for (let at = start; at < start + length; at++) key = extendKey(key, text, at);
      if (start === 0 || this.#loadOf(key) < this.#loadOf(best)) best = key;
    }
    return best;
  }

  #loadOf(key: number): number {
    return this.shared.filed.get(key)?.length ?? 0;
  }
}

function compile(entries: readonly Entry[], memory: number): RE2Set {
  if (!engine) throw new Error("the engine for regular expressions has not been loaded");
  const set = new engine.RE2Set(engine.RE2Set.UNANCHORED, 0, memory);
  for (const { source } of entries) set.add(source);
  return set;
}

export class ExpressionSet {
  /** How many filed expressions the last match ran. */
  runs = 0;
  readonly #shared: SharedExpressions;
  readonly #compiled = new RecentTable<string, RE2Set>(MAX_COMPILED);
  #unfiled: RE2Set | undefined;

  constructor(shared: SharedExpressions) {
    this.#shared = shared;
  }

  /** A rule of the highest rank that matches, if that is above `rank`. */
  match(text: string, search: Omit<Search, "name">, rank = 0): ListedRule | undefined {
    let best: ListedRule | undefined;
    const canWin = ({ rule }: Entry) => rule.rank > (best?.rank ?? rank) && holds(rule, text, search);
    const { unfiled } = this.#shared;
    if (unfiled.length > 0) {
      const matched = new Set((this.#unfiled ??= compile(unfiled, STATE_MEMORY.unfiled)).match(text));
      unfiled.forEach((entry, at) => {
        if (matched.has(at) === !entry.rule.isInverted && canWin(entry)) best = entry.rule;
      });
    }
    this.runs = 0;
    let size = 0;
    for (const entry of this.#candidatesFor(text)) {
      if (!canWin(entry)) continue;
      if ((size += entry.size) > MAX_SIZE_FOR_A_NAME) break;
      if (this.#run(entry, text)) best = entry.rule;
    }
    return best;
  }

  #candidatesFor(name: string): Set<Entry> {
    const candidates = new Set<Entry>();
    for (let start = 0; start + KEY_LENGTH.least <= name.length; start++) {
      const end = Math.min(start + KEY_LENGTH.most, name.length);
      for (let at = start + 1, key = name.charCodeAt(start); at < end; at++) {
        const filed = this.#shared.filed.get(key = extendKey(key, name, at));
        if (filed) { for (const { text, entry } of filed) if (name.includes(text)) candidates.add(entry); }
      }
    }
    return candidates;
  }

  #run(entry: Entry, text: string): boolean {
    this.runs++;
    let set = this.#compiled.get(entry.source);
    if (!set) this.#compiled.set(entry.source, set = compile([entry], STATE_MEMORY.filed));
    return set.match(text).length > 0;
  }
}
