// Reads the records, hosts files and zones of every view into the tables that workers share.
import { shown, ValueError } from "../wire/errors.ts";
import { parseName, printName, toAsciiName } from "../wire/text/names.ts";
import type { LocalData } from "./local_names.ts";
import { NameTableWriter } from "./tables/name_table.ts";
import { loadHostsFile, loadRecordLines } from "./single_sources.ts";
import { type LoadReport, SourceFiles, type SourceMemory } from "./files/source_files.ts";
import { type LoadedZone, loadZoneFile } from "./zones/file.ts";

/** Any path may be a glob. */
export interface LocalSources {
  record: string[];
  hosts: string[];
  zone: { origin?: string; path: string }[];
}

export interface LoadResult extends LoadReport {
  /** One for each view. Views with the same sources have the same object. */
  data: LocalData[];
  /** Whether `data` has other tables than in the last load. */
  changed: boolean;
  /** A source that several views share counts once. */
  counts: { zones: number; records: number; skippedLines: number };
}

export class LocalLoader {
  #memory: SourceMemory = new Map();
  #served: unknown[] = [];

  /** A loader that knows what this one does, and goes its own way. */
  clone(): LocalLoader {
    const clone = new LocalLoader();
    clone.#memory = this.#memory;
    clone.#served = this.#served;
    return clone;
  }

  /** `valuePlaces` says where each `record` was written, by its text. */
  load(sources: readonly LocalSources[], valuePlaces: ReadonlyMap<unknown, string> = new Map()): LoadResult {
    const files = new SourceFiles(this.#memory);
    const pass = new LoadPass(files, new Set(this.#served), valuePlaces);
    const data = sources.map((view) => pass.loadView(view));
    const unique = [...new Set(data)];
    const served = [
      ...data.map((each) => unique.indexOf(each)),
      ...unique.flatMap(({ record, hosts, zones }) => [record, ...hosts, ...zones]),
    ];
    const changed = served.length !== this.#served.length || served.some((part, at) => part !== this.#served[at]);
    this.#memory = files.memory;
    this.#served = served;
    const counts = { zones: pass.zones.size, records: files.total("count"), skippedLines: files.total("skippedLines") };
    return { data, ...files.report, changed, counts };
  }
}

class LoadPass {
  readonly zones = new Set<LoadedZone>();
  readonly #files: SourceFiles;
  /** The tables of the last load. */
  readonly #served: ReadonlySet<unknown>;
  readonly #valuePlaces: ReadonlyMap<unknown, string>;
  /** What views have in common is worked out for the first of them. */
  readonly #views = new Map<string, LocalData>();
  readonly #zoneSets = new Map<string, Pick<LocalData, "zones" | "origins">>();
  readonly #records = new Map<string[], { id: number; source: LocalData["record"] }>();

  constructor(
    files: SourceFiles,
    served: ReadonlySet<unknown>,
    valuePlaces: ReadonlyMap<unknown, string>,
  ) {
    this.#valuePlaces = valuePlaces;
    this.#files = files;
    this.#served = served;
  }

  loadView({ record: lines, hosts, zone }: LocalSources): LocalData {
    const record = lines.length === 0 ? undefined : this.#records.getOrInsertComputed(lines, () => {
      const places = lines.map((line) => this.#valuePlaces.get(line) ?? "--record");
      return {
        id: this.#records.size,
        source: this.#files.read("record", { lines, places }, () => loadRecordLines(lines, places)),
      };
    });
    const zoneKey = JSON.stringify(zone);
    return this.#views.getOrInsertComputed(JSON.stringify([record?.id, hosts]) + zoneKey, () => ({
      record: record?.source,
      hosts: this.#files.expand(hosts).flatMap((path) =>
        this.#files.read("hosts", { path }, () => loadHostsFile(path)) ?? []
      ),
      ...this.#zoneSets.getOrInsertComputed(
        zoneKey,
        () => this.#indexZones(zone.flatMap((source) => this.#zones(source))),
      ),
    }));
  }

  #zones({ origin: originText, path: glob }: LocalSources["zone"][number]): LoadedZone[] {
    const files = this.#files.expand([glob]);
    try {
      const origin = originText === undefined ? undefined : parseName(toAsciiName(originText));
      return files.flatMap((path) =>
        this.#files.read("zone", { path, originText }, () => loadZoneFile(path, origin)) ?? []
      );
    } catch (error) {
      if (!(error instanceof ValueError)) throw error;
      this.#files.faults.push({ place: `--zone ${shown(`${originText}=${glob}`)}`, message: error.message });
      return [];
    }
  }

  #indexZones(all: LoadedZone[]): Pick<LocalData, "zones" | "origins"> {
    if (all.length === 0) return { zones: [] };
    const origins = new NameTableWriter({ names: all.length, bytes: all.length * 48 });
    const zones: LoadedZone[] = [];
    for (const zone of new Set(all)) {
      this.zones.add(zone);
      const known = origins.find(zone.origin);
      if (known) {
        const index = origins.words[known];
        const message = `the zone ${printName(zone.origin)} is also at ${zones[index].place}: keep one`;
        this.#files.faults.push({ place: zone.place, message });
        // A stray copy must not displace the file that is serving.
        if (this.#served.has(zone.source)) zones[index] = zone;
      } else {
        const node = origins.add(zone.origin);
        origins.words[node] = zones.push(zone) - 1;
      }
    }
    return { zones: zones.map(({ source }) => source), origins: origins.shared };
  }
}
