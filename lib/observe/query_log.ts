// The query log: one JSON line a query. A slow or full disk costs lines, which are counted, and nothing else.
import { reasonOf, UserError } from "../base/fault.ts";
import { isIpv4, parseAddress, printAddress } from "../wire/address.ts";
import type { AnsweredQuery } from "./query_buffer.ts";
import { log } from "./log.ts";
import { waitAtMost } from "../base/wait.ts";

const FORMAT_VERSION = 1;
export const MOST_WAITING_LINES = 65_536;
/** Few enough that printing them does not hold up the thread. */
const LINES_A_WRITE = 2048;
const CLOSE_LIMIT_MS = 1000;
const NEWLINE = 0x0a;

type Output = Pick<Deno.FsFile, "write" | "close">;

/** The first address of a client's /24, or for IPv6 of its /48. */
export function maskClient(address: string): string {
  const words = parseAddress(address);
  if (isIpv4(words)) words[3] &= ~0xff;
  else words.set([words[1] & ~0xffff, 0, 0], 1);
  return printAddress(words);
}

/** A line of the log. */
export type LoggedQuery = Omit<AnsweredQuery, "time"> & { v: number; time: string };

export function loggedQuery(entry: AnsweredQuery): LoggedQuery {
  const { time, client, transport, name, type, rcode, source, durationMs, dnssec } = entry;
  const date = new Date(time).toISOString();
  return { v: FORMAT_VERSION, time: date, client, transport, name, type, rcode, source, durationMs, dnssec };
}

export class QueryLog {
  readonly #path: string;
  readonly #onDropped: (lines: number) => void;
  #output: Output;
  /** An entry stays here until its write has ended. */
  readonly #waiting: AnsweredQuery[] = [];
  #draining: Promise<void> | undefined;
  #writing: Promise<unknown> = Promise.resolve();
  /** A write broke off within a line, so the next must not continue that line. */
  #isTorn: boolean;
  #isFailing = false;
  #isClosed = false;

  /** A path of `-` is standard output. Throws a `UserError` if the file cannot be opened. */
  constructor(path: string, onDropped: (lines: number) => void) {
    this.#path = path;
    this.#onDropped = onDropped;
    this.#isTorn = path !== "-" && endsWithinLine(path);
    try {
      this.#output = open(path);
    } catch (error) {
      const reason = error instanceof Deno.errors.NotFound ? "its folder does not exist" : reasonOf(error);
      throw new UserError(`cannot open the query log ${path}: ${reason}. Give --query-log a file that dnsd may write`);
    }
  }

  write(entries: AnsweredQuery[]): void {
    const taken = this.#isClosed ? 0 : Math.min(entries.length, MOST_WAITING_LINES - this.#waiting.length);
    for (let index = 0; index < taken; index++) this.#waiting.push(entries[index]);
    if (taken < entries.length) this.#onDropped(entries.length - taken);
    if (taken > 0) this.#draining ??= this.#drain();
  }

  /** Opens the path anew, after the file was rotated. If that fails, the old file stays in use. */
  reopen(): void {
    if (this.#isClosed) return;
    try {
      const old = this.#output;
      this.#output = open(this.#path);
      this.#writing.then(() => old.close());
    } catch (error) {
      log.error("the query log was not reopened", { path: this.#path, reason: reasonOf(error) });
    }
  }

  /** Writes what is waiting, for a second at most. */
  async close(): Promise<void> {
    if (this.#isClosed) return;
    this.#isClosed = true;
    await waitAtMost(CLOSE_LIMIT_MS, this.#writing.then(() => this.#draining).then(() => this.#output.close()));
    if (this.#waiting.length > 0) this.#onDropped(this.#waiting.splice(0).length);
  }

  async #drain(): Promise<void> {
    while (this.#waiting.length > 0) {
      const batch = this.#waiting.slice(0, LINES_A_WRITE);
      const lost = await (this.#writing = this.#append(batch.map(printLine).join("")));
      // A `close` that gave up has counted these already.
      if (this.#waiting.splice(0, batch.length).length > 0 && lost > 0) this.#onDropped(Math.min(lost, batch.length));
    }
    this.#draining = undefined;
  }

  /** Returns how many of the lines were not written whole. */
  async #append(lines: string): Promise<number> {
    const output = this.#output;
    const bytes = new TextEncoder().encode(this.#isTorn ? `\n${lines}` : lines);
    let written = 0;
    try {
      while (written < bytes.length) written += await output.write(bytes.subarray(written));
      if (this.#isFailing) log.info("the query log is written again", { path: this.#path });
    } catch (error) {
      if (!this.#isFailing) log.error("the query log is losing lines", { path: this.#path, reason: reasonOf(error) });
    }
    this.#isFailing = written < bytes.length;
    if (written > 0) this.#isTorn = bytes[written - 1] !== NEWLINE;
    return bytes.subarray(written).filter((byte) => byte === NEWLINE).length;
  }
}

function open(path: string): Output {
  if (path === "-") return { write: (bytes) => Deno.stdout.write(bytes), close() {} };
  // Opening a named pipe only for writing would block until it has a reader.
  return Deno.openSync(path, { append: true, create: true, read: isPipe(path), mode: 0o640 });
}

function isPipe(path: string): boolean {
  try {
    return Deno.statSync(path).isFifo === true;
  } catch {
    return false;
  }
}

/** As after a run that ended with the disk full. */
function endsWithinLine(path: string): boolean {
  try {
    if (!Deno.statSync(path).isFile) return false;
    using file = Deno.openSync(path);
    const last = new Uint8Array(1);
    file.seekSync(-1, Deno.SeekMode.End);
    return file.readSync(last) === 1 && last[0] !== NEWLINE;
  } catch {
    return false;
  }
}

function printLine({ time, client, transport, name, type, rcode, source, durationMs, dnssec }: AnsweredQuery): string {
  const date = new Date(time).toISOString();
  const line = { v: FORMAT_VERSION, time: date, client, transport, name, type, rcode, source, durationMs, dnssec };
  return `${JSON.stringify(line)}\n`;
}
