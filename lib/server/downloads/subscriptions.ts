// The lists that the settings give by URL.
import type { StateFolder } from "../../base/state_folder.ts";
import type { Reading } from "../../blocking/list_writer.ts";
import { sourcesOf, type ViewLists } from "../../blocking/loader.ts";
import { isListUrl } from "../../config/values/list_source.ts";
import type { Subscription } from "./subscription.ts";

export type Subscriptions = ReadonlyMap<string, Subscription>;

/** Each URL, with the ways in which views read it. */
export function readingsByUrl(views: readonly ViewLists[]): Map<string, Reading[]> {
  const readings = new Map<string, Reading[]>();
  for (const { sources, reading } of views.flatMap(sourcesOf)) {
    for (const url of sources.filter(isListUrl)) readings.getOrInsert(url, []).push(reading);
  }
  return readings;
}

/** A URL that `earlier` has keeps its subscription. Nothing is downloaded here. */
export async function subscribe(
  views: readonly ViewLists[],
  earlier: Subscriptions,
  state: StateFolder | undefined,
): Promise<Subscriptions> {
  const subscriptions = new Map<string, Subscription>();
  for (const url of readingsByUrl(views).keys()) {
    const { Subscription } = await import("./subscription.ts");
    subscriptions.set(url, earlier.get(url) ?? await Subscription.open(url, state));
  }
  return subscriptions;
}
