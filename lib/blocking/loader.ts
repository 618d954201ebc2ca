// Reads the lists of every view into the tables that workers share.

import type { SharedBlocklist } from "./blocklist.ts";
import { loadBlocklist, type Reading } from "./list_writer.ts";
import { type Fault, printFault } from "../base/fault.ts";
import { isListUrl } from "../config/values/list_source.ts";
import type { Loaded } from "../local/files/loaded.ts";
import { type LoadReport, SourceFiles, type SourceMemory } from "../local/files/source_files.ts";

export interface LoadedLists extends LoadReport {
  /** Those of each view. */
  lists: SharedBlocklist[][];
  summaries: ListSummary[];
  counts: { blockRules: number; skippedLines: number };
}

/** What a list holds now. One that views read in different ways has a summary for each. */
export interface ListSummary {
  /** A path, or a URL with its secrets. */
  source: string;
  kind: "block" | "allow";
  views: string[];
  rules: number;
  skippedLines: number;
  /** The first few, with the reasons. */
  skipped: string[];
  fault: string | null;
}

/** A view's settings, as far as they say which lists are read and how. */
export interface ViewLists {
  name?: string;
  block: string[];
  allow?: string[];
  blockSubdomains?: boolean;
}

/** The table of a list that is given by URL, once there is one. */
export type Downloaded = (url: string, reading: Reading) => Loaded<SharedBlocklist> | undefined;

/** A view's paths, globs and URLs, by the way in which they are read. */
export function sourcesOf(view: ViewLists): { sources: string[]; reading: Reading }[] {
  const { block, allow = [], blockSubdomains: coversSubdomains = false } = view;
  return [
    { sources: block, reading: { isAllowlist: false, coversSubdomains } },
    { sources: allow, reading: { isAllowlist: true, coversSubdomains } },
  ];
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
  load(views: readonly ViewLists[], downloaded?: Downloaded): LoadedLists {
    const files = new SourceFiles(this.#memory);
    const summaries = new Map<string, ListSummary>();
    const read = (source: string, reading: Reading, view: ViewLists) => {
      const kind = JSON.stringify(reading);
      const { good, faults } = isListUrl(source)
        ? { good: downloaded?.(source, reading), faults: [] }
        : files.recall(kind, { path: source }, () => loadBlocklist(source, reading));
      summaries.getOrInsertComputed(kind + source, () => summaryOf(source, reading, good, faults))
        .views.push(view.name ?? "");
      return good?.value ?? [];
    };
    const lists = views.map((view) =>
      sourcesOf(view).flatMap(({ sources, reading }) =>
        [...new Set(sources.flatMap((source) => isListUrl(source) ? source : files.expand([source])))]
          .flatMap((source) => read(source, reading, view))
      )
    );
    this.#memory = files.memory;
    const total = (of: "rules" | "skippedLines") => summaries.values().reduce((sum, each) => sum + each[of], 0);
    const counts = { blockRules: total("rules"), skippedLines: total("skippedLines") };
    return { lists, summaries: [...summaries.values()], ...files.report, counts };
  }
}

function summaryOf(source: string, reading: Reading, good: Loaded<unknown> | undefined, faults: Fault[]): ListSummary {
  return {
    source,
    kind: reading.isAllowlist ? "allow" : "block",
    views: [],
    rules: good?.count ?? 0,
    skippedLines: good?.skippedLines ?? 0,
    skipped: good?.warnings.map(printFault) ?? [],
    fault: faults.length > 0 ? printFault(faults[0]) : null,
  };
}
