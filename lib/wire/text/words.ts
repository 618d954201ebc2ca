// The words of zone text (RFC 1035 §5.1).
import { shown, ValueError } from "../errors.ts";
import { BACKSLASH } from "./escapes.ts";
import { ROOT, type WireName } from "../name.ts";

const [SPACE, QUOTE, OPEN, CLOSE, SEMICOLON] = [...' "();'].map((character) => character.charCodeAt(0));

/**
 * Adds the words of one line to `words`, with their quotes and escapes still in them.
 * Takes and returns the depth of open parentheses, within which a record goes on to the next line.
 */
export function scanWords(line: string, words: string[], depth = 0): number {
  for (let at = 0; at < line.length;) {
    const code = line.charCodeAt(at);
    let end = at + 1;
    if (code === SEMICOLON) break;
    if (code === OPEN) depth++;
    else if (code === CLOSE) {
      if (--depth < 0) throw new ValueError(`this ")" closes no "("`);
    } else if (code > SPACE) {
      end = code === QUOTE ? quotedEnd(line, at) : plainEnd(line, at);
      words.push(line.slice(at, end));
    }
    at = end;
  }
  return depth;
}

function quotedEnd(line: string, start: number): number {
  for (let at = start + 1; at < line.length; at++) {
    const code = line.charCodeAt(at);
    if (code === QUOTE) return at + 1;
    if (code === BACKSLASH) at++;
  }
  throw new ValueError(`${shown(line.slice(start + 1))} has no closing quote`);
}

function plainEnd(line: string, at: number): number {
  for (; at < line.length; at++) {
    const code = line.charCodeAt(at);
    if (code <= SPACE || code === QUOTE || code === OPEN || code === CLOSE || code === SEMICOLON) return at;
    if (code === BACKSLASH) at++;
  }
  return line.length;
}

/** The words of one whole record, which may span lines within parentheses. */
export function splitWords(text: string): string[] {
  const words: string[] = [];
  let depth = 0;
  for (const line of text.split("\n")) depth = scanWords(line, words, depth);
  if (depth > 0) throw new ValueError(`a "(" is never closed`);
  return words;
}

export interface WordOptions {
  /** Completes names without a final dot. Default: the root. */
  origin?: WireName;
  /** Whether Unicode names become A-labels. Zone files keep their bytes, as in BIND. */
  international?: boolean;
}

/** A cursor over the words of one record. */
export class Words {
  readonly origin: WireName;
  readonly international: boolean;
  readonly #words: readonly string[];
  /** The index of the next word. */
  position = 0;

  constructor(words: readonly string[], options: WordOptions = {}) {
    this.#words = words;
    this.origin = options.origin ?? ROOT;
    this.international = options.international ?? false;
  }

  get done(): boolean {
    return this.position >= this.#words.length;
  }

  /** The next word, or a later one, as written with any quotes, or "" at the end. */
  peek(ahead = 0): string {
    return this.position + ahead < this.#words.length ? this.#words[this.position + ahead] : "";
  }

  /** Takes the next word, without its quotes. `what` names it, for the error when there is none. */
  next(what: string): string {
    if (this.done) throw new ValueError(`the record ends where ${what} should follow`);
    const word = this.#words[this.position++];
    return word.charCodeAt(0) === QUOTE ? word.slice(1, -1) : word;
  }

  /** Takes all the words that remain. */
  rest(): string[] {
    const words: string[] = [];
    while (!this.done) words.push(this.next("a word"));
    return words;
  }
}
