// Tells when files have been saved. Their state is polled, which sees a write in place, a rename and a swapped symlink
// alike, on any file system. Where the system also reports writes, a file that is still open is waited for.
import { stampOf } from "../../local/files/source_files.ts";
import { statOf } from "../../local/files/paths.ts";
import { CAN_SEE_WRITES, isSameFile, OpenWrites } from "./open_writes.ts";

const POLL_MS = 500;
/** With thousands of files polling slows down, so that it takes no more than this share of a core. */
const POLL_SHARE = 1 / 300;
/** A save is taken to be over once nothing has changed for this long. */
const QUIET_MS = 150;
const SHORTER_QUIET_MS = 2000;
/** The longest wait for a writer to finish. */
const MAX_SETTLE_MS = 30_000;

export class Watcher {
  readonly #onSaved: () => void;
  readonly #settingsFile: string | undefined;
  readonly #writes = new OpenWrites();
  /** The state of each path before it was last read. */
  #stamps = new Map<string, string>();
  #lastSettings: Deno.FileInfo | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #isClosed = false;

  constructor(settingsFile: string | undefined, onSaved: () => void) {
    this.#settingsFile = settingsFile;
    this.#onSaved = onSaved;
  }

  /** Follows each load, which began at `since`. `onSaved` is called at most once until the next. */
  watch(paths: readonly string[], since: number): void {
    const before = this.#stamps;
    // A file that is new to us may have been saved while it was read.
    const stampOfNew = (path: string) => (statOf(path)?.ctime?.getTime() ?? 0) > since ? "" : stateOf(path);
    this.#stamps = new Map(paths.map((path) => [path, before.get(path) ?? stampOfNew(path)]));
    this.#lastSettings = this.#settingsFile && statOf(this.#settingsFile) || this.#lastSettings;
    clearTimeout(this.#timer);
    if (this.#isClosed || paths.length === 0) return;
    this.#timer = setTimeout(() => this.#poll(), POLL_MS);
    this.#writes.follow(paths);
  }

  /** Precedes each load: resolves once no save is under way. */
  async settle(): Promise<void> {
    clearTimeout(this.#timer);
    for (const deadline = performance.now() + MAX_SETTLE_MS; !this.#isClosed && performance.now() < deadline;) {
      // A path that has changed may be another file now.
      if (this.#takeStamps()) this.#writes.follow([...this.#stamps.keys()]);
      else if (!this.#writes.isUnderWay && !this.#maySettingsBeHalfWritten()) return;
      await new Promise((resolve) => setTimeout(resolve, QUIET_MS));
    }
    this.#writes.forget();
  }

  close(): void {
    this.#isClosed = true;
    clearTimeout(this.#timer);
    this.#writes.close();
  }

  #poll(): void {
    const start = performance.now();
    if (this.#stamps.entries().some(([path, stamp]) => stateOf(path) !== stamp)) return this.#onSaved();
    this.#timer = setTimeout(() => this.#poll(), Math.max(POLL_MS, (performance.now() - start) / POLL_SHARE));
  }

  /** Returns whether any has changed. */
  #takeStamps(): boolean {
    const before = this.#stamps;
    this.#stamps = new Map(before.keys().map((path) => [path, stateOf(path)]));
    return before.entries().some(([path, stamp]) => this.#stamps.get(path) !== stamp);
  }

  /** Nobody saw the first writes to a new file. So one that is shorter, and was not renamed here, is given longer. */
  #maySettingsBeHalfWritten(): boolean {
    const [before, now] = [this.#lastSettings, this.#settingsFile && statOf(this.#settingsFile)];
    if (!before || !now || now.size >= before.size || isSameFile(before, now) && CAN_SEE_WRITES) return false;
    const writtenAt = now.mtime?.getTime() ?? 0;
    return (now.ctime?.getTime() ?? 0) <= writtenAt && Math.abs(Date.now() - writtenAt) < SHORTER_QUIET_MS;
  }
}

/** A folder counts as changed when a file comes or goes. */
function stateOf(path: string): string {
  const stamp = stampOf(path);
  const folder = stamp === "special" ? statOf(path) : undefined;
  return folder?.isDirectory ? `${folder.ino} ${folder.mtime?.getTime()}` : stamp;
}
