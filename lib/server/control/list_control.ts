// The lists of a running server: their state, and the downloads of those that are given by URL.
import type { ListStatus } from "../../admin/backend.ts";
import { systemClock } from "../../base/clock.ts";
import { reasonOf } from "../../base/fault.ts";
import type { HostLookup } from "../../base/host_lookup.ts";
import type { StateFolder } from "../../base/state_folder.ts";
import { waitAtMost } from "../../base/wait.ts";
import { statOf } from "../../config/text_file.ts";
import { labelOfList } from "../../config/values/list_source.ts";
import { log } from "../../observe/log.ts";
import { type Failure, Schedule } from "../downloads/schedule.ts";
import type { Subscription } from "../downloads/subscription.ts";
import { readingsByUrl } from "../downloads/subscriptions.ts";
import { shrinkHeap, trimAllocator } from "../../base/garbage.ts";
import { report } from "../loading/configuration.ts";
import type { Loaded } from "../loading/files.ts";

/** Less than a browser or a proxy waits for its reply. */
const REFRESH_WAIT_MS = 20_000;
/** A list of this many bytes leaves much garbage. */
const LARGE_LIST = 1024 * 1024;

export interface ListControlParts {
  loaded(): Loaded;
  addressesOf: HostLookup;
  /** Puts the subscriptions' tables into service. */
  apply(): Promise<unknown>;
}

export class ListControl {
  readonly #parts: ListControlParts;
  readonly #schedule = new Schedule<Subscription>(systemClock, (list, signal) => this.#update(list, signal));
  #isRunning = false;
  #releaseTimer: ReturnType<typeof setTimeout> | undefined;

  constructor(parts: ListControlParts) {
    this.#parts = parts;
  }

  /** Called once the workers serve, since they find the lists' hosts. It waits for no download. */
  async start(state: StateFolder | undefined): Promise<void> {
    const lists = [...this.#parts.loaded().subscriptions.values()];
    if (state && lists.length > 0) {
      const { removeUnusedCopies } = await import("../downloads/copy.ts");
      await removeUnusedCopies(state, lists.flatMap(({ copy }) => copy?.path ?? []), Date.now())
        .catch((error) => log.warning("cannot remove old copies of lists", { reason: reasonOf(error) }));
    } else if (lists.length > 0) {
      log.warning("after each start, a list by URL blocks nothing until it is downloaded: give --state-dir");
    }
    this.#isRunning = true;
    if (lists.some(({ edition }) => (edition?.size ?? 0) > LARGE_LIST)) this.#releaseMemorySoon();
    this.follow();
  }

  /** After each load of the settings. */
  follow(): void {
    if (!this.#isRunning) return;
    const { settings, subscriptions } = this.#parts.loaded();
    for (const [url, readings] of readingsByUrl(settings.views)) subscriptions.get(url)?.keepOnly(readings);
    this.#schedule.follow([...subscriptions.values()], settings.listRefresh * 1000);
  }

  refresh(): Promise<void> {
    return waitAtMost(REFRESH_WAIT_MS, this.#schedule.updateAll());
  }

  /** For a command, which has no schedule: one try at each list that has no copy. Gives what went wrong. */
  async downloadMissing(): Promise<string[]> {
    const faults = [];
    for (const list of this.#parts.loaded().subscriptions.values()) {
      const failure = list.isComplete ? undefined : await this.#update(list, new AbortController().signal);
      if (failure) faults.push(`${list.label} cannot be downloaded: ${failure.reason}`);
    }
    return faults;
  }

  statuses(): ListStatus[] {
    const { listSummaries, subscriptions } = this.#parts.loaded();
    return listSummaries.map((summary) => {
      const list = subscriptions.get(summary.source);
      const changedAt = (list ? list.edition?.changedAt : statOf(summary.source)?.mtime?.getTime()) ?? null;
      return {
        ...summary,
        source: labelOfList(summary.source),
        isUrl: list !== undefined,
        changedAt,
        checkedAt: list?.checkedAt ?? changedAt,
        ...(list && this.#schedule.progressOf(list)) ?? { nextAt: null, isDownloading: false, failures: 0 },
      };
    });
  }

  close(): Promise<void> {
    this.#isRunning = false;
    clearTimeout(this.#releaseTimer);
    return this.#schedule.close();
  }

  /** Workers let go of an old table once the queries that might use it have timed out. */
  #releaseMemorySoon(): void {
    clearTimeout(this.#releaseTimer);
    if (!this.#isRunning) return;
    this.#releaseTimer = setTimeout(() => {
      shrinkHeap();
      trimAllocator();
    }, (this.#parts.loaded().settings.queryTimeoutSecs + 1) * 1000);
  }

  async #update(list: Subscription, signal: AbortSignal): Promise<Failure | undefined> {
    const failure = await this.#download(list, signal).catch((error) => {
      // The reason may quote the host, and is shown in a terminal.
      return { reason: reasonOf(error).replace(/\p{Cc}/gu, " "), retryAfterMs: error?.retryAfterMs };
    });
    if (failure && !signal.aborted) {
      log.warning("a list could not be updated", {
        list: list.label,
        reason: failure.reason,
        rules: list.table?.count ?? 0,
      });
    }
    return failure;
  }

  async #download(list: Subscription, signal: AbortSignal): Promise<Failure | undefined> {
    const { download } = await import("../downloads/http.ts");
    const { addressesOf, loaded, apply } = this.#parts;
    const parts = { clock: systemClock, addressesOf, roots: loaded().upstreams.roots, signal };
    const fetched = await download(list.url, list.validators, parts);
    const size = fetched?.body.size ?? 0;
    if (await list.accept(fetched, Date.now()).finally(() => fetched?.body[Symbol.dispose]())) {
      await apply();
      log.info("downloaded a list", { list: list.label, rules: list.table?.count, bytes: size });
      report(list.table?.warnings ?? []);
    } else log.debug("a list is unchanged", { list: list.label });
    if (size > LARGE_LIST) this.#releaseMemorySoon();
    return list.copyFault ? { reason: list.copyFault } : undefined;
  }
}
