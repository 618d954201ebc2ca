// The folder in which dnsd keeps what it fetches or makes. One server holds it, and commands work beside that server.
import type { WireName } from "../wire/name.ts";
import { printName } from "../wire/text/names.ts";
import { reasonOf, UserError } from "./fault.ts";

/** Of the folder's layout. Each file in it that has a format of ours has a version of its own. */
const VERSION = 1;
const VERSION_FILE = "version";
const LOCK_FILE = "lock";
/** A server that was just told to stop, or killed, holds the lock a moment longer. */
const LOCK_WAIT_MS = 2000;
const LOCK_POLL_MS = 50;

export type Content = string | Uint8Array | AsyncIterable<Uint8Array>;

export class StateFolder implements Disposable {
  readonly path: string;
  #lock: Deno.FsFile | undefined;

  /** For a server: makes the folder if it is missing, and locks it until it is disposed of or the process ends. */
  static async hold(path: string): Promise<StateFolder> {
    const folder = StateFolder.at(path);
    await folder.make();
    await folder.#takeLock();
    await folder.#removeUnfinished("secondary");
    return folder;
  }

  /** For a command: takes no lock and makes nothing. Throws a `UserError` if the folder is not one we can use. */
  static at(path: string): StateFolder {
    const folder = new StateFolder(path);
    folder.#checkVersion();
    return folder;
  }

  private constructor(path: string) {
    this.path = path;
  }

  /** Whether this is the server's own, as opposed to a command's. */
  get isHeld(): boolean {
    return this.#lock !== undefined;
  }

  /** `name` is relative, and may lie in a subfolder. It must not come from outside unescaped. */
  pathOf(name: string): string {
    return pathIn(this.path, name);
  }

  /** Makes the folder if need be. One that holds other files already keeps its mode, since it may be shared. */
  async make(): Promise<void> {
    try {
      await Deno.mkdir(this.path, { recursive: true, mode: 0o700 });
      const names = (await Array.fromAsync(Deno.readDir(this.path))).map(({ name }) => name);
      // A container's volume may be open to us and belong to somebody else.
      if (names.length === 0) await Deno.chmod(this.path, 0o700).catch(() => {});
      if (!names.includes(VERSION_FILE)) await replaceFile(this.pathOf(VERSION_FILE), `dnsd state ${VERSION}\n`);
    } catch (error) {
      throw this.#unusable(error);
    }
  }

  /** After a crash the file is the old one or the new one, whole. Once this resolves, it is the new one. */
  async replace(name: string, content: Content): Promise<void> {
    if (!this.isHeld) await this.make();
    await replaceFile(this.pathOf(name), content);
  }

  /** As `replace`, but a file that exists stays, even if another process makes it meanwhile. Tells if it was made. */
  async create(name: string, content: Content): Promise<boolean> {
    if (!this.isHeld) await this.make();
    try {
      await writeAndPlace(this.pathOf(name), content, placeIfMissing);
      return true;
    } catch (error) {
      if (error instanceof Deno.errors.AlreadyExists) return false;
      throw error;
    }
  }

  [Symbol.dispose](): void {
    this.#lock?.close();
    this.#lock = undefined;
  }

  #checkVersion(): void {
    const path = this.pathOf(VERSION_FILE);
    let text;
    try {
      text = Deno.readTextFileSync(path);
    } catch (error) {
      if (error instanceof Deno.errors.NotFound) return;
      throw this.#unusable(error);
    }
    const version = Number(/^dnsd state ([1-9]\d*)$/.exec(text.trim())?.[1]);
    if (!version) throw new UserError(`${path}:1: dnsd did not write this: give --state-dir a folder of its own`);
    if (version > VERSION) {
      throw new UserError(
        `${path}:1: the state folder has version ${version}, and this dnsd reads up to ${VERSION}: upgrade dnsd`,
      );
    }
  }

  /** A crash in the middle of `replace` leaves its draft. The lists' folder is tidied with its unused copies. */
  async #removeUnfinished(subfolder: string): Promise<void> {
    for (const { name } of await Array.fromAsync(Deno.readDir(this.pathOf(subfolder))).catch(() => [])) {
      if (/\.[\da-f]{8}\.tmp$/.test(name)) await Deno.remove(this.pathOf(`${subfolder}/${name}`)).catch(() => {});
    }
  }

  async #takeLock(): Promise<void> {
    let file;
    try {
      file = await Deno.open(this.pathOf(LOCK_FILE), { write: true, create: true, mode: 0o600 });
      for (let waited = 0; !await file.tryLock(true); waited += LOCK_POLL_MS) {
        if (waited >= LOCK_WAIT_MS) {
          throw new UserError(
            `another dnsd is using the state folder ${this.path}: stop it, or give this one another --state-dir`,
          );
        }
        await new Promise((resolve) => setTimeout(resolve, LOCK_POLL_MS));
      }
      this.#lock = file;
    } catch (error) {
      file?.close();
      throw error instanceof UserError ? error : this.#unusable(error);
    }
  }

  #unusable(cause: unknown): UserError {
    return new UserError(
      `cannot use the state folder ${this.path}: ${
        reasonOf(cause)
      }: give --state-dir a folder that this user may write`,
      { cause },
    );
  }
}

/** A zone's name as part of a file's: without its final dot, and with signs such as "/" escaped. */
export function fileStemOf(origin: WireName): string {
  const escape = (character: string) => `%${character.charCodeAt(0).toString(16)}`;
  return printName(origin).slice(0, -1).replace(/[^\w.-]/g, escape) || "@";
}

export function pathIn(folder: string, name: string): string {
  return `${folder.replace(/\/+$/, "")}/${name}`;
}

/** Atomic and durable. The file, and any folder that it needs, is private to this user. */
export function replaceFile(path: string, content: Content): Promise<void> {
  return writeAndPlace(path, content, Deno.rename);
}

async function writeAndPlace(path: string, content: Content, place: typeof Deno.rename): Promise<void> {
  const folder = path.slice(0, path.lastIndexOf("/") + 1) || ".";
  const temporary = `${path}.${crypto.randomUUID().slice(0, 8)}.tmp`;
  await Deno.mkdir(folder, { recursive: true, mode: 0o700 });
  try {
    await write(temporary, typeof content === "string" ? new TextEncoder().encode(content) : content);
    await place(temporary, path);
  } finally {
    await Deno.remove(temporary).catch(() => {});
  }
  await syncFolder(folder);
}

async function write(path: string, content: Exclude<Content, string>): Promise<void> {
  using file = await Deno.open(path, { write: true, createNew: true, mode: 0o600 });
  for await (const chunk of content instanceof Uint8Array ? [content] : content) {
    for (let at = 0; at < chunk.length;) at += await file.write(chunk.subarray(at));
  }
  await file.sync();
}

async function placeIfMissing(from: string | URL, to: string | URL): Promise<void> {
  try {
    await Deno.link(String(from), String(to));
  } catch (error) {
    if (error instanceof Deno.errors.AlreadyExists) throw error;
    // This file system has no hard links, so the name is claimed first.
    (await Deno.open(to, { write: true, createNew: true, mode: 0o600 })).close();
    await Deno.rename(from, to);
  }
}

/** A new name is durable only once its folder is. */
async function syncFolder(path: string): Promise<void> {
  try {
    using folder = await Deno.open(path);
    await folder.sync();
  } catch {
    // Windows and some network file systems cannot.
  }
}
