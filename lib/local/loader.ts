// Reads the sources of every view, and again only what has changed. A bad file never replaces a good table.
import { distinct, type Fault } from "../observe/fault.ts";
import { shown, ValueError } from "../wire/errors.ts";
import { parseName, printName, toAsciiName } from "../wire/name_text.ts";
import { loadBlocklist } from "./blocklist.ts";
import type { Loaded, Warning } from "./loaded.ts";
import type { LocalData } from "./local_names.ts";
import { NameTableWriter } from "./name_table.ts";
import { loadHostsFile, loadRecordLines } from "./single_sources.ts";
import { type LoadedZone, loadZoneFile } from "./zone_file.ts";
import { expandGlob, isGlob, statOf } from "./zone_paths.ts";

/** Any path may be a glob. */
export interface LocalSources {
  record: string[];
  hosts: string[];
  zone: { origin?: string; path: string }[];
  block: string[];
}

export interface LoadResult {
  /** One for each view. Views with the same sources have the same object. */
  data: LocalData[];
  /** Of every source that is broken now, whether or not an older table stands in for it. */
  faults: Fault[];
  /** Of the files that were read this time. */
  warnings: Warning[];
  /** To be watched, with those that failed. */
  files: string[];
  /** Where globs look. */
  folders: string[];
  /** Whether `data` has other tables than in the last load. */
  changed: boolean;
  /** A source that several views share counts once. */
  counts: { zones: number; records: number; blockRules: number; skippedLines: number };
}

type Kind = "record" | "hosts" | "zone" | "block";

/** What is remembered of a source. */
interface Memory<Value = unknown> {
  /** The state of each file when it was last read. */
  stamps: Map<string, string>;
  faults: Fault[];
  good: Loaded<Value> | undefined;
}

export class LocalLoader {
  #memories = new Map<string, Memory>();
  #served: unknown[] = [];

  /** A loader that knows what this one does, and goes its own way. */
  clone(): LocalLoader {
    const clone = new LocalLoader();
    clone.#memories = this.#memories;
    clone.#served = this.#served;
    return clone;
  }

  /** `valuePlaces` says where each `record` was written, by its text. */
  load(sources: readonly LocalSources[], valuePlaces: ReadonlyMap<unknown, string> = new Map()): LoadResult {
    const pass = new LoadPass(this.#memories, new Set(this.#served), valuePlaces);
    const data = sources.map((view) => pass.loadView(view));
    const unique = [...new Set(data)];
    const served = [
      ...data.map((each) => unique.indexOf(each)),
      ...unique.flatMap(({ record, hosts, zones, blocklists }) => [record, ...hosts, ...zones, ...blocklists]),
    ];
    const changed = served.length !== this.#served.length || served.some((part, at) => part !== this.#served[at]);
    this.#memories = pass.memories;
    this.#served = served;
    const { faults, warnings, counts } = pass;
    return { data, faults: distinct(faults), warnings: distinct(warnings), ...pass.watched, changed, counts };
  }
}

class LoadPass {
  readonly memories = new Map<string, Memory>();
  readonly faults: Fault[] = [];
  readonly warnings: Warning[] = [];
  readonly counts = { zones: 0, records: 0, blockRules: 0, skippedLines: 0 };
  readonly #folders = new Set<string>();
  readonly #earlier: ReadonlyMap<string, Memory>;
  /** The tables of the last load. */
  readonly #served: ReadonlySet<unknown>;
  readonly #valuePlaces: ReadonlyMap<unknown, string>;
  /** What views have in common is worked out for the first of them. */
  readonly #views = new Map<string, LocalData>();
  readonly #zoneSets = new Map<string, Pick<LocalData, "zones" | "origins">>();
  readonly #records = new Map<string[], { id: number; source: LocalData["record"] }>();
  readonly #globs = new Map<string, string[]>();

  constructor(
    earlier: ReadonlyMap<string, Memory>,
    served: ReadonlySet<unknown>,
    valuePlaces: ReadonlyMap<unknown, string>,
  ) {
    this.#valuePlaces = valuePlaces;
    this.#earlier = earlier;
    this.#served = served;
  }

