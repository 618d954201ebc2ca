// From what users wrote to settings. A flag beats a variable, which beats the file, which beats the default.
import { shown, ValueError } from "../wire/errors.ts";
import type { Fault } from "../base/fault.ts";
import { code, type Kind } from "./values/kinds.ts";
import type { Layer } from "./layer.ts";
import { lookalikeIn, withLookalike } from "./values/lookalikes.ts";
import { ADDITIONS, DEFAULT_VIEW, isList, keyOf, network, SETTING_NAMES, SETTINGS } from "./settings.ts";
import type { SettingName, Settings, View, ViewSettings } from "./settings.ts";
import { readSettingsFile } from "./settings_file.ts";
import { defaultDatabase } from "./state_files.ts";

const MAX_VIEWS = 1000;
const country = code("a country code of two letters, such as DE", /^[a-z]{2}$/i);
const continent = code("one of AF, AN, AS, EU, NA, OC and SA", /^(AF|AN|AS|EU|NA|OC|SA)$/i);

export interface LoadedSettings {
  /** Not to be served with unless `faults` is empty. */
  settings: Settings;
  faults: Fault[];
  /** Of values that are valid, and surely not what was meant. */
  warnings: Fault[];
  /** Where each setting that is not at its default was set. */
  places: Partial<Record<SettingName, string>>;
  /** Where each value in the settings' lists, and each view, was written. */
  valuePlaces: ReadonlyMap<unknown, string>;
  /** Whether there is a file, and it sets nothing. */
  isFileEmpty: boolean;
}

/** `given` is the flags and the variables, in order of precedence. The file is read anew with each call. */
export async function loadSettings(given: readonly Layer[]): Promise<LoadedSettings> {
  const faults: Fault[] = [];
  const notes: Notes = { faults, warnings: [], valuePlaces: new Map() };
  const path = given.find((layer) => layer.values.has("config"))?.values.get("config")?.at(-1)?.text;
  const file = path ? await readSettingsFile(path, faults) : undefined;
  const layers = file ? [...given, file.top] : given;
  const places: LoadedSettings["places"] = {};
  const values: Record<string, unknown> = {};
  for (const name of SETTING_NAMES) {
    const { kind, default: preset } = SETTINGS[name];
    // Every layer is parsed, so that a mistake shows even while a flag hides it.
    const found = layers.filter((layer) => layer.values.has(name)).map((layer) => {
      places[name] ??= layer.values.get(name)?.[0]?.place ?? layer.place;
      return parseValues(layer, name, { kind, ...notes });
    });
    const presets = [preset ?? []].flat().map((text) => kind.parse(text, ""));
    values[name] = isList(SETTINGS[name]) ? found[0] ?? presets : found[0]?.at(-1) ?? presets[0];
  }
  const inherited = Object.fromEntries(Object.entries(values).filter(([name]) => SETTINGS[name as SettingName].view));
  const views = readViews(file?.views ?? [], inherited as ViewSettings, notes);
  const settings = { ...values, views } as Settings;
  settings.database ??= defaultDatabase(settings);
  const loaded: LoadedSettings = {
    settings,
    ...notes,
    places,
    isFileEmpty: file?.top.values.size === 0 && file.views.length === 0,
  };
  faults.push(...conflicts(loaded));
  return loaded;
}

interface Notes {
  faults: Fault[];
  warnings: Fault[];
  valuePlaces: Map<unknown, string>;
}

function parseValues<Value>(
  layer: Layer,
  name: string,
  { kind, faults, warnings, valuePlaces }: Notes & { kind: Kind<Value> },
): Value[] {
  const takesList = !(name in SETTINGS) || isList(SETTINGS[name as SettingName]);
  const written = (layer.values.get(name) ?? []).flatMap(({ text, place }) => {
    const items = takesList && text.includes(",") && kind.split?.(text.trim(), layer.folder) || [];
    return (items.length > 0 ? items : [text]).map((text) => ({ text, place }));
  });
  return written.flatMap(({ text, place }) => {
    try {
      if (text.trim() === "") throw new ValueError(`the value of ${keyOf(name)} is empty`);
      const value = kind.parse(text.trim(), layer.folder);
      valuePlaces.getOrInsert(value, place);
      const doubt = kind.doubt?.(text.trim()) ?? doubtAboutQuotes(text);
      if (doubt) warnings.push({ place, message: doubt });
      return [value];
    } catch (error) {
      if (!(error instanceof ValueError)) throw error;
      faults.push({ place, message: withLookalike(error.message, text) });
      return [];
    }
  });
}

