// The keys of the zones that we sign, in the state folder: `keys/ZONE.pem`, and `signed/ZONE`, which tells a key that
// is lost from one that was never made.
import { reasonOf, UserError } from "../../base/fault.ts";
import { fileStemOf, type StateFolder } from "../../base/state_folder.ts";
import { readText, statOf } from "../../config/text_file.ts";
import { generateKey, parseKeys, type ZoneKeys } from "../../dnssec/signing/zone_keys.ts";
import type { WireName } from "../../wire/name.ts";
import { printName } from "../../wire/text/names.ts";

const MAX_FILE_LENGTH = 16 * 1024;

export class KeyFile {
  readonly origin: WireName;
  readonly path: string;
  readonly #state: StateFolder;
  readonly #names: { key: string; mark: string };

  constructor(state: StateFolder, origin: WireName) {
    const stem = fileStemOf(origin);
    this.#names = { key: `keys/${stem}.pem`, mark: `signed/${stem}` };
    this.#state = state;
    this.origin = origin;
    this.path = state.pathOf(this.#names.key);
  }

  /** Whether the zone has never had a key here. */
  get isNew(): boolean {
    return !statOf(this.path) && !statOf(this.#state.pathOf(this.#names.mark));
  }

  /** Throws a `UserError` if the file is missing or broken. */
  read(): ZoneKeys {
    if (!statOf(this.path)) {
      throw new UserError(
        `${this.path}: the key of ${printName(this.origin)} is missing, and a new one would not match the parent's ` +
          `DS: restore it, or remove ${this.#state.pathOf(this.#names.mark)} to start again with a new key`,
      );
    }
    return { origin: this.origin, keys: parseKeys(readText(this.path, MAX_FILE_LENGTH), this.path) };
  }

  /** Makes a key if the zone is new, and tells if it did. Of processes that try at once, all end with the same key. */
  async make(): Promise<boolean> {
    try {
      const isMade = this.isNew && await this.#state.create(this.#names.key, generateKey());
      if (statOf(this.#state.pathOf(this.#names.mark))) return isMade;
      await this.#state.create(this.#names.mark, "While this file exists, dnsd makes no new key for this zone.\n");
      return isMade;
    } catch (error) {
      if (error instanceof UserError) throw error;
      throw new UserError(`cannot keep the key of ${printName(this.origin)} in ${this.path}: ${reasonOf(error)}`);
    }
  }
}
