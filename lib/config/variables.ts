import type { Fault } from "../base/fault.ts";
import type { Layer } from "./layer.ts";
import { didYouMean } from "./values/nearest.ts";
import { isList, type Setting, SETTING_NAMES, SETTINGS, variableOf } from "./settings.ts";

export type Environment = (name: string) => string | undefined;

/** A variable that we may not read counts as not set, so that dnsd runs without `--allow-env`. */
export const processEnvironment: Environment = (variable) =>
  Deno.permissions.querySync({ name: "env", variable }).state === "granted" ? Deno.env.get(variable) : undefined;

/** An empty variable counts as not set, since templates and compose files leave those behind. */
export function readVariables(environment: Environment): Layer {
  const layer: Layer = { values: new Map(), folder: "", place: "" };
  for (const name of SETTING_NAMES) {
    for (const place of [SETTINGS[name].alias, variableOf(name)]) {
      const value = place && environment(place)?.trim();
      if (!place || !value) continue;
      const items = isList(SETTINGS[name]) ? itemsOf(value, SETTINGS[name]) : [value];
      layer.values.set(name, items.filter((item) => item.trim()).map((item) => ({ text: item.trim(), place })));
    }
  }
  return layer;
}

/** A variable cannot be repeated, so here every comma outside quotes ends a value. */
function itemsOf(value: string, { kind }: Setting): string[] {
  return (kind.split?.(value, "") ?? [value]).flatMap((part) => part.match(/(?:"(?:\\.|[^"\\])*"|[^,])+/g) ?? []);
}

/** These are only warnings, since Kubernetes sets some of its own for a service named dns-server. */
export function unknownVariables(): Fault[] {
  if (Deno.permissions.querySync({ name: "env" }).state !== "granted") return [];
  const known = SETTING_NAMES.flatMap((name) => [variableOf(name), SETTINGS[name].alias ?? []].flat());
  return Object.keys(Deno.env.toObject()).filter((name) => name.startsWith("DNS_SERVER_") && !known.includes(name))
    .map((place) => ({ place, message: `is not a setting: ${didYouMean(place, known)}` }));
}
