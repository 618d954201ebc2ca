// Reads what the regular expressions of AdGuard (Go's) and Pi-hole (POSIX's) have in common, and refuses the rest.
// It matches nothing itself. It tells what an expression will cost and which text a name needs to match it, and
// writes it again in a spelling that the engine is sure to take.
import { shown, ValueError } from "../../wire/errors.ts";

/** Of an expression's text, and of its program once counted repeats are written out. */
const MAX_EXPRESSION_SIZE = 1000;
/** Stands in a name's text for every byte that no host name has. */
export const OTHER = "~";
const ALPHABET = [..."abcdefghijklmnopqrstuvwxyz0123456789_.-", OTHER];
/** How many strings are followed through a part before they are given up. */
const MAX_STRINGS = 16;
const POSIX_CLASSES = new Map(Object.entries({
  alnum: "a-z0-9",
  alpha: "a-z",
  lower: "a-z",
  upper: "a-z",
  digit: "0-9",
  xdigit: "0-9a-f",
  word: "\\w",
  punct: "_.\\-",
  graph: "!-~",
  print: " -~",
  space: "\\s",
  blank: "\\s",
}));

export interface Expression {
  /** For names in lower case. */
  source: string;
  /** About the number of its instructions. */
  size: number;
  /** A name that matches holds a string from each of these. */
  needs: string[][];
  matchesAll: boolean;
}

/** `matchesAll` is whether it can match without a character or an anchor. */
interface Part extends Expression {
  /** All that it can match, where that is little. */
  strings?: string[];
}

const EMPTY: Part = { source: "(?:)", size: 1, needs: [], matchesAll: true, strings: [""] };
const IMPOSSIBLE: Part = { ...EMPTY, matchesAll: false, strings: [] };
const isPossible = ({ strings }: Part) => strings?.length !== 0;
const needsOf = ({ strings, needs }: Part) => strings ? [strings] : needs;
const sizeOf = (parts: Part[]) => parts.reduce((sum, { size }) => sum + size, 0);

export function shortest(strings: readonly string[]): number {
  return Math.min(...strings.map(({ length }) => length));
}

/** Throws a `ValueError` for one that cannot be used. */
export function parseExpression(text: string): Expression {
  const parser = new Parser(text);
  const part = parser.whole();
  if (!isPossible(part)) throw parser.fault("it needs a character that no name has");
  const matchesAll = part.matchesAll || /^\^?\(?\.[*+]?\)?$|^\^?\(?\.[*+]\)?\$$|^[$^]$/.test(text);
  return { source: part.source, size: part.size, needs: needsOf(part), matchesAll };
}

class Parser {
  readonly #text: string;
  #rest: string;

  constructor(text: string) {
    this.#rest = this.#text = text;
  }

