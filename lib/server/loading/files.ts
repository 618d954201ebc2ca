// Reads every file that the settings name. Where one is broken, what it last held stands in.
import { distinct, type Fault, reasonOf, UserError } from "../../base/fault.ts";
import type { StateFolder } from "../../base/state_folder.ts";
import { ListLoader, type ListSummary, type LoadedLists } from "../../blocking/mod.ts";
import type { Settings } from "../../config/settings.ts";
import { statOf } from "../../local/files/paths.ts";
import { stampOf } from "../../local/files/source_files.ts";
import { type LoadResult, LocalLoader } from "../../local/mod.ts";
import { readIdentity, readRoots } from "../../net/encrypted/certificates.ts";
import { readGeography } from "../../resolve/clients/geography.ts";
import type { UpstreamPlan } from "../../upstream/upstreams.ts";
import { subscribe, type Subscriptions } from "../downloads/subscriptions.ts";
import type { Plan } from "../plan.ts";
import { readToken, tokenFileIn } from "./admin_token.ts";
import { overlaps, secondaryFaults } from "./overlaps.ts";
import { readRootHints, readTrustAnchors, unusedTrustSettings } from "./trust_files.ts";
import { keyFaults, readKeyFile } from "./tsig_keys.ts";
import { planBootstrap, RESOLV_CONFS, systemServers, upstreamFaults, usesSystem } from "./upstream_plan.ts";

export interface Loaded extends Omit<Plan, "upstreams"> {
  upstreams: Omit<UpstreamPlan, "slots">;
  token: string | undefined;
  tokenFile: string | undefined;
  listSummaries: ListSummary[];
  subscriptions: Subscriptions;
  faults: Fault[];
  warnings: Fault[];
  /** The files and folders whose change calls for another load. */
  paths: string[];
  counts: LoadResult["counts"] & LoadedLists["counts"];
}

interface Kept {
  stamp: string;
  value: unknown;
}

export class Files {
  #local = new LocalLoader();
  #lists = new ListLoader();
  #subscriptions: Subscriptions = new Map();
  /** The last good value of each file that is not local data. */
  #kept = new Map<string, Kept>();
  #system: UpstreamPlan["system"] = [];

  readonly #state: StateFolder | undefined;

  constructor(state?: StateFolder) {
    this.#state = state;
  }