  get watched(): { files: string[]; folders: string[] } {
    const files = new Set([...this.memories.values()].flatMap(({ stamps }) => [...stamps.keys()]));
    return { files: [...files], folders: [...this.#folders] };
  }

  loadView({ record: lines, hosts, zone, block }: LocalSources): LocalData {
    const record = lines.length === 0 ? undefined : this.#records.getOrInsertComputed(lines, () => {
      const places = lines.map((line) => this.#valuePlaces.get(line) ?? "--record");
      return {
        id: this.#records.size,
        source: this.#source("record", { lines, places }, () => loadRecordLines(lines, places)),
      };
    });
    const zoneKey = JSON.stringify(zone);
    return this.#views.getOrInsertComputed(JSON.stringify([record?.id, hosts, block]) + zoneKey, () => ({
      record: record?.source,
      hosts: this.#expand(hosts).flatMap((path) => this.#source("hosts", { path }, () => loadHostsFile(path)) ?? []),
      ...this.#zoneSets.getOrInsertComputed(
        zoneKey,
        () => this.#indexZones(zone.flatMap((source) => this.#zones(source))),
      ),
      blocklists: this.#expand(block).flatMap((path) =>
        this.#source("block", { path }, () => loadBlocklist(path)) ?? []
      ),
    }));
  }

  /** Each file once, however many of the globs name it. */
  #expand(globs: string[]): string[] {
    const filesOf = (glob: string) => {
      const { files, folders } = isGlob(glob) ? expandGlob(glob) : { files: [glob], folders: [] };
      for (const folder of folders) this.#folders.add(folder);
      if (files.length === 0) this.faults.push({ place: glob, message: "no file matches: check the pattern" });
      return files;
    };
    return [...new Set(globs.flatMap((glob) => this.#globs.getOrInsertComputed(glob, filesOf)))];
  }

  #zones({ origin: originText, path: glob }: LocalSources["zone"][number]): LoadedZone[] {
    const files = this.#expand([glob]);
    try {
      const origin = originText === undefined ? undefined : parseName(toAsciiName(originText));
      return files.flatMap((path) =>
        this.#source("zone", { path, originText }, () => loadZoneFile(path, origin)) ?? []
      );
    } catch (error) {
      if (!(error instanceof ValueError)) throw error;
      this.faults.push({ place: `--zone ${shown(`${originText}=${glob}`)}`, message: error.message });
      return [];
    }
  }

  #indexZones(all: LoadedZone[]): Pick<LocalData, "zones" | "origins"> {
    if (all.length === 0) return { zones: [] };
    const origins = new NameTableWriter({ names: all.length, bytes: all.length * 48 });
    const zones: LoadedZone[] = [];
    for (const zone of new Set(all)) {
      const known = origins.find(zone.origin);
      if (known) {
        const index = origins.words[known];
        const message = `the zone ${printName(zone.origin)} is also at ${zones[index].place}: keep one`;
        this.faults.push({ place: zone.place, message });
        // A stray copy must not displace the file that is serving.
        if (this.#served.has(zone.source)) zones[index] = zone;
      } else {
        const node = origins.add(zone.origin);
        origins.words[node] = zones.push(zone) - 1;
      }
    }
    return { zones: zones.map(({ source }) => source), origins: origins.shared };
  }

  /** The last good value of a source, which is read only if it is new or one of its files has changed. */
  #source<Value>(kind: Kind, identity: Identity, read: () => Loaded<Value>): Value | undefined {
    const key = JSON.stringify([kind, identity]);
    let memory = this.memories.get(key) as Memory<Value> | undefined;
    if (memory) return memory.good?.value;
    memory = this.#earlier.get(key) as Memory<Value> | undefined;
    // Stamps are taken before reading, so that a save during the read shows in the next load.
    const paths = memory ? [...memory.stamps.keys()] : identity.path ? [identity.path] : [];
    const stamps = new Map(paths.map((path) => [path, stampOf(path)]));
    if (!memory || paths.some((path) => stamps.get(path) !== memory?.stamps.get(path))) {
      const loaded = read();
      const faults = loaded.faults.length > 0 ? loaded.faults : lossOfContents(loaded, memory?.good, identity.path);
      this.warnings.push(...loaded.warnings.filter(({ failsCheck }) => !failsCheck || faults.length === 0));
      memory = {
        stamps: new Map(loaded.files.map((path) => [path, stamps.get(path) ?? stampOf(path)])),
        faults,
        good: faults.length > 0 ? memory?.good : loaded,
      };
    }
    this.memories.set(key, memory);
    this.faults.push(...memory.faults);
    if (!memory.good) return undefined;
    if (kind === "zone") this.counts.zones++;
    this.counts[kind === "block" ? "blockRules" : "records"] += memory.good.count;
    this.counts.skippedLines += memory.good.skippedLines;
    return memory.good.value;
  }
}

interface Identity {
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
