// Reads the lists of every view into the tables that workers share.

import { loadBlocklist, type Reading, type SharedBlocklist } from "./blocklist.ts";
import { type LoadReport, SourceFiles, type SourceMemory } from "../local/files/source_files.ts";

export interface LoadedLists extends LoadReport {
  /** Those of each view. */
  lists: SharedBlocklist[][];
  counts: { blockRules: number; skippedLines: number };
}

/** A view's settings, as far as they say which lists are read and how. */
interface ViewLists {
  block: string[];
  allow?: string[];
  blockSubdomains?: boolean;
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
  load(views: readonly ViewLists[]): LoadedLists {
    const files = new SourceFiles(this.#memory);
    const read = (paths: string[], reading: Reading) =>
      files.expand(paths).flatMap((path) =>
        files.read(JSON.stringify(reading), { path }, () => loadBlocklist(path, reading)) ?? []
      );
    const lists = views.map(({ block, allow = [], blockSubdomains: coversSubdomains = false }) => [
      ...read(block, { isAllowlist: false, coversSubdomains }),
      ...read(allow, { isAllowlist: true, coversSubdomains }),
    ]);
    this.#memory = files.memory;
    const counts = { blockRules: files.total("count"), skippedLines: files.total("skippedLines") };
    return { lists, ...files.report, counts };
  }
}
