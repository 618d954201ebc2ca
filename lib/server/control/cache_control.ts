// The control thread's care of the cache: its file, and flushes here and across a fleet.
import { systemClock, unixSeconds } from "../../base/clock.ts";
import { reasonOf } from "../../base/fault.ts";
import type { HostLookup } from "../../base/host_lookup.ts";
import { Cache } from "../../cache/cache.ts";
import type { Key } from "../../cache/key.ts";
import type { SharedCache } from "../../cache/redis/shared_cache.ts";
import { statOf } from "../../local/files/paths.ts";
import type { Counters } from "../../observe/counters.ts";
import { log } from "../../observe/log.ts";
import { readStored } from "../../upstream/replies/reply.ts";
import type { WireName } from "../../wire/name.ts";
import type { Plan } from "../plan.ts";

const SAVE_INTERVAL_MS = 60_000;
const SAVE_AFTER_FLUSH_MS = 1000;

type Only = { name: WireName; subtree: boolean };

export class CacheControl {
  readonly cache: Cache;
  #shared: SharedCache | undefined;
  #save: (() => Promise<void>) | undefined;
  #saveDueAt = Infinity;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(memory: SharedArrayBuffer, thread: number) {
    this.cache = new Cache(memory, thread);
  }

  async open({ settings, upstreams: { roots } }: Plan, counters: Counters, lookup: HostLookup): Promise<void> {
    const { cacheFile, redis, maxStaleSecs } = settings;
    if (cacheFile) {
      const { loadSnapshot, saveSnapshot } = await import("../../cache/file/snapshot.ts");
      const accept = (key: Key, wire: Uint8Array) => readStored(key, wire, settings) !== undefined;
      await loadSnapshot(this.cache, cacheFile, { now: unixSeconds(systemClock), maxStaleSecs, accept }).then(
        (entries) => log.debug("loaded the cache file", { entries }),
        (error) => log.warning("starting with an empty cache", { reason: reasonOf(error) }),
      );
      const failed = (error: unknown) => log.warning("cannot save the cache", { reason: reasonOf(error) });
      this.#save = () => saveSnapshot(this.cache, cacheFile).then(() => {}, failed);
      this.#saveWithin(SAVE_INTERVAL_MS);
    }
    if (redis) {
      const { SharedCache } = await import("../../cache/redis/shared_cache.ts");
      const onFlush = (only?: Only) => void this.#flushHere(only);
      const flushesSince = cacheFile ? statOf(cacheFile)?.mtime?.getTime() : undefined;
      const options = { counters, clock: systemClock, roots, lookup, onFlush, flushesSince };
      this.#shared = await SharedCache.open(redis, options);
    }
  }

  /** Returns how many entries were removed here. */
  async flush(only?: Only): Promise<number> {
    const removed = this.#flushHere(only);
    // This flushes here once more, and so catches what workers have fetched back from Redis in the meantime.
    await this.#shared?.flush(only);
    return removed;
  }

  async close(): Promise<void> {
    clearTimeout(this.#timer);
    const save = this.#save;
    this.#save = undefined;
    await this.#shared?.close();
    await save?.();
  }

  #flushHere(only?: Only): number {
    // Until the next save, a crash would bring the flushed entries back.
    this.#saveWithin(SAVE_AFTER_FLUSH_MS);
    return this.cache.flush(only);
  }

  #saveWithin(milliseconds: number): void {
    const dueAt = performance.now() + milliseconds;
    if (!this.#save || dueAt >= this.#saveDueAt) return;
    this.#saveDueAt = dueAt;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(async () => {
      this.#saveDueAt = Infinity;
      await this.#save?.();
      this.#saveWithin(SAVE_INTERVAL_MS);
    }, milliseconds);
  }
}
