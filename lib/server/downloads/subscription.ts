// One list that is given by URL: its tables, and the rule that only a good download may replace them.
import { printFault, reasonOf } from "../../base/fault.ts";
import type { StateFolder } from "../../base/state_folder.ts";
import type { SharedBlocklist } from "../../blocking/blocklist.ts";
import { loadBlocklist, type Reading } from "../../blocking/list_writer.ts";
import type { TextSource } from "../../config/text_file.ts";
import { labelOfList } from "../../config/values/list_source.ts";
import type { Loaded } from "../../local/files/loaded.ts";
import { log } from "../../observe/log.ts";
import type { Body } from "./body.ts";
import { type Edition, ListCopy } from "./copy.ts";
import type { Download, Validators } from "./http.ts";

type Table = Loaded<SharedBlocklist>;

const SNIFFED_BYTES = 512;

export class Subscription {
  readonly url: string;
  readonly label: string;
  readonly copy: ListCopy | undefined;
  edition: Edition | undefined;
  /** When the host last confirmed the edition, in milliseconds since 1970. */
  checkedAt: number | undefined;
  /** Why the edition in force is not on disk, if it should be. */
  copyFault: string | undefined;
  /** By the way in which views read the list. One is missing until there is a text to make it from. */
  readonly #tables = new Map<string, { reading: Reading; table?: Table }>();

  static async open(url: string, state: StateFolder | undefined): Promise<Subscription> {
    return new Subscription(url, state && await ListCopy.of(url, state));
  }

  private constructor(url: string, copy: ListCopy | undefined) {
    this.url = url;
    this.label = labelOfList(url);
    this.copy = copy;
  }

  /** Whether every view that has the list has its table. */
  get isComplete(): boolean {
    return this.#tables.values().every(({ table }) => table);
  }

  /** What to ask the host with. Nothing, where its "not modified" would leave us without a table or a copy. */
  get validators(): Validators {
    return this.isComplete && !this.copyFault && this.edition || {};
  }

  /** The rules of the edition in force. */
  get table(): Table | undefined {
    return this.#tables.values().find(({ table }) => table)?.table;
  }

  tableFor(reading: Reading): Table | undefined {
    return this.#tables.getOrInsertComputed(keyOf(reading), () => ({ reading, table: this.#readCopy(reading) })).table;
  }

  /** Lets go of the tables of every other reading. */
  keepOnly(readings: readonly Reading[]): void {
    const wanted = readings.map(keyOf);
    for (const key of this.#tables.keys()) if (!wanted.includes(key)) this.#tables.delete(key);
  }

  /** Takes a download, or none for "not modified". Tells if the tables have changed. Throws, and changes nothing. */
  async accept(download: Download | undefined, now: number): Promise<boolean> {
    if (!download) return await this.#confirm(now), false;
    const { body, etag, lastModified } = download;
    const digest = await digestOf(body);
    const before = this.edition;
    const isSame = digest === before?.digest;
    const needsTables = !isSame || !this.isComplete;
    if (needsTables) this.#replaceTables(body);
    const edition = { size: body.size, digest, changedAt: isSame ? before.changedAt : now, etag, lastModified };
    this.edition = edition;
    if (needsTables || this.copyFault || etag !== before?.etag || lastModified !== before?.lastModified) {
      await this.#save(edition, body);
    }
    await this.#confirm(now);
    return needsTables;
  }

  #replaceTables(body: Body): void {
    checkIsText(body);
    const text = { name: this.label, size: body.size, chunks: () => body.chunks() };
    const entries = [...this.#tables.values()].map((entry) => ({ entry, table: tableOf(text, entry.reading) }));
    for (const { table } of entries) {
      if (table.count > 0) continue;
      if (table.skippedLines > 0) throw new Error(`it has no usable line: ${printFault(table.warnings[0])}`);
      // A publisher's script that fails often leaves just the heading.
      if (this.table?.count) throw new Error("it has nothing but comments now");
    }
    for (const { entry, table } of entries) entry.table = table;
  }

  async #save(edition: Edition, body: Body): Promise<void> {
    try {
      await this.copy?.write(edition, body);
      this.copyFault = undefined;
    } catch (error) {
      this.copyFault = `it is in force, but cannot be kept in ${this.copy?.path}: ${reasonOf(error)}`;
    }
  }

  async #confirm(now: number): Promise<void> {
    this.checkedAt = now;
    if (this.copyFault) return;
    await this.copy?.confirm(now).catch((error) => this.copyFault = `its copy is gone or locked: ${reasonOf(error)}`);
  }

  #readCopy(reading: Reading): Table | undefined {
    try {
      const found = this.copy?.read();
      // While a new edition is being saved, the file is still the old one.
      if (!found || this.edition && this.edition.digest !== found.edition.digest) return undefined;
      const table = tableOf(found.text, reading);
      this.edition ??= found.edition;
      this.checkedAt ??= found.checkedAt;
      return table;
    } catch (error) {
      const fields = { list: this.label, file: this.copy?.path, reason: reasonOf(error) };
      log.warning("the copy of a list cannot be used, so it is downloaded again", fields);
      return undefined;
    }
  }
}

function keyOf(reading: Reading): string {
  return JSON.stringify(reading);
}

function tableOf(text: TextSource, reading: Reading): Table {
  const table = loadBlocklist(text, reading);
  if (table.faults.length > 0) throw new Error(printFault(table.faults[0]));
  return table;
}

async function digestOf(body: Body): Promise<string> {
  const hash = (await import("node:crypto")).createHash("sha256");
  for (const chunk of body.chunks()) hash.update(chunk);
  return hash.digest("hex");
}

/** By the bytes, since many hosts call a list text/html. Some line of any file can be taken for a name. */
function checkIsText(body: Body): void {
  const bytes = body.start(SNIFFED_BYTES);
  const encoding = { fffe: "utf-16le", feff: "utf-16be" }[bytes.subarray(0, 2).toHex()];
  const start = new TextDecoder(encoding).decode(bytes).trim();
  if (start === "" && body.size <= SNIFFED_BYTES) throw new Error("it is empty");
  if (start.startsWith("<")) throw new Error("it is a web page, and not a list: give the URL of the raw file");
  if ([...start].some((character) => character > "\0" && character < "\t")) {
    throw new Error("it is not text: give the URL of a plain or gzipped list");
  }
}
