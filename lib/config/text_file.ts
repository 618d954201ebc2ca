// The one place that reads users' text files, so that every kind takes a BOM, UTF-16 and any line ending.
import { reasonOf, UserError } from "../base/fault.ts";
import { withLookalike } from "./values/lookalikes.ts";

const CHUNK_SIZE = 64 * 1024;
/** Above the longest text of a record: 65,535 bytes of four characters each. */
const MAX_LINE_LENGTH = 1024 * 1024;
/** Stands in a line for bytes that were not valid in the file's encoding. */
export const UNDECODABLE = "\ufffd";

/** A path, or text that has come another way, such as a download. */
export type TextSource = string | {
  /** Stands for the path in messages. */
  name: string;
  size: number;
  /** Each is valid until the next is asked for. */
  chunks(): Iterable<Uint8Array>;
};

export function nameOfSource(source: TextSource): string {
  return typeof source === "string" ? source : source.name;
}

export function sizeOfSource(source: TextSource): number {
  return typeof source === "string" ? statOf(source)?.size ?? 0 : source.size;
}

export function statOf(path: string): Deno.FileInfo | undefined {
  try {
    return Deno.statSync(path);
  } catch {
    return undefined; // Reading the file then says why.
  }
}

function encodingOf(start: Uint8Array, path: string): string {
  const [a, b, c, d] = start;
  if (a === 0xff && b === 0xfe && c === 0 && d === 0 || a === 0 && b === 0 && c === 0xfe) {
    throw new UserError(`${path}:1: the file is in UTF-32: save it as UTF-8`);
  }
  if (a === 0x1f && b === 0x8b) throw new UserError(`${path}:1: the file is compressed: unpack it with gunzip`);
  // Without a BOM, UTF-16 shows in the zero half of its first character, which in these formats is ASCII.
  if (a === 0xff && b === 0xfe || a > 0 && b === 0) return "utf-16le";
  return a === 0xfe && b === 0xff || a === 0 && b > 0 ? "utf-16be" : "utf-8";
}

/** A file's bytes from `start` on. Each chunk is valid until the next is asked for. */
export function* chunksOfFile(path: string, start = 0): Generator<Uint8Array> {
  using opened = path === "-" || path === "/dev/stdin" ? undefined : Deno.openSync(path);
  if (start > 0) opened?.seekSync(start, Deno.SeekMode.Start);
  const file = opened ?? Deno.stdin;
  const buffer = new Uint8Array(CHUNK_SIZE);
  for (let count = file.readSync(buffer); count !== null; count = file.readSync(buffer)) {
    yield buffer.subarray(0, count);
  }
}

function* readChunks(source: TextSource): Generator<string> {
  const path = nameOfSource(source);
  try {
    let decoder: TextDecoder | undefined;
    for (const chunk of typeof source === "string" ? chunksOfFile(source) : source.chunks()) {
      decoder ??= new TextDecoder(encodingOf(chunk, path));
      yield decoder.decode(chunk, { stream: true });
    }
    if (decoder) yield decoder.decode();
  } catch (error) {
    if (error instanceof UserError) throw error;
    const message = `${path}: cannot be read: ${reasonOf(error)}`;
    throw new UserError(error instanceof Deno.errors.NotFound ? withLookalike(message, path) : message);
  }
}

/**
 * Calls `visit` with each line and its number, holding one chunk of the file at a time. `-` is standard input.
 * Throws a `UserError` that names the file if it cannot be read.
 */
export function forEachLine(source: TextSource, visit: (line: string, number: number) => void): void {
  const path = nameOfSource(source);
  let number = 0;
  let rest = "";
  const emit = (line: string) => {
    if (line.length > MAX_LINE_LENGTH) throw new UserError(`${path}:${number + 1}: the line is over 1 MiB long`);
    // Files that were joined with `cat` have a BOM where each one began.
    visit(line.charCodeAt(0) === 0xfeff ? line.replace(/^\ufeff+/, "") : line, ++number);
  };
  for (const chunk of readChunks(source)) {
    const text = rest + chunk;
    // A final CR is held back, since its LF may open the next chunk.
    const lines = text.split(text.includes("\r") ? /\r{0,2}\n|\r(?!\r?$)/ : "\n");
    rest = lines.pop() ?? "";
    for (const line of lines) emit(line);
    if (rest.length > MAX_LINE_LENGTH) emit(rest);
  }
  if (rest !== "") emit(rest.replace(/\r+$/, ""));
}

/** A whole file of at most `limit` characters, with LF line endings. */
export function readText(path: string, limit = 16 * 1024 * 1024): string {
  let text = "";
  forEachLine(path, (line, number) => {
    text += `${line}\n`;
    if (text.length > limit) throw new UserError(`${path}:${number}: the file is over ${limit} characters long`);
  });
  return text;
}
