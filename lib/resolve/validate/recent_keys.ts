// The keys that were read from the cache in this second. TTLs count in whole seconds, so reading them again for each
// answer would give the same.

import { unixSeconds } from "../../base/clock.ts";
import type { Context } from "../stage.ts";

const MAX_ZONES = 1024;

export class RecentKeys {
  readonly #byZone = new Map<string, readonly Uint8Array[]>();
  #second = 0;
  #flushes = 0;

  /** The table that holds now, by route and zone. */
  current({ clock, cache }: Context): Map<string, readonly Uint8Array[]> {
    const [second, flushes] = [unixSeconds(clock), cache.flushes];
    if (second !== this.#second || flushes !== this.#flushes || this.#byZone.size >= MAX_ZONES) this.#byZone.clear();
    this.#second = second;
    this.#flushes = flushes;
    return this.#byZone;
  }
}
