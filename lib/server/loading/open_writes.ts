// Which files a program has written to and not closed since. Only Linux tells.
import { statOf } from "../../local/files/paths.ts";

export const CAN_SEE_WRITES = Deno.build.os === "linux";

/** The system may give a new file the number of one that has just been deleted. */
export function isSameFile(a: Deno.FileInfo | undefined, b: Deno.FileInfo | undefined): boolean {
  return a?.ino === b?.ino && a?.birthtime?.getTime() === b?.birthtime?.getTime();
}

export class OpenWrites {
  /** By their real paths. */
  readonly #open = new Set<string>();
  #files = new Map<string, Deno.FileInfo | undefined>();
  #events: Deno.FsWatcher | undefined;

  get isUnderWay(): boolean {
    return this.#open.size > 0;
  }

  /** Watches these files, as they are now, in place of any before. */
  follow(paths: readonly string[]): void {
    // The system may refuse for want of watches, and then nothing is known.
    if (CAN_SEE_WRITES) this.#follow(paths).catch(() => this.forget());
  }

  forget(): void {
    this.#open.clear();
  }

  close(): void {
    this.#events?.close();
    this.#events = undefined;
  }

  /** Never a folder: Deno opens what it reports on, which would drop our locks on an SQLite file in it. */
  async #follow(paths: readonly string[]): Promise<void> {
    const real = paths.filter((path) => statOf(path)?.isFile).map((path) => Deno.realPathSync(path));
    const files = new Map(real.map((path) => [path, statOf(path)]));
    const isAsBefore = (path: string) => this.#files.has(path) && isSameFile(this.#files.get(path), files.get(path));
    if (files.size === this.#files.size && real.every(isAsBefore)) return;
    // A close could be missed between the old watch and the new.
    this.forget();
    this.close();
    this.#files = files;
    const latest = new Map(files);
    for await (const { kind, paths: [path] } of this.#events = Deno.watchFs(real, { recursive: false })) {
      const [before, now] = [latest.get(path), statOf(path)];
      latest.set(path, now);
      // A change of mode or a rename over the file is a "modify" too, which no close follows.
      if (kind !== "modify" || !isSameFile(files.get(path), now)) this.#open.delete(path);
      else if (now?.size !== before?.size || now?.mtime?.getTime() !== before?.mtime?.getTime()) this.#open.add(path);
    }
  }
}
