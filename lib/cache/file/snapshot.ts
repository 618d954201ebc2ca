// The cache file: upstreams' answers, kept over a restart.
import { setImmediate } from "node:timers/promises";
import { reasonOf, UserError } from "../../base/fault.ts";
import type { Cache } from "../cache.ts";
import { Key } from "../key.ts";
import { DamageError, decodeEntry, EntryWriter, readEntries, readInto } from "./format.ts";
import { FILE_HEADER, FORMAT_VERSION, versionOf } from "./format.ts";

const ENTRIES_PER_TURN = 1024;

export interface LoadOptions {
  /** Seconds since 1970. */
  now: number;
  maxStaleSecs: number;
  /** Judges a message, of which only the question has been checked. Both arguments are reused afterwards. */
  accept(key: Key, wire: Uint8Array): boolean;
}

/** Saves take turns, since the one at exit may meet a periodic one at the same temporary file. */
let lastSave: Promise<unknown> = Promise.resolve();

/** Replaces the file in one step, or throws a UserError and leaves it as it was. Returns the entries written. */
export function saveSnapshot(cache: Cache, path: string): Promise<number> {
  const save = lastSave.then(() => replaceFile(cache, path)).catch((error) => {
    if (error instanceof UserError) throw error;
    const reason = error instanceof Deno.errors.NotFound ? "its folder does not exist" : reasonOf(error);
    throw new UserError(`${path}: cannot write the cache file: ${reason}`);
  });
  lastSave = save.catch(() => {});
  return save;
}

/** Returns the entries loaded. A file that is there but cannot be used throws a UserError, and loads nothing. */
export async function loadSnapshot(cache: Cache, path: string, options: LoadOptions): Promise<number> {
  const { now, maxStaleSecs } = options;
  const key = new Key();
  let loaded = 0;
  try {
    using file = await openOurOwn(path);
    if (!file) return 0;
    // The first pass only checks.
    await readEntries(file, () => {});
    await readEntries(file, (entry) => {
      const { answer, stamp } = decodeEntry(entry, key);
      const age = now - stamp.storedAt;
      if (age < 0 || age >= answer.lifetime + maxStaleSecs) return;
      if (!answer.isShareable || !options.accept(key, answer.wire)) return;
      cache.set(key, answer, stamp);
      loaded++;
    });
    return loaded;
  } catch (error) {
    if (error instanceof UserError) throw error;
    if (!(error instanceof DamageError)) throw new UserError(`${path}: cannot read the cache file: ${reasonOf(error)}`);
    throw new UserError(`${path}: the cache file is damaged: ${error.message}. The next save replaces it`);
  }
}

/** Opens the file, if there is one. Throws a UserError for any that we have no right to replace. */
async function openOurOwn(path: string): Promise<Deno.FsFile | undefined> {
  const info = await Deno.stat(path).catch(ignoreMissing);
  if (!info) return undefined;
  // Opening a pipe would wait for ever.
  const file = info.isFile ? await Deno.open(path) : undefined;
  try {
    const version = file && versionOf(await readInto(file, new Uint8Array(FILE_HEADER.length)));
    if (version !== undefined && version <= FORMAT_VERSION) return file;
    const what = version === undefined ? "is not a dnsd cache file" : `is from a newer dnsd (format ${version})`;
    throw new UserError(`${path}: this ${what}, so it is left alone: remove it, or give --cache-file another path`);
  } catch (error) {
    file?.close();
    throw error;
  }
}

async function replaceFile(cache: Cache, path: string): Promise<number> {
  (await openOurOwn(path))?.close();
  const temporary = `${path}.tmp`;
  // A leftover is not reused: it may have wider permissions, or be a link to somewhere else.
  await Deno.remove(temporary).catch(ignoreMissing);
  try {
    const saved = await writeFile(cache, temporary);
    await Deno.rename(temporary, path);
    return saved;
  } catch (error) {
    await Deno.remove(temporary).catch(() => {});
    throw error;
  }
}

async function writeFile(cache: Cache, path: string): Promise<number> {
  using file = await Deno.open(path, { write: true, createNew: true, mode: 0o600 });
  const writer = new EntryWriter(file);
  let [seen, saved] = [0, 0];
  for (const { key, answer } of cache.entries()) {
    if (answer.isShareable) {
      writer.add(key, answer, cache.found);
      saved++;
    }
    if (writer.isFull) await writer.drain();
    if (++seen % ENTRIES_PER_TURN === 0) await setImmediate();
  }
  await writer.finish();
  await file.sync();
  return saved;
}

function ignoreMissing(error: unknown): undefined {
  if (!(error instanceof Deno.errors.NotFound)) throw error;
}