  whole(): Part {
    const part = this.#text.length <= MAX_EXPRESSION_SIZE ? this.#choice() : undefined;
    if (!part || part.size > MAX_EXPRESSION_SIZE) {
      throw this.fault(`it is over ${MAX_EXPRESSION_SIZE} characters long, with its repeats written out`);
    }
    if (this.#rest) throw this.fault("a ) has no (");
    return part;
  }

  fault(reason: string): ValueError {
    return new ValueError(`${shown(this.#text)} is not a usable regular expression: ${reason}`);
  }

  #take(token: RegExp): RegExpExecArray | undefined {
    const found = token.exec(this.#rest) ?? undefined;
    if (found) this.#rest = this.#rest.slice(found[0].length);
    return found;
  }

  #choice(): Part {
    const branches: Part[] = [];
    do {
      const parts: Part[] = [];
      while (!/^(?:[|)]|$)/.test(this.#rest)) parts.push(this.#repeat(this.#atom()));
      branches.push(sequenceOf(parts));
    } while (this.#take(/^\|/));
    return choiceOf(branches.filter(isPossible));
  }

  #repeat(part: Part): Part {
    const [, sign, from, comma, to] = this.#take(/^(?:([*+?])|\{(\d{1,4})(,)?(\d{1,4})?\})\??/) ?? [];
    if (sign) return repeatOf(part, sign === "+" ? 1 : 0, sign === "?" ? 1 : Infinity);
    if (!from) return part;
    const [least, most] = [Number(from), comma ? Number(to ?? Infinity) : Number(from)];
    if (least > most || !comma && to) throw this.fault("a count is out of range");
    return repeatOf(part, least, most);
  }

  #atom(): Part {
    if (this.#take(/^\(\?i\)/)) return EMPTY;
    if (this.#take(/^\((?:\?i?:|\?P?<\w+>|(?!\?))/)) {
      const part = this.#choice();
      if (!this.#take(/^\)/)) throw this.fault("a ( has no )");
      return part;
    }
    const anchor = this.#take(/^(?:[$^]|\\[AzbB])/);
    if (anchor) return { ...EMPTY, source: anchor[0], matchesAll: false };
    const letter = this.#take(/^(?:[\w-]|\\[._-])/);
    if (letter) return characterOf([letter[0].slice(-1).toLowerCase()]);
    const set = this.#take(/^\[(\^?)(\]?(?:\[:\w+:\]|\\[^]|[^\\\]])*)\]/);
    if (set?.[2]) return this.#oneOf(`[${set[1]}${this.#members(set[2])}]`);
    const other = this.#take(/^(?:\\[dDwWsS]|\\[^\w<>]|[^\\[({*+?])/);
    if (other) return this.#oneOf(other[0]);
    throw this.fault(
      /^(?:\\\d|\(\?<?[=!])/.test(this.#rest)
        ? "backreferences and lookarounds cannot be matched in linear time"
        : `it cannot be read from ${shown(this.#rest)} on`,
    );
  }

  /** What is between brackets, as JavaScript writes it. */
  #members(text: string): string {
    return text.replace(/\[:(\w+):\]|\[[:.=]|\\[^]|^\]/g, (found, name) => {
      const members = name ? POSIX_CLASSES.get(name) : found === "]" ? "\\]" : /^\\[\W_dDwWsS]/.test(found) && found;
      if (!members) throw this.fault(`${shown(found)} is not known between brackets`);
      return members;
    });
  }

  /** JavaScript's own engine is safe for one character. */
  #oneOf(source: string): Part {
    if (/[^\0-\x7f]/.test(source)) throw this.fault("names are matched as A-labels, so write xn--");
    try {
      const set = new RegExp(source, "i");
      return characterOf(ALPHABET.filter((each) => set.test(each === OTHER ? "\x80" : each)));
    } catch {
      throw this.fault("a range is out of order");
    }
  }
}

function characterOf(members: string[]): Part {
  const source = `[${members.join("").replace("-", "\\-")}]`;
  return { source, size: 1, needs: [], matchesAll: false, strings: members.length <= 3 ? members : undefined };
}

function sequenceOf(parts: Part[]): Part {
  if (parts.length <= 1) return parts[0] ?? EMPTY;
  if (!parts.every(isPossible)) return IMPOSSIBLE;
  const needs: string[][] = [];
  let run = [""];
  for (const { strings, needs: own } of parts) {
    if (strings && run.length * strings.length <= MAX_STRINGS) {
      run = run.flatMap((head) => strings.map((tail) => head + tail));
    } else {
      needs.push(run, ...strings ? [] : own);
      run = strings ?? [""];
    }
  }
  return {
    source: parts.map(({ source }) => source).join(""),
    size: sizeOf(parts),
    needs: [...needs, run],
    matchesAll: parts.every(({ matchesAll }) => matchesAll),
    strings: needs.length === 0 ? run : undefined,
  };
}

function choiceOf(parts: Part[]): Part {
  if (parts.length <= 1) return parts[0] ?? IMPOSSIBLE;
  const longest = (part: Part) => needsOf(part).reduce((a, b) => shortest(b) > shortest(a) ? b : a, [""]);
  const strings = [...new Set(parts.flatMap(longest))];
  return {
    source: `(?:${parts.map(({ source }) => source).join("|")})`,
    size: sizeOf(parts) + parts.length - 1,
    needs: [strings],
    matchesAll: parts.some(({ matchesAll }) => matchesAll),
    strings: parts.every((part) => part.strings) && strings.length <= MAX_STRINGS ? strings : undefined,
  };
}

function repeatOf(part: Part, least: number, most: number): Part {
  if (most === 0 || !isPossible(part)) return least === 0 ? EMPTY : IMPOSSIBLE;
  const isEndless = most === Infinity;
  return {
    source: `(?:${part.source}){${least},${isEndless ? "" : most}}`,
    size: isEndless ? part.size * Math.max(least, 1) + 1 : part.size * most + most - least,
    needs: least > 0 ? needsOf(part) : [],
    matchesAll: least === 0 || part.matchesAll,
    strings: most === 1 && part.strings ? [...new Set([...part.strings, ...least === 0 ? [""] : []])] : undefined,
  };
}
