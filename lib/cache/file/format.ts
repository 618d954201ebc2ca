// The bytes of the cache file, as docs/formats.md sets them out: a header, entries, and a SHA-256 of both.
import { createHash } from "node:crypto";
import { Source } from "../../observe/labels.ts";
import { getU16, getU32, setU16, setU32 } from "../../wire/bytes.ts";
import { CLASS_AFTER_NAME, HEADER_SIZE, MAX_MESSAGE_SIZE, QUESTION_FIXED_SIZE } from "../../wire/header.ts";
import { isWireName, nameEnd } from "../../wire/name.ts";
import { Answer, NO_ERROR_CODE, recordsAt } from "../answer.ts";
import type { Stamp } from "../cache.ts";
import type { Key } from "../key.ts";

export const FORMAT_VERSION = 1;
const MAGIC = new TextEncoder().encode("dnsd cache\r\n\x1a\0");
export const FILE_HEADER = Uint8Array.of(...MAGIC, FORMAT_VERSION >> 8, FORMAT_VERSION);
const CHECKSUM_SIZE = 32;

// An entry's fields. Its message follows them, and holds the question.
const [LENGTH, VIEW, VARIANT, ROUTE, STORED_AT, LIFETIME, ERROR_CODE, MESSAGE] = [0, 2, 6, 7, 11, 15, 19, 23];
const MAX_ENTRY_SIZE = MESSAGE + MAX_MESSAGE_SIZE;
/** The file is read and written in pieces of this size, and other work gets its turn between them. */
const PIECE_SIZE = 2 * MAX_ENTRY_SIZE;

export class DamageError extends Error {}

/** The version that a file's first bytes announce, or undefined for another kind of file. */
export function versionOf(header: Uint8Array): number | undefined {
  if (!header.subarray(0, MAGIC.length).every((byte, at) => byte === MAGIC[at])) return undefined;
  // What is left of a header that was cut short counts as ours.
  return header.length < FILE_HEADER.length ? FORMAT_VERSION : getU16(header, MAGIC.length);
}

/** Reads as much as fits, or as the file still holds. */
export async function readInto(file: Deno.FsFile, bytes: Uint8Array): Promise<Uint8Array> {
  let length = 0;
  while (length < bytes.length) {
    const count = await file.read(bytes.subarray(length));
    if (count === null) break;
    length += count;
  }
  return bytes.subarray(0, length);
}

export class EntryWriter {
  readonly #file: Deno.FsFile;
  readonly #checksum = createHash("sha256");
  readonly #piece = new Uint8Array(PIECE_SIZE);
  #used = FILE_HEADER.length;

  constructor(file: Deno.FsFile) {
    this.#file = file;
    this.#piece.set(FILE_HEADER);
  }

  /** Then `drain` must come before the next `add`. */
  get isFull(): boolean {
    return this.#used + MAX_ENTRY_SIZE > PIECE_SIZE;
  }

  add(key: Key, { wire, lifetime, errorCode }: Answer, { route, storedAt }: Stamp): void {
    const piece = this.#piece;
    const at = this.#used;
    setU16(piece, at + LENGTH, wire.length);
    setU32(piece, at + VIEW, key.view);
    piece[at + VARIANT] = key.variant;
    setU32(piece, at + ROUTE, route);
    setU32(piece, at + STORED_AT, storedAt);
    setU32(piece, at + LIFETIME, lifetime);
    setU32(piece, at + ERROR_CODE, errorCode);
    piece.set(wire, at + MESSAGE);
    this.#used += MESSAGE + wire.length;
  }

  async drain(): Promise<void> {
    const bytes = this.#piece.subarray(0, this.#used);
    this.#checksum.update(bytes);
    await this.#write(bytes);
    this.#used = 0;
  }

  async finish(): Promise<void> {
    await this.drain();
    await this.#write(this.#checksum.digest());
  }

  async #write(bytes: Uint8Array): Promise<void> {
    for (let written = 0; written < bytes.length;) written += await this.#file.write(bytes.subarray(written));
  }
}

/** Shows each entry's bytes, valid during the call. Throws a DamageError, at the latest after the last entry. */
export async function readEntries(file: Deno.FsFile, visit: (entry: Uint8Array) => void): Promise<void> {
  let left = (await file.stat()).size - FILE_HEADER.length - CHECKSUM_SIZE;
  await file.seek(0, Deno.SeekMode.Start);
  const checksum = createHash("sha256").update(await readInto(file, new Uint8Array(FILE_HEADER.length)));
  const piece = new Uint8Array(PIECE_SIZE);
  let used = 0;
  while (left > 0) {
    const fresh = await readInto(file, piece.subarray(used, used + left));
    if (fresh.length === 0) break;
    checksum.update(fresh);
    left -= fresh.length;
    used += fresh.length;
    let at = 0;
    while (at + MESSAGE <= used && at + MESSAGE + getU16(piece, at + LENGTH) <= used) {
      const entry = piece.subarray(at, at += MESSAGE + getU16(piece, at + LENGTH));
      if (!isSound(entry)) throw new DamageError("an entry is malformed");
      visit(entry);
    }
    piece.copyWithin(0, at, used);
    used -= at;
  }
  if (left !== 0 || used !== 0) throw new DamageError("it is cut short");
  const expected = await readInto(file, new Uint8Array(CHECKSUM_SIZE));
  if (!checksum.digest().equals(expected)) throw new DamageError("its checksum is wrong");
}

/** Whether it has a whole question to make a key of, and an error code that fits in the cache. */
function isSound(entry: Uint8Array): boolean {
  const nameAt = MESSAGE + HEADER_SIZE;
  const errorCode = getU32(entry, ERROR_CODE) | 0;
  return isWireName(entry, nameAt) && nameEnd(entry, nameAt) + QUESTION_FIXED_SIZE <= entry.length &&
    errorCode >= NO_ERROR_CODE && errorCode <= 0xffff;
}

/** Takes an entry from `readEntries`, and fills in `key`. */
export function decodeEntry(entry: Uint8Array, key: Key): { answer: Answer; stamp: Stamp } {
  const wire = entry.subarray(MESSAGE);
  const typeAt = recordsAt(wire) - QUESTION_FIXED_SIZE;
  key.setName(wire, HEADER_SIZE, typeAt);
  key.setRest(getU16(wire, typeAt), getU16(wire, typeAt + CLASS_AFTER_NAME), getU32(entry, VIEW), entry[VARIANT]);
  return {
    answer: new Answer(wire, Source.upstream, getU32(entry, LIFETIME)).withError(getU32(entry, ERROR_CODE) | 0),
    stamp: { generation: 0, route: getU32(entry, ROUTE) | 0, storedAt: getU32(entry, STORED_AT) },
  };
}
