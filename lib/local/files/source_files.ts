// Reads files again only where they have changed. A bad file never replaces a good table.

import { statOf } from "../../config/text_file.ts";
import { distinct, type Fault } from "../../base/fault.ts";
import type { Loaded, Warning } from "./loaded.ts";
import { expandGlob, isGlob } from "./paths.ts";

/** What is remembered of a source. */
interface Remembered<Value = unknown> {
  /** The state of each file when it was last read. */
  stamps: Map<string, string>;
  faults: Fault[];
  good: Loaded<Value> | undefined;
}

export type SourceMemory = ReadonlyMap<string, Remembered>;

export interface LoadReport {
  /** Of every source that is broken now, whether or not an older table stands in for it. */
  faults: Fault[];
  /** Of the files that were read this time. */
  warnings: Warning[];
  /** To be watched, with those that failed. */
  files: string[];
  /** Where globs look. */
  folders: string[];
}

/** One load. A source that several views share is read once, and counts once. */
export class SourceFiles {
  /** For the next load. */
  readonly memory = new Map<string, Remembered>();
  readonly faults: Fault[] = [];
  readonly #warnings: Warning[] = [];
  readonly #folders = new Set<string>();
  readonly #globs = new Map<string, string[]>();
  readonly #earlier: SourceMemory;

  constructor(earlier: SourceMemory) {
    this.#earlier = earlier;
  }

  get report(): LoadReport {
    const files = new Set(this.memory.values().flatMap(({ stamps }) => stamps.keys()));
    return {
      faults: distinct(this.faults),
      warnings: distinct(this.#warnings),
      files: [...files],
      folders: [...this.#folders],
    };
  }

  /** Over the sources that are in use. */
  total(of: "count" | "skippedLines"): number {
    return this.memory.values().reduce((sum, { good }) => sum + (good?.[of] ?? 0), 0);
  }

  /** Each file once, however many of the globs name it. */
  expand(globs: string[]): string[] {
    const filesOf = (glob: string) => {
      const { files, folders } = isGlob(glob) ? expandGlob(glob) : { files: [glob], folders: [] };
      for (const folder of folders) this.#folders.add(folder);
      if (files.length === 0) this.faults.push({ place: glob, message: "no file matches: check the pattern" });
      return files;
    };
    return [...new Set(globs.flatMap((glob) => this.#globs.getOrInsertComputed(glob, filesOf)))];
  }

  /** The last good value of a source, which is read only if it is new or one of its files has changed. */
  read<Value>(kind: string, identity: SourceIdentity, load: () => Loaded<Value>): Value | undefined {
    return this.recall(kind, identity, load).good?.value;
  }

  /** As `read`, with all that is known of the source. */
  recall<Value>(kind: string, identity: SourceIdentity, load: () => Loaded<Value>): Remembered<Value> {
    const key = JSON.stringify([kind, identity]);
    let memory = this.memory.get(key) as Remembered<Value> | undefined;
    if (memory) return memory;
    memory = this.#earlier.get(key) as Remembered<Value> | undefined;
    // Stamps are taken before reading, so that a save during the read shows in the next load.
    const paths = memory ? [...memory.stamps.keys()] : identity.path ? [identity.path] : [];
    const stamps = new Map(paths.map((path) => [path, stampOf(path)]));
    if (!memory || paths.some((path) => stamps.get(path) !== memory?.stamps.get(path))) {
      const loaded = load();
      const faults = loaded.faults.length > 0 ? loaded.faults : lossOfContents(loaded, memory?.good, identity.path);
      this.#warnings.push(...loaded.warnings.filter(({ failsCheck }) => !failsCheck || faults.length === 0));
      memory = {
        stamps: new Map(loaded.files.map((path) => [path, stamps.get(path) ?? stampOf(path)])),
        faults,
        good: faults.length > 0 ? memory?.good : loaded,
      };
    }
    this.memory.set(key, memory);
    this.faults.push(...memory.faults);
    return memory;
  }
}

interface SourceIdentity {
  path?: string;
  originText?: string;
  lines?: string[];
  places?: string[];
}

/** Text that changes whenever the file does. */
export function stampOf(path: string): string {
  const stat = statOf(path);
  // A pipe can be read only once, whatever happens to it later.
  if (!stat?.isFile) return stat ? "special" : "missing";
  return [stat.ino, stat.size, stat.mode, stat.mtime?.getTime(), stat.ctime?.getTime()].join();
}

/** A list that had entries and now has no bytes, or only unusable lines, is a save or a download gone wrong. */
function lossOfContents(now: Loaded<unknown>, before: Loaded<unknown> | undefined, path?: string): Fault[] {
  if (!path || !before?.count || now.count > 0 || now.skippedLines === 0 && statOf(path)?.size !== 0) return [];
  const problem = now.skippedLines > 0 ? "has no usable line" : "is empty";
  return [{ place: path, message: `the file ${problem}, so its last contents stay: to clear it, leave a # comment` }];
}
