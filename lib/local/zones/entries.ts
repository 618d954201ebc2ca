// Joins the lines of a zone file into entries: a record or a directive, which parentheses may spread over lines.
import { UNDECODABLE } from "../../config/text_file.ts";
import { ValueError } from "../../wire/errors.ts";
import { scanWords } from "../../wire/text/words.ts";
import { checkDecoded } from "../record_line.ts";

/** Above the words of the largest record, so that a lost ")" cannot gather a whole file. */
const MAX_WORDS = 140_000;

export interface Entry {
  words: string[];
  /** An indented entry has no name of its own, and belongs to the one before. */
  isIndented: boolean;
  /** Where it starts. */
  line: number;
}

export interface EntryListener {
  entry(entry: Entry): void;
  fault(line: number, message: string): void;
}

export class EntryScanner {
  readonly #listener: EntryListener;
  #entry: Entry = { words: [], isIndented: false, line: 0 };
  #depth = 0;
  #isBroken = false;

  constructor(listener: EntryListener) {
    this.#listener = listener;
  }

  addLine(text: string, line: number): void {
    if (this.#depth === 0) {
      this.#entry = { words: [], isIndented: text.charCodeAt(0) <= 0x20, line };
      this.#isBroken = false;
    }
    const { words } = this.#entry;
    const known = words.length;
    try {
      this.#depth = scanWords(text, words, this.#depth);
      if (text.includes(UNDECODABLE)) words.slice(known).forEach(checkDecoded);
    } catch (error) {
      if (!(error instanceof ValueError)) throw error;
      this.#listener.fault(line, error.message);
      this.#isBroken = true;
      if (text.includes(")")) this.#depth = 0;
    }
    if (this.#depth === 0) {
      if (words.length > 0 && !this.#isBroken) this.#listener.entry(this.#entry);
    } else if (words.length > MAX_WORDS) this.finish();
  }

  finish(): void {
    if (this.#depth > 0) this.#listener.fault(this.#entry.line, `a "(" is never closed: add a ")"`);
    this.#depth = 0;
  }
}
