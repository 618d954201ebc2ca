// Master files (RFC 1035 §5) as BIND reads them. Text goes straight to wire bytes, one record at a time.
import type { Fault } from "../../base/fault.ts";
import { withLookalike } from "../../config/values/lookalikes.ts";
import { forEachLine } from "../../config/text_file.ts";
import { getU32 } from "../../wire/bytes.ts";
import { Class } from "../../wire/codes.ts";
import { shown, ValueError } from "../../wire/errors.ts";
import { MAX_NAME_LENGTH, ROOT, sameName, type WireName } from "../../wire/name.ts";
import { parseName, parseNameInto, printName } from "../../wire/text/names.ts";
import { parsePeriod } from "../../wire/text/numbers.ts";
import type { WireRecord } from "../../wire/records/record.ts";
import { parseRdataInto } from "../../wire/text/records.ts";
import { Type } from "../../wire/records/types.ts";
import { splitWords, Words } from "../../wire/text/words.ts";
import { Writer } from "../../wire/writer.ts";
import { FaultList, faultOfFile } from "../files/fault_list.ts";
import { MAX_TTL, parseTtlAndType } from "../record_line.ts";
import { doubtAboutRecord } from "../unmeant.ts";
import { type Entry, EntryScanner } from "./entries.ts";
import { parseRange, parseTemplate } from "./generate.ts";
import { includedPath, originOfPath } from "../files/paths.ts";

export const MAX_FAULTS = 1000;
export const MAX_WARNINGS = 10;
const MAX_INCLUDE_DEPTH = 16;
const MAX_INCLUDES = 10_000;
const MAX_GENERATED_RECORDS = 2 ** 22;
const MAX_GENERATED_TEXT = 256 * 2 ** 20;
/** How many entries may wait for an SOA to tell the origin. */
const MAX_WAITING = 10_000;
const UNMEANT_ROOT = "this zone is the root, so every name that it lacks is denied: " +
  "give its name as in example.com=FILE, or .=FILE to mean the root";

/** The record's bytes are reused after the call. A `ValueError` that it throws becomes a fault of that line. */
export type RecordVisitor = (record: WireRecord, file: string, line: number) => void;
type LineSource = (visit: (text: string, line: number) => void) => void;

class ZoneParser {
  readonly faults: FaultList;
  readonly warnings: FaultList;
  readonly files = new Set<string>();
  readonly #visit: RecordVisitor;
  /** The files being read, outermost first. Empty for text that came from no file. */
  readonly #open: string[] = [];
  readonly #data = new Writer({ compress: false, pageSize: 16 * 1024 });
  readonly #ownerBytes = new Uint8Array(MAX_NAME_LENGTH);
  #owner: WireName | undefined;
  #ownerText = "";
  /** Set while the last owner was unreadable, so that its indented records add no faults. */
  #isOwnerBroken = false;
  /** Unknown until it is given, or `$ORIGIN` or the SOA's owner tells it. */
  #origin: WireName | undefined;
  readonly #fallbackOrigin: WireName;
  readonly #isOriginGiven: boolean;
  #defaultTtl: number | undefined;
  #lastTtl: number | undefined;
  #soas = 0;
  #includes = 0;
  #generatedRecords = 0;
  #generatedText = 0;

  constructor(path: string, visit: RecordVisitor, origin?: WireName, defaultTtl?: number) {
    this.#defaultTtl = defaultTtl;
    this.faults = new FaultList(path, MAX_FAULTS);
    this.warnings = new FaultList(path, MAX_WARNINGS);
    this.#visit = visit;
    this.#origin = origin;
    this.#isOriginGiven = origin !== undefined;
    this.#fallbackOrigin = originOfPath(path) ?? ROOT;
  }

  /** Throws a `UserError` if the file cannot be read. */
  readFile(path: string): void {
    this.files.add(path);
    this.#open.push(path);
    try {
      this.readLines(path, (visit) => forEachLine(path, visit));
    } finally {
      this.#open.pop();
    }
  }

