// `dnsd records`. Records go to standard output, and all else to standard error.
import { type Fault, printFault, reasonOf, UsageError, UserError } from "../base/fault.ts";
import { StateFolder } from "../base/state_folder.ts";
import { DATABASE_FILE, hasDefaultDatabase } from "../config/state_files.ts";
import { parseRecordLine } from "../local/record_line.ts";
import { statOf } from "../local/files/paths.ts";
import { readName, readType } from "../store/fields.ts";
import { isDatabaseUrl, type OpenOptions, openStore, type RecordStore } from "../store/mod.ts";
import { readImport } from "../store/writing/zone_import.ts";
import { shown, ValueError } from "../wire/errors.ts";
import type { WireName } from "../wire/name.ts";
import { splitWords } from "../wire/text/words.ts";
import type { Command } from "./invocation.ts";

const USAGE = `write one of
  dnsd records add 'NAME [TTL] TYPE DATA'…
  dnsd records remove 'NAME TYPE [DATA]'…
  dnsd records list [NAME]
  dnsd records import [ORIGIN=]ZONEFILE|-
  dnsd records export`;

/** A command can afford to wait out another writer. */
const LOCK_WAIT_MS = 10_000;
const PROGRESS_EVERY_MS = 1000;

export const records: Command = async ({ operands, settings: { settings } }) => {
  if (!settings.database) {
    throw new UsageError("records are kept in a database: give --database FILE or postgres://…, or --state-dir");
  }
  if (settings.stateDir && hasDefaultDatabase(settings)) {
    const state = StateFolder.at(settings.stateDir);
    if (["add", "import"].includes(operands[0]) && !statOf(settings.database)) await state.create(DATABASE_FILE, "");
  }
  await runRecords(operands, settings.database);
  return 0;
};

/** Runs the command, given the words after "records". */
export function runRecords(words: string[], database: string): Promise<void> {
  const [verb, ...operands] = words;
  if (verb === "add" && operands.length > 0) return add(operands, database);
  if (verb === "remove" && operands.length > 0) return remove(operands, database);
  if (verb === "list" && operands.length <= 1) return print(database, operands[0]);
  if (verb === "import" && operands.length === 1) return importFile(operands[0], database);
  if (verb === "export" && operands.length === 0) return print(database);
  return Promise.reject(new UsageError(`${shown(["records", ...words].join(" "))} is not a command: ${USAGE}`));
}

async function withStore<T>(
  database: string,
  use: (store: RecordStore) => Promise<T>,
  options: OpenOptions = {},
): Promise<T> {
  const store = await openStore(database, { lockWaitMs: LOCK_WAIT_MS, ...options });
  try {
    return await use(store);
  } finally {
    await store.close();
  }
}

/** Each operand is a record, unless none has a space in it: then they are the words of one that was not quoted. */
function parseEach<T>(operands: string[], parse: (text: string) => T): T[] {
  const texts = operands.some((operand) => /\s/.test(operand)) ? operands : [operands.join(" ")];
  return texts.map((text) => {
    try {
      return parse(text);
    } catch (error) {
      if (!(error instanceof ValueError || error instanceof UserError)) throw error;
      throw new UserError(error.message.startsWith(shown(text)) ? error.message : `${shown(text)}: ${error.message}`);
    }
  });
}

async function add(operands: string[], database: string): Promise<void> {
  const records = parseEach(operands, parseRecordLine);
  const { inserted, removed } = await withStore(database, (store) => store.add(records));
  const changed = removed ? `, and changed ${counted(removed)}` : "";
  console.error(inserted ? `added ${counted(inserted - removed)}${changed}` : "there already: nothing changed");
}

function parseRemoval(text: string): { name: WireName; type: number; rdata?: Uint8Array } {
  const words = splitWords(text);
  return words.length === 2 ? { name: readName(words[0]), type: readType(words[1]) } : parseRecordLine(text);
}

async function remove(operands: string[], database: string): Promise<void> {
  const removals = parseEach(operands, parseRemoval);
  const { removed } = await withStore(database, (store) => store.remove(removals));
  console.error(`removed ${counted(removed)}`);
}

async function importFile(operand: string, database: string): Promise<void> {
  const named = statOf(operand) ? null : /^([^=/]+)=(.+)$/s.exec(operand);
  const report = progressReporter();
  const { batch, warnings } = readImport(named?.[2] ?? operand, {
    origin: named ? readName(named[1]) : undefined,
    progress: (read) => report(() => `read ${counted(read)}`),
  });
  warnings.forEach(warn);
  const progress = (done: number) => report(() => `stored ${Math.floor(100 * done / batch.size)}%`);
  const { inserted, removed } = await withStore(database, (store) => store.import(batch, progress));
  console.error(`imported ${counted(batch.size)}: ${inserted} written, ${removed} removed`);
}

async function print(database: string, name?: string): Promise<void> {
  if (!isDatabaseUrl(database) && !statOf(database)) warn({ place: database, message: "there is no such file yet" });
  try {
    await withStore(database, (store) => store.export(writeOut, { name, fault: warn }), { readOnly: true });
  } catch (error) {
    // The reader has seen enough, as in `dnsd records list | head`.
    if (!(error instanceof Deno.errors.BrokenPipe)) throw error;
  }
}

async function writeOut(text: string): Promise<void> {
  try {
    for (let bytes = new TextEncoder().encode(text); bytes.length;) {
      bytes = bytes.subarray(await Deno.stdout.write(bytes));
    }
  } catch (error) {
    throw error instanceof Deno.errors.BrokenPipe
      ? error
      : new UserError(`cannot write the records: ${reasonOf(error)}`);
  }
}

/** Prints a line a second, and so none for work that is quick. */
function progressReporter(): (describe: () => string) => void {
  let last = performance.now();
  return (describe) => {
    if (performance.now() - last < PROGRESS_EVERY_MS) return;
    last = performance.now();
    console.error(describe());
  };
}

function warn(fault: Fault): void {
  console.error(`warning: ${printFault(fault)}`);
}

function counted(count: number): string {
  return `${count} ${count === 1 ? "record" : "records"}`;
}
