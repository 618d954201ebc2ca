// The settings and files in force, and the rules by which new ones may take their place.
import { type Fault, printFault, UserError } from "../../base/fault.ts";
import type { Layer } from "../../config/layer.ts";
import { type LoadedSettings, loadSettings } from "../../config/load.ts";
import { keyOf, SETTING_NAMES, SETTINGS } from "../../config/settings.ts";
import { log } from "../../observe/log.ts";
import { Files, type Loaded } from "./files.ts";

export class Configuration {
  loaded: Loaded;
  /** What was wrong at the last load, and the paths to watch for the next. */
  faults: string[] = [];
  paths: string[];
  /** The settings whose new values wait for a restart. */
  needRestart: string[] = [];
  readonly #given: readonly Layer[];
  #files: Files;
  #inForce: LoadedSettings;

  /** Throws a `UserError` with every fault, since at the start there is nothing to stand in for a broken file. */
  static async load(given: readonly Layer[], settings: LoadedSettings, files = new Files()): Promise<Configuration> {
    const loaded = await files.load(settings.settings, settings.valuePlaces);
    if (loaded.faults.length > 0) throw new UserError(loaded.faults.map(printFault).join("\n"));
    return new Configuration(given, settings, files, loaded);
  }

  private constructor(given: readonly Layer[], settings: LoadedSettings, files: Files, loaded: Loaded) {
    this.#given = given;
    this.#inForce = settings;
    this.#files = files;
    this.loaded = loaded;
    this.paths = this.#withSettingsFile(loaded.paths);
    report([...settings.warnings, ...loaded.warnings]);
  }

  /** Changed files are taken even while the settings file is refused. New settings are taken whole or not at all. */
  async reload(): Promise<void> {
    const { next, faults } = await this.#readSettings();
    this.loaded = await this.#files.load(this.#inForce.settings, this.#inForce.valuePlaces);
    report(this.loaded.warnings);
    const known = this.loaded.faults.map(printFault);
    let paths = this.loaded.paths;
    this.faults = [...faults.map(printFault), ...known];
    if (next) {
      const reported = this.#inForce.warnings.map(printFault);
      report(next.warnings.filter((warning) => !reported.includes(printFault(warning))));
      const files = this.#files.clone();
      const trial = await files.load(next.settings, next.valuePlaces);
      const added = trial.faults.map(printFault).filter((fault) => !known.includes(fault));
      this.faults = added.length > 0 ? [...added, ...known] : trial.faults.map(printFault);
      paths = added.length > 0 ? [...paths, ...trial.paths] : trial.paths;
      if (added.length === 0) [this.#files, this.#inForce, this.loaded] = [files, next, trial];
      report(trial.warnings);
    }
    this.paths = this.#withSettingsFile(paths);
  }

  async #readSettings(): Promise<{ next?: LoadedSettings; faults: Fault[] }> {
    const place = this.#inForce.settings.config;
    if (!place) return { faults: [] };
    try {
      const next = await loadSettings(this.#given);
      if (next.faults.length > 0) return { faults: next.faults };
      const message = this.#signOfBeingCutShort(next);
      if (message) return { faults: [{ place: `${place}:1`, message }] };
      this.#keepThoseThatNeedARestart(next);
      return { next, faults: [] };
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      return { faults: [{ place: "", message: error.message }] };
    }
  }

  /** The start of a TOML file is often a valid one, which would send a private network's names to a public resolver. */
  #signOfBeingCutShort(next: LoadedSettings): string | undefined {
    if (next.isFileEmpty && !this.#inForce.isFileEmpty) return "the file sets nothing now: to mean that, restart dnsd";
    if (next.places.resolver || !this.#inForce.places.resolver) return undefined;
    return `the file no longer sets "resolver": to mean the default, write it out`;
  }

  #keepThoseThatNeedARestart({ settings }: LoadedSettings): void {
    const old = this.#inForce.settings;
    this.needRestart = [];
    for (const name of SETTING_NAMES.filter((each) => SETTINGS[each].restart)) {
      if (JSON.stringify(settings[name]) === JSON.stringify(old[name])) continue;
      log.warning("a changed setting needs a restart", { setting: keyOf(name) });
      this.needRestart.push(keyOf(name));
      Object.assign(settings, { [name]: old[name] });
    }
  }

  #withSettingsFile(paths: string[]): string[] {
    return [...new Set([this.#inForce.settings.config ?? [], paths].flat())];
  }
}

export function report(warnings: Fault[]): void {
  for (const warning of warnings) log.warning("some input is ignored or looks wrong", { fault: printFault(warning) });
}
