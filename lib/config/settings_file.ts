// The TOML file. This is the only file that knows the TOML parser.
import type { Fault } from "../base/fault.ts";
import type { Layer } from "./layer.ts";
import { withLookalike } from "./values/lookalikes.ts";
import { didYouMean } from "./values/nearest.ts";
import { ADDITIONS, isList, keyOf, SETTING_NAMES, type SettingName, SETTINGS } from "./settings.ts";
import { readText, UNDECODABLE } from "./text_file.ts";

export interface SettingsFile {
  top: Layer;
  views: Layer[];
}

const VIEW_LISTS = ["networks", "countries", "continents", ...Object.keys(ADDITIONS)];
const TOP_NAMES = SETTING_NAMES.filter((name) => name !== "config");
const VIEW_NAMES = ["name", ...VIEW_LISTS, ...SETTING_NAMES.filter((name) => SETTINGS[name].view)];

/** Adds what is wrong with the file to `faults`. Throws a `UserError` if it cannot be read at all. */
export async function readSettingsFile(path: string, faults: Fault[]): Promise<SettingsFile> {
  const { parse, TomlError } = await import("smol-toml");
  const text = readText(path);
  const places = new Places(path, text);
  let document: Record<string, unknown> = {};
  try {
    document = parse(text);
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    // The rest of the parser's message quotes the lines around, which may hold a secret.
    const [problem] = error.message.split("\n");
    const remedy = /numeric literal|invalid (value|number)/i.test(problem)
      ? ": put text, addresses and units in double quotes"
      : "";
    const message = withLookalike(problem + remedy, text.split("\n")[error.line - 1] ?? "");
    faults.push({ place: places.at(error.line - 1), message });
  }
  const { view: views = [], ...top } = document;
  const tables = Array.isArray(views) && views.every(isTable) ? views : undefined;
  if (!tables) faults.push({ place: places.at(places.ofKey("view", 0)), message: "start each view with [[view]]" });
  return {
    top: readTable(top, { names: TOP_NAMES, start: 0, places, faults }),
    views: (tables ?? []).map((table, index) =>
      readTable(table, { names: VIEW_NAMES, start: places.ofView(index), places, faults })
    ),
  };
}

function readTable(
  table: Record<string, unknown>,
  { names, start, places, faults }: { names: readonly string[]; start: number; places: Places; faults: Fault[] },
): Layer {
  const layer: Layer = { values: new Map(), folder: places.folder, place: places.at(start) };
  for (const [key, value] of Object.entries(table)) {
    let line = places.ofKey(key, start);
    const fault = (message: string) => faults.push({ place: places.at(line), message: `"${key}" ${message}` });
    const name = names.find((each) => keyOf(each) === key);
    const items: unknown[] = Array.isArray(value) ? value : [value];
    if (!name) {
      const isMisplaced = TOP_NAMES.some((each) => keyOf(each) === key);
      if (isMisplaced) fault("cannot be set in a view: move it above the first [[view]]");
      else if (isTable(value) && !Array.isArray(value)) {
        fault(`is not a section: the only one is [[view]], so remove this line`);
      } else fault(`is not a setting: ${didYouMean(key, [...names.map(keyOf), "view"])}`);
    } else if (items.some((item) => typeof item === "object")) {
      fault(
        `takes ${takesList(name) ? `a list of text, as in ${key} = ["…", "…"]` : "text, a number, or true or false"}`,
      );
    } else if (items === value && !takesList(name)) fault("takes one value, not a list");
    else if (items.some((item) => String(item).includes(UNDECODABLE))) fault("has bytes that are not UTF-8");
    else {
      const written = items.map(String).map((text) => ({ text, place: places.at(line = places.ofValue(text, line)) }));
      layer.values.set(name, written);
    }
  }
  return layer;
}

function isTable(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null;
}

function takesList(name: string): boolean {
  return VIEW_LISTS.includes(name) || name in SETTINGS && isList(SETTINGS[name as SettingName]);
}

/** Finds the lines of keys and values, which the parser does not keep. Lines count from 0 here. */
class Places {
  readonly folder: string;
  readonly #path: string;
  readonly #lines: string[];
  readonly #views: number[];

  constructor(path: string, text: string) {
    this.folder = path.replace(/[^/\\]*$/, "");
    this.#path = path;
    this.#lines = text.trimEnd().split("\n").map((line) => /^\s*#/.test(line) ? "" : line);
    this.#views = this.#lines.flatMap((line, index) => /^\s*\[\[\s*view\s*\]\]/.test(line) ? [index] : []);
  }

  at(line: number): string {
    return `${this.#path}:${Math.min(line, this.#lines.length - 1) + 1}`;
  }

  ofView(index: number): number {
    return this.#views[index] ?? this.ofKey("view", 0);
  }

  ofKey(key: string, from: number): number {
    const shape = new RegExp(`(^|[{,])[\\s[]*["']?${RegExp.escape(key)}["']?\\s*[=.\\]]`);
    for (let line = from; line < this.#lines.length; line++) if (shape.test(this.#lines[line])) return line;
    return from;
  }

  /** Looks no further than the next key. */
  ofValue(text: string, from: number): number {
    const spellings = [JSON.stringify(text), `'${text}'`];
    for (let line = from; line < this.#lines.length; line++) {
      if (line > from && /^\s*[\w-]+\s*=/.test(this.#lines[line])) break;
      if (spellings.some((spelling) => this.#lines[line].includes(spelling))) return line;
    }
    return from;
  }
}
