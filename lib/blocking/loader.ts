// Reads the lists of every view into the tables that workers share.

import { loadBlocklist, type SharedBlocklist } from "./blocklist.ts";
import { type LoadReport, SourceFiles, type SourceMemory } from "../local/files/source_files.ts";

export interface LoadedLists extends LoadReport {
  /** Those of each view. */
  lists: SharedBlocklist[][];
  counts: { blockRules: number; skippedLines: number };
}

export class ListLoader {
  #memory: SourceMemory = new Map();

  /** A loader that knows what this one does, and goes its own way. */
  clone(): ListLoader {
    const clone = new ListLoader();
    clone.#memory = this.#memory;
    return clone;
  }

  /** Any path may be a glob. */
  load(views: readonly { block: string[] }[]): LoadedLists {
    const files = new SourceFiles(this.#memory);
    const read = (path: string) => files.read("block", { path }, () => loadBlocklist(path)) ?? [];
    const lists = views.map(({ block }) => files.expand(block).flatMap(read));
    this.#memory = files.memory;
    const counts = { blockRules: files.total("count"), skippedLines: files.total("skippedLines") };
    return { lists, ...files.report, counts };
  }
}