  readLines(file: string, source: LineSource): void {
    // Records may come before the SOA whose owner completes their names.
    let waiting: Entry[] | undefined = this.#origin ? undefined : [];
    const release = () => {
      for (const entry of waiting ?? []) this.#take(entry, file);
      waiting = undefined;
    };
    const scanner = new EntryScanner({
      fault: (line, message) => this.faults.add(`${file}:${line}`, message),
      entry: (entry) => {
        if (!waiting) return this.#take(entry, file);
        const isSoa = entry.words.slice(0, 4).some((word) => word.toUpperCase() === "SOA");
        const owner = entry.isIndented ? waiting.findLast((other) => !other.isIndented) : entry;
        if (isSoa && owner) this.#origin = absoluteName(owner.words[0]);
        if (waiting.push(entry) > MAX_WAITING || isSoa || /^\$(ORIGIN|INCLUDE)$/i.test(entry.words[0])) release();
      },
    });
    source((text, line) => scanner.addLine(text, line));
    release();
    scanner.finish();
  }

  #take(entry: Entry, file: string): void {
    try {
      const words = this.#words(entry.words);
      if (!entry.isIndented && entry.words[0].startsWith("$")) return this.#directive(words, file, entry.line);
      if (!entry.isIndented) this.#setOwner(words.next("a name"), words.origin);
      if (this.#owner) {
        const { type, start } = this.#record(this.#owner, words, file, entry.line);
        const doubt = doubtAboutRecord(this.#ownerText, type, entry.words, start);
        if (doubt) this.warnings.add(`${file}:${entry.line}`, doubt);
      } else if (!this.#isOwnerBroken) throw new ValueError("this record has no name: start the line with one, or @");
    } catch (error) {
      if (!(error instanceof ValueError)) throw error;
      this.faults.add(`${file}:${entry.line}`, withLookalike(error.message, entry.words.join(" ")));
    }
  }

  #words(words: string[]): Words {
    return new Words(words, { origin: this.#origin ?? this.#fallbackOrigin });
  }

  #setOwner(text: string, origin: WireName): void {
    this.#owner = undefined;
    this.#isOwnerBroken = true;
    this.#ownerText = text;
    this.#owner = this.#ownerBytes.subarray(0, parseNameInto(text, origin, this.#ownerBytes));
  }

  /** Gives the record's type, and the word at which its data starts. */
  #record(name: WireName, words: Words, file: string, line: number): { type: number; start: number } {
    const { ttl: stated, type } = parseTtlAndType(words);
    if (stated !== undefined) this.#lastTtl = stated;
    let ttl = stated ?? this.#defaultTtl ?? this.#lastTtl;
    // Whatever else is wrong with this record, those after it are not blamed for a missing TTL.
    this.#lastTtl ??= 0;
    if (type === Type.SOA && this.#soas++ === 0) {
      checkApex(this.#ownerText, name, this.#origin);
      if (!this.#isOriginGiven && sameName(name, ROOT)) this.warnings.add(`${file}:${line}`, UNMEANT_ROOT);
    }
    const start = words.position;
    this.#data.truncate(0);
    parseRdataInto(type, words, this.#data);
    const rdata = this.#data.bytes.subarray(0, this.#data.end);
    if (ttl === undefined) {
      if (type !== Type.SOA) throw new ValueError(`this record has no TTL: put a line such as "$TTL 3600" above it`);
      ttl = this.#defaultTtl = getU32(rdata, rdata.length - 4);
    }
    if (ttl > MAX_TTL) {
      this.warnings.add(`${file}:${line}`, `the TTL ${ttl} is over ${MAX_TTL}, so it counts as 0`);
      ttl = 0;
    }
    this.#visit({ name, type, class: Class.IN, ttl, rdata }, file, line);
    return { type, start };
  }

  #directive(words: Words, file: string, line: number): void {
    const directive = words.next("a directive");
    switch (directive.toUpperCase()) {
      case "$ORIGIN":
        this.#origin = parseName(words.next("a name"), words.origin);
        return expectEnd(words, directive);
      case "$TTL":
        this.#lastTtl ??= 0;
        this.#defaultTtl = parsePeriod(words.next("a time"));
        return expectEnd(words, directive);
      case "$INCLUDE":
        return this.#include(words);
      case "$GENERATE":
        return this.#generate(words, file, line);
      default:
        throw new ValueError(`${shown(directive)} is not a directive: write $ORIGIN, $TTL, $INCLUDE or $GENERATE`);
    }
  }

  #include(words: Words): void {
    if (this.#open.length === 0) throw new ValueError("$INCLUDE works only in a file");
    const path = includedPath(words.next("a file name"), this.#open);
    const inner = words.done ? undefined : parseName(words.next("a name"), words.origin);
    expectEnd(words, "$INCLUDE");
    if (this.#open.includes(path)) throw new ValueError(`${shown(path)} includes itself: remove this $INCLUDE`);
    if (this.#open.length > MAX_INCLUDE_DEPTH || ++this.#includes > MAX_INCLUDES) {
      throw new ValueError(`a zone has at most ${MAX_INCLUDES} $INCLUDE files, nested ${MAX_INCLUDE_DEPTH} deep`);
    }
    const [origin, owner] = [this.#origin, this.#owner?.slice()];
    this.#origin = inner ?? origin;
    try {
      this.readFile(path);
    } catch (error) {
      const { place, message } = faultOfFile(error, path);
      throw new ValueError(`$INCLUDE ${place}: ${message}`);
    } finally {
      // An included file never changes the including one's origin (RFC 1035 §5.1), but may be first to tell it.
      if (origin || inner) this.#origin = origin;
      this.#owner = owner;
    }
  }

  #generate(words: Words, file: string, line: number): void {
    const { start, step, count } = parseRange(words.next("a range"));
    const tooMuch = `$GENERATE makes at most ${MAX_GENERATED_RECORDS} records and 256 MiB of text in one zone`;
    if (this.#generatedRecords + count > MAX_GENERATED_RECORDS) throw new ValueError(tooMuch);
    this.#generatedRecords += count;
    const owner = parseTemplate(words.next("a name"));
    const { ttl, type } = parseTtlAndType(words);
    const head = `${ttl ?? ""} TYPE${type} `;
    const written: string[] = [];
    for (; !words.done; words.position++) written.push(words.peek());
    // Data of several fields comes in one pair of quotes.
    const isWrapped = written.length === 1 && written[0].startsWith('"');
    const data = parseTemplate(isWrapped ? written[0].slice(1, -1).replaceAll('\\"', '"') : written.join(" "));
    for (let index = 0, counter = start; index < count; index++, counter += step) {
      const text = head + data(counter);
      if ((this.#generatedText += text.length) > MAX_GENERATED_TEXT) throw new ValueError(tooMuch);
      this.#record(parseName(owner(counter), words.origin), this.#words(splitWords(text)), file, line);
    }
  }
}

/** A lost dot would quietly rename the zone: by doubling its name, or by adding that of its file. */
function checkApex(text: string, name: WireName, origin: WireName | undefined): void {
  if (text === "" || text === "@") return;
  const alone = parseName(text);
  if (sameName(alone, name) || origin && !sameName(alone, origin)) return;
  throw new ValueError(`${shown(text)} has no final dot, so the zone would be ${printName(name)}: add one, or write @`);
}

function expectEnd(words: Words, directive: string): void {
  if (!words.done) {
    throw new ValueError(`${shown(words.peek())} follows the end of ${directive}: start a comment with ;`);
  }
}

function absoluteName(text: string): WireName | undefined {
  try {
    return text.endsWith(".") ? parseName(text) : undefined;
  } catch (error) {
    if (error instanceof ValueError) return undefined;
    throw error;
  }
}

/**
 * Calls `visit` with each record of a file, and returns its faults and every file that it tried to read.
 * Without `origin`, relative names are completed by the SOA's owner, else by the file's name.
 */
export function readZoneFile(
  path: string,
  visit: RecordVisitor,
  options: { origin?: WireName; defaultTtl?: number } = {},
): { faults: Fault[]; warnings: Fault[]; files: string[] } {
  const parser = new ZoneParser(path, visit, options.origin, options.defaultTtl);
  try {
    parser.readFile(path);
  } catch (error) {
    const { place, message } = faultOfFile(error, path);
    parser.faults.add(place, message);
  }
  const { faults, warnings, files } = parser;
  return { faults: faults.toArray("faults"), warnings: warnings.toArray("warnings"), files: [...files] };
}

/** The records of zone text, which cannot use `$INCLUDE`. Throws a `ValueError` that names the first bad line. */
export function parseZone(text: string, options: { origin?: string } = {}): WireRecord[] {
  const records: WireRecord[] = [];
  const keep: RecordVisitor = (record) => {
    records.push({ ...record, name: record.name.slice(), rdata: record.rdata.slice() });
  };
  const parser = new ZoneParser("", keep, options.origin === undefined ? undefined : parseName(options.origin));
  const lines = text.replace(/^\ufeff/, "").split(/\r\n?|\n/);
  parser.readLines("", (visit) => lines.forEach((line, index) => visit(line, index + 1)));
  const [fault] = parser.faults.toArray("faults");
  if (fault) throw new ValueError(`line ${fault.place.slice(":".length)}: ${fault.message}`);
  return records;
}