/** A shell leaves curly quotes in the value, where they would become part of a file's name or a token. */
function doubtAboutQuotes(text: string): string | undefined {
  return /^[\u2018-\u201f]/.test(text) ? `the quotes are part of the value, since ${lookalikeIn(text[0])}` : undefined;
}

function readViews(layers: Layer[], inherited: ViewSettings, notes: Notes): View[] {
  const names = new Set([DEFAULT_VIEW]);
  const views = layers.map((layer, index): View => {
    const fault = (message: string) => notes.faults.push({ place: layer.place, message });
    const name = layer.values.get("name")?.[0].text ?? `view ${index + 1}`;
    if (names.has(name)) fault(`there is already a view named ${shown(name)}: give this one another name`);
    names.add(name);
    if (index === MAX_VIEWS) fault(`there can be at most ${MAX_VIEWS} views`);
    if (!["networks", "countries", "continents"].some((key) => layer.values.get(key)?.length)) {
      fault(`the view ${shown(name)} matches nobody: give it networks, countries or continents`);
    }
    const own = SETTING_NAMES.filter((each) => each in inherited && layer.values.has(each)).map((each) => {
      const parsed = parseValues(layer, each, { kind: SETTINGS[each].kind, ...notes });
      return [each, isList(SETTINGS[each]) ? parsed : parsed[0]];
    });
    const view = {
      ...inherited,
      ...Object.fromEntries(own),
      name,
      networks: parseValues(layer, "networks", { kind: network, ...notes }),
      countries: parseValues(layer, "countries", { kind: country, ...notes }),
      continents: parseValues(layer, "continents", { kind: continent, ...notes }),
    };
    for (const [key, setting] of Object.entries(ADDITIONS)) {
      view[setting] = [...view[setting], ...parseValues(layer, key, { kind: SETTINGS[setting].kind, ...notes })];
    }
    notes.valuePlaces.set(view, layer.place);
    return view;
  });
  return [...views, { ...inherited, name: DEFAULT_VIEW, networks: [], countries: [], continents: [] }];
}

/** Settings that are each valid, and do not go together. */
function* conflicts({ settings, places, valuePlaces, faults }: LoadedSettings): Generator<Fault> {
  const fault = (name: SettingName, message: string) => ({ place: places[name] ?? settings.config ?? "", message });
  // A list is also empty when its values are not valid, which has been said.
  if (settings.listen.length + faults.length === 0) {
    yield fault("listen", "there is no address to listen on: give at least one");
  }
  if (settings.listen.some(({ protocol }) => protocol !== "dns") && !(settings.cert && settings.key)) {
    yield fault("listen", "an encrypted listener needs a certificate: give --cert and --key");
  }
  if (settings.sign.length > 0 && !settings.stateDir) {
    yield fault("sign", "a signed zone needs a place for its key: give --state-dir");
  }
  if (settings.minTtl > settings.maxTtl) {
    yield fault("minTtl", `min-ttl ${settings.minTtl} is above max-ttl ${settings.maxTtl}: lower it`);
  }
  for (const view of settings.views) {
    const { resolver, countries, continents } = view;
    const place = valuePlaces.get(view) ?? places.resolver ?? "";
    const isInherited = resolver === settings.resolver && view.name !== DEFAULT_VIEW;
    if (!isInherited && resolver.includes("none") && resolver.some((each) => each !== "none")) {
      yield { place, message: `"none" cannot stand beside other resolvers: remove it or them` };
    }
    if (!settings.geoip && countries.length + continents.length > 0) {
      yield { place, message: "a view by country or continent needs a database: give --geoip" };
    }
  }
  if (settings.io === "batched" && settings.allowNet.length > 0) {
    yield fault("io", "the batched engine's sockets bypass --allow-net: leave out one of the two");
  }
}