  /** For a trial of other settings, which leaves this one as it is. */
  clone(): Files {
    const clone = new Files(this.#state);
    clone.#local = this.#local.clone();
    clone.#lists = this.#lists.clone();
    clone.#subscriptions = this.#subscriptions;
    clone.#kept = this.#kept;
    clone.#system = this.#system;
    return clone;
  }

  async load(settings: Settings, valuePlaces: ReadonlyMap<unknown, string>): Promise<Loaded> {
    const own = this.#local.load(settings.views, valuePlaces);
    const subscriptions = this.#subscriptions = await subscribe(settings.views, this.#subscriptions, this.#state);
    const blocking = this.#lists.load(settings.views, (url, reading) => subscriptions.get(url)?.tableFor(reading));
    const { data: local } = own;
    const [faults, warnings] = [[...own.faults, ...blocking.faults], [...own.warnings, ...blocking.warnings]];
    const paths = [own, blocking].flatMap(({ files, folders }) => [...files, ...folders]);
    const earlier = this.#kept;
    const kept = this.#kept = new Map<string, Kept>();
    async function read<Value>(what: string, files: (string | undefined)[], reader: (...files: string[]) => Value) {
      if (!files.every((file) => file !== undefined)) return undefined;
      paths.push(...files);
      const [key, stamp] = [[what, ...files].join("\n"), files.map(stampOf).join()];
      let last = earlier.get(key);
      try {
        if (last?.stamp !== stamp) last = { stamp, value: await reader(...files) };
      } catch (error) {
        if (!(error instanceof UserError)) throw error;
        faults.push({ place: "", message: error.message });
      }
      if (last) kept.set(key, last);
      return last?.value as Awaited<Value> | undefined;
    }
    const listed = usesSystem(settings) ? await read("system", RESOLV_CONFS, () => systemServers(settings)) : undefined;
    // The file is empty for a moment while it is rewritten, or while a lease is renewed.
    if (listed?.servers.length !== 0) this.#system = listed?.servers ?? [];
    const system = this.#system;
    warnings.push(...listed?.warnings ?? []);
    faults.push(
      ...upstreamFaults(settings, system, valuePlaces),
      ...await cannotWrite("the query log", settings.queryLog, valuePlaces),
    );
    warnings.push(...await cannotWrite("the cache file", settings.cacheFile, valuePlaces));
    if (faults.length === 0) {
      warnings.push(...distinct(settings.views.flatMap((view, at) => [...overlaps(view, local[at], valuePlaces)])));
    }
    const keys = [];
    for (const path of settings.tsigKeys) keys.push(await read("keys", [path], readKeyFile));
    // A file that could not be read has its own fault.
    if (keys.every((each) => each !== undefined)) faults.push(...keyFaults(settings, keys));
    const hints = await read("hints", [settings.rootHints], readRootHints) ?? [];
    warnings.push(...unusedTrustSettings(settings, valuePlaces));
    const anchors = [];
    for (const path of settings.trustAnchor) anchors.push(...await read("anchors", [path], readTrustAnchors) ?? []);
    if (settings.sign.length > 0) {
      const { dataConflicts, settingConflicts } = await import("../signing/conflicts.ts");
      faults.push(...settingConflicts(settings, valuePlaces), ...dataConflicts({ settings, local }));
    }
    faults.push(...secondaryFaults(settings, local, valuePlaces));
    const roots = await read("roots", [settings.ca], readRoots) ?? [];
    const tokenFile = settings.adminToken ? undefined : settings.adminTokenFile ?? await tokenFileIn(this.#state);
    return {
      settings,
      local,
      lists: blocking.lists,
      listSummaries: blocking.summaries,
      subscriptions,
      upstreams: { system, roots, hints, anchors, ...planBootstrap(settings, system, local[local.length - 1]) },
      geography: await read("geography", [settings.geoip], readGeography),
      tsigKeys: keys.flatMap((each) => each ?? []),
      identity: await read("identity", [settings.cert, settings.key], readIdentity),
      token: settings.adminToken ?? await read("token", [tokenFile], readToken),
      tokenFile,
      faults,
      warnings,
      paths,
      counts: {
        ...own.counts,
        ...blocking.counts,
        skippedLines: own.counts.skippedLines + blocking.counts.skippedLines,
      },
    };
  }
}

/** Found out without making the file, which `check` must not do. */
export async function cannotWrite(
  what: string,
  path: string | undefined,
  valuePlaces: ReadonlyMap<unknown, string>,
): Promise<Fault[]> {
  if (path === undefined || path === "-") return [];
  const { dirname } = await import("node:path");
  try {
    const stat = statOf(path);
    if (stat?.isDirectory) throw new Error("it is a folder");
    await requireWritable(stat ? path : dirname(path));
    return [];
  } catch (error) {
    const reason = /ENOENT/.test(reasonOf(error)) ? "its folder does not exist" : reasonOf(error);
    return [{ place: valuePlaces.get(path) ?? "", message: `cannot write ${what} ${path}: ${reason}` }];
  }
}

export async function requireWritable(path: string): Promise<void> {
  // This takes 40 ms to load, which every start would pay.
  const { accessSync, constants } = await import("node:fs");
  // Deno judges by the owner and mode alone, and so would shut root out of a service's folder.
  const isRoot = Deno.permissions.querySync({ name: "sys", kind: "uid" }).state === "granted" && Deno.uid() === 0;
  accessSync(path, isRoot ? constants.F_OK : constants.W_OK);
}
