// Keeps the history within its bounds, and going whatever happens to its file. One transaction stays open between
// commits: its rows are visible to this connection at once, and reach the disk as one batch.
import { reasonOf } from "../../base/fault.ts";
import { statOf } from "../../config/text_file.ts";
import { log } from "../../observe/log.ts";
import { addUp, type HistoryOverview } from "../overview.ts";
import type { Period } from "../summary.ts";
import { commitRequestOf, HistoryFile, isDamage, removeIfThere, setAside } from "./file.ts";
import { insertRows, maskRows, removeOldest } from "./rows.ts";
import { type Filter, type Found, search } from "./search.ts";
import { type Batch, Summaries } from "./summaries.ts";

/** The pause between commits doubles from the first to the second, so that a short run leaves its queries too. */
const COMMIT_MS = { first: 1000, most: 60_000 };
export const ROWS_IN_MEMORY = 2000;
/** Few enough that a page does not wait long behind their removal. */
const ROWS_A_REMOVAL = 5000;
/** With its index entries, and without its name. */
const BYTES_A_ROW = 100;
const PAGES_A_VACUUM = 1024;

export interface StoreOptions {
  path: string | undefined;
  /** With 0 no row is kept, and top lists stay as long as totals. */
  keepMs: number;
  mostBytes: number;
  /** Why there is no `path`, if one was wanted. */
  fault?: string;
}

export class HistoryStore {
  readonly #options: StoreOptions;
  readonly #summaries = new Summaries();
  #file: HistoryFile;
  #committedAt = -Infinity;
  #commitMs = COMMIT_MS.first;
  /** More rows are due than one removal takes. */
  #isBehind = false;
  #mustMask = false;
  #writeFault: string | undefined;

  constructor(options: StoreOptions) {
    this.#options = { ...options };
    this.#file = this.#open();
  }

  add(batch: Batch, now: number): void {
    const { path, keepMs } = this.#options;
    this.#attempt(() => this.#summaries.add(this.#file, batch, now));
    if (keepMs === 0) return;
    this.#write(() => {
      insertRows(this.#file, path ? batch.entries : batch.entries.slice(-ROWS_IN_MEMORY));
      if (!path) {
        removeOldest(this.#file, Math.max(this.#file.value("SELECT count(*) FROM queries")! - ROWS_IN_MEMORY, 0));
      }
    });
  }

  /** Masks what was stored before masking was turned on. */
  maskClients(): void {
    this.#mustMask = true;
    this.#write(() => {});
    this.#committedAt = -Infinity;
  }

  page(filter: Filter, now: number): Found {
    const since = Math.max(filter.since ?? 0, now - this.#options.keepMs);
    return this.#read(() => search(this.#file, { ...filter, since }));
  }

  overview(period: Omit<Period, "start">, now: number): HistoryOverview {
    const summaries = this.#read(() => this.#summaries.of(this.#file, period, now));
    const { path, keepMs, fault = this.#writeFault } = this.#options;
    return { ...addUp(summaries, period.range, now), kept: keepMs === 0 ? "none" : path ? "disk" : "memory", fault };
  }

  /** To be called every second. */
  maintain(now: number): void {
    const request = this.#options.path && commitRequestOf(this.#options.path);
    const isRequested = request && statOf(request);
    const isDue = Math.abs(now - this.#committedAt) >= this.#commitMs;
    if (isDue && this.#file.isInTransaction) this.#commitMs = Math.min(this.#commitMs * 2, COMMIT_MS.most);
    if (isDue || isRequested || this.#isBehind) this.#commit(now);
    if (isRequested) removeIfThere(request);
  }

  close(now: number): void {
    this.#commit(now);
    this.#file[Symbol.dispose]();
  }

  #commit(now: number): void {
    const hasNews = this.#file.isInTransaction;
    this.#committedAt = now;
    this.#isBehind = false;
    this.#write(() => {
      this.#summaries.save(this.#file);
      this.#summaries.expire(this.#file, now, this.#options.keepMs || Infinity);
      this.#prune(now);
      if (this.#mustMask) this.#file.eraseOldAddresses();
      this.#file.exec("COMMIT");
      this.#summaries.committed(now);
      // The write-ahead log holds earlier copies of the pages.
      if (this.#mustMask) this.#file.exec("PRAGMA wal_checkpoint(TRUNCATE)");
      this.#mustMask = false;
      if (!hasNews || !this.#writeFault) return;
      this.#writeFault = undefined;
      log.info("the history is written again", { path: this.#options.path });
    });
    // While commits fail, memory stays bounded all the same.
    this.#summaries.release(now, 1);
  }

  #prune(now: number): void {
    const file = this.#file;
    const { path, keepMs, mostBytes } = this.#options;
    this.#isBehind = removeOldest(file, ROWS_A_REMOVAL, now - keepMs) === ROWS_A_REMOVAL;
    if (!path) return;
    const excess = Math.min(Math.ceil((file.bytes - mostBytes) / BYTES_A_ROW), ROWS_A_REMOVAL);
    if (excess > 0 && removeOldest(file, excess) > 0) this.#isBehind = true;
    // A few free pages are soon used again. More are given back to the disk.
    if (file.value("PRAGMA freelist_count")! > PAGES_A_VACUUM) {
      file.releaseFreePages(PAGES_A_VACUUM);
    }
  }

  #write(work: () => void): void {
    this.#attempt(() => {
      if (!this.#file.isInTransaction) this.#file.exec("BEGIN IMMEDIATE");
      if (this.#mustMask) {
        maskRows(this.#file);
        this.#summaries.maskClients(this.#file);
      }
      work();
    });
  }

  #read<Result>(work: () => Result): Result {
    try {
      return work();
    } catch (error) {
      if (!isDamage(error)) throw error;
      this.#recover(error);
      return work();
    }
  }

  #attempt(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.#recover(error);
    }
  }

  #recover(error: unknown): void {
    if (isDamage(error)) {
      this.#file[Symbol.dispose]();
      this.#file = this.#open(error);
      return;
    }
    if (this.#file.isInTransaction) this.#file.exec("ROLLBACK");
    const reason = reasonOf(error);
    if (!this.#writeFault) log.error("the history is losing queries", { path: this.#options.path, reason });
    this.#writeFault = `${this.#options.path ?? "the history"} cannot be written: ${reason}`;
  }

  /** A damaged file is replaced. One that is only out of our reach stays as it is. */
  #open(damage?: unknown): HistoryFile {
    const { path } = this.#options;
    try {
      if (path && damage) {
        log.error("the history was damaged, and starts anew", { reason: reasonOf(damage), old: setAside(path) });
      }
      return new HistoryFile(path);
    } catch (error) {
      if (!damage && isDamage(error)) return this.#open(error);
      log.error("the history is kept in memory alone", { path, reason: reasonOf(error) });
      this.#options.path = undefined;
      this.#options.fault = `${path} cannot be used: ${reasonOf(error)}`;
      return new HistoryFile(undefined);
    }
  }
}
