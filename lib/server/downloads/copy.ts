// The last good download of a list, in the state folder. The file is one line of ours, and then the list as it came:
//
//   # dnsd list 1 {"source":"https://…","size":1234,"digest":"…","changedAt":1700000000000,"etag":"…"}
//
// The time of the file is when the host last confirmed it, so an unchanged list is never written again.
import { UserError } from "../../base/fault.ts";
import type { StateFolder } from "../../base/state_folder.ts";
import { chunksOfFile, statOf, type TextSource } from "../../config/text_file.ts";
import { labelOfList } from "../../config/values/list_source.ts";
import type { Body } from "./body.ts";
import type { Validators } from "./http.ts";

const VERSION = 1;
const FOLDER = "lists";
/** A list that is taken out of the settings may soon be put back. */
const UNUSED_KEPT_MS = 30 * 86_400_000;
const OUR_FILES = /^[\da-f]{32}\.txt(\.\w+\.tmp)?$/;

/** One state of a list. Times are in milliseconds since 1970. */
export interface Edition extends Validators {
  size: number;
  /** SHA-256, which tells an unchanged list from a host that has no validators. */
  digest: string;
  changedAt: number;
}

export class ListCopy {
  readonly path: string;
  readonly #state: StateFolder;
  readonly #name: string;
  readonly #label: string;

  /** The name is a hash, since a URL may be long and hold a secret. */
  static async of(url: string, state: StateFolder): Promise<ListCopy> {
    const hash = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(url));
    return new ListCopy(state, `${FOLDER}/${new Uint8Array(hash, 0, 16).toHex()}.txt`, labelOfList(url));
  }

  private constructor(state: StateFolder, name: string, label: string) {
    this.path = state.pathOf(name);
    this.#state = state;
    this.#name = name;
    this.#label = label;
  }

  /** Nothing if there is no copy. Throws if there is one that cannot be used. */
  read(): { edition: Edition; checkedAt: number; text: TextSource } | undefined {
    const stat = statOf(this.path);
    if (!stat) return undefined;
    const [first = new Uint8Array()] = chunksOfFile(this.path);
    const start = first.indexOf(0x0a) + 1;
    const edition = parseHeader(new TextDecoder().decode(first.subarray(0, start)));
    if (start + edition.size !== stat.size) throw new UserError("it has been cut short or edited");
    const text = { name: this.#label, size: edition.size, chunks: () => chunksOfFile(this.path, start) };
    return { edition, checkedAt: stat.mtime?.getTime() ?? edition.changedAt, text };
  }

  /** Only the server writes: a command leaves the folder as it is. */
  async write(edition: Edition, body: Body): Promise<void> {
    if (!this.#state.isHeld) return;
    const header = `# dnsd list ${VERSION} ${JSON.stringify({ source: this.#label, ...edition })}\n`;
    await this.#state.replace(
      this.#name,
      (async function* () {
        yield new TextEncoder().encode(header);
        yield* body.chunks();
      })(),
    );
  }

  async confirm(checkedAt: number): Promise<void> {
    if (this.#state.isHeld) await Deno.utime(this.path, new Date(checkedAt), new Date(checkedAt));
  }
}

function parseHeader(line: string): Edition {
  const [, version, json] = /^# dnsd list (\d+) (.*)\n$/.exec(line) ?? [];
  if (Number(version) > VERSION) throw new UserError(`it has version ${version}, and this dnsd reads up to ${VERSION}`);
  try {
    const { size, digest, changedAt, etag, lastModified } = JSON.parse(json);
    const isField = (value: unknown) => value === undefined || typeof value === "string" && !/[^ -\xff]/.test(value);
    if ([size, changedAt].every(Number.isSafeInteger) && digest && [digest, etag, lastModified].every(isField)) {
      return { size, digest, changedAt, etag, lastModified };
    }
  } catch { /* The same is said of a line that is not JSON. */ }
  throw new UserError("its first line is damaged");
}

/** Removes old copies of lists that are in use no more, and what a crash has left. No write may be under way. */
export async function removeUnusedCopies(state: StateFolder, inUse: readonly string[], now: number): Promise<void> {
  if (!statOf(state.pathOf(FOLDER))) return;
  for await (const { name } of Deno.readDir(state.pathOf(FOLDER))) {
    const path = state.pathOf(`${FOLDER}/${name}`);
    if (!OUR_FILES.test(name) || inUse.includes(path)) continue;
    const age = now - (statOf(path)?.mtime?.getTime() ?? now);
    if (name.endsWith(".tmp") || age > UNUSED_KEPT_MS) await Deno.remove(path);
  }
}
