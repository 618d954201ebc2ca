// The control thread's part in `--sign`: it makes and reads the keys, and keeps watch on what conflicts with them.
import { printFault, reasonOf, UserError } from "../../base/fault.ts";
import type { StateFolder } from "../../base/state_folder.ts";
import { hasDefaultDatabase } from "../../config/state_files.ts";
import { printDs, type ZoneKeys } from "../../dnssec/signing/zone_keys.ts";
import type { SharedRecords } from "../../local/mod.ts";
import { log } from "../../observe/log.ts";
import type { RecordStore } from "../../store/mod.ts";
import { bytesAsKey, equalBytes } from "../../wire/bytes.ts";
import type { WireName } from "../../wire/name.ts";
import { printName } from "../../wire/text/names.ts";
import { report } from "../loading/configuration.ts";
import { absentZones, dataConflicts, type Served } from "./conflicts.ts";
import { KeyFile } from "./key_files.ts";

/** The look for conflicts can take a pass over the database's names, so writes share one. */
const CHECK_AFTER_MS = 1000;

export interface SigningParts {
  state: StateFolder;
  store: RecordStore | undefined;
  served(): Served;
}

export class Signing implements Disposable {
  readonly #parts: SigningParts;
  readonly #files: KeyFile[];
  readonly #keys = new Map<KeyFile, ZoneKeys>();
  /** The database, if other servers may have it too. */
  readonly #shared: RecordStore | undefined;
  #database: SharedRecords | undefined;
  #conflicts = new Set<string>();
  #timer: ReturnType<typeof setTimeout> | undefined;

  /** Throws a `UserError` for whatever would make a zone bogus. A dry run leaves a zone without a key unsigned. */
  static async start(parts: SigningParts, database?: SharedRecords): Promise<Signing> {
    const conflicts = dataConflicts(parts.served(), database);
    if (conflicts.length > 0) throw new UserError(conflicts.map(printFault).join("\n"));
    report(absentZones(parts.served(), database));
    const signing = new Signing(parts);
    signing.#database = database;
    for (const file of signing.#files) await signing.#open(file);
    return signing;
  }

  private constructor(parts: SigningParts) {
    const { settings } = parts.served();
    const origins = new Map(settings.sign.map((origin) => [bytesAsKey(origin), origin]));
    this.#parts = parts;
    this.#files = [...origins.values()].map((origin) => new KeyFile(parts.state, origin));
    this.#shared = parts.state.isHeld && !hasDefaultDatabase(settings) ? parts.store : undefined;
  }

  get keys(): ZoneKeys[] {
    return [...this.#keys.values()];
  }

  /** The files whose change calls for a reload. */
  get paths(): string[] {
    return this.#files.map(({ path }) => path);
  }

  /** The records for the parent of a zone that we sign. */
  dsOf(origin: WireName): string[] | undefined {
    const keys = this.#keys.values().find((each) => equalBytes(each.origin, origin));
    return keys && printDs(keys);
  }

  /** Reads the keys again, and returns the faults. A zone whose file has one keeps the keys that it had. */
  async reload(): Promise<string[]> {
    this.#reportConflicts();
    const faults: string[] = [];
    for (const [file, old] of this.#keys) {
      try {
        const next = file.read();
        if (!old.keys.some(({ dnskey }) => equalBytes(dnskey, next.keys[0].dnskey))) {
          throw new UserError(
            `${file.path}:1: the first key signs, and validators do not know this one yet: put it after the old one`,
          );
        }
        if (String(printDs(next)) === String(printDs(old))) continue;
        this.#keys.set(file, next);
        log.info("a zone's keys have changed", { zone: printName(file.origin), ds: printDs(next) });
        await this.#tellOtherServers(next);
      } catch (error) {
        if (!(error instanceof UserError)) throw error;
        faults.push(error.message);
      }
    }
    return faults;
  }

  databaseChanged(database: SharedRecords): void {
    this.#database = database;
    this.#timer ??= setTimeout(() => {
      this.#timer = undefined;
      this.#reportConflicts();
    }, CHECK_AFTER_MS);
  }

  [Symbol.dispose](): void {
    clearTimeout(this.#timer);
  }

  #reportConflicts(): void {
    const conflicts = dataConflicts(this.#parts.served(), this.#database);
    report(conflicts.filter((each) => !this.#conflicts.has(printFault(each))));
    this.#conflicts = new Set(conflicts.map(printFault));
  }

  async #open(file: KeyFile): Promise<void> {
    const { state } = this.#parts;
    if (!state.isHeld && file.isNew) return;
    if (file.isNew && await this.#shared?.signedZones.has(file.origin)) throw otherKey(file);
    const isMade = state.isHeld && await file.make();
    const keys = file.read();
    if (!await this.#tellOtherServers(keys)) throw otherKey(file);
    this.#keys.set(file, keys);
    if (!isMade) return;
    const fields = { zone: printName(file.origin), file: file.path, ds: printDs(keys) };
    log.warning("made a new key: back up its file, and give the DS to the zone's parent", fields);
  }

  /** False if they sign with none of these keys. */
  async #tellOtherServers(keys: ZoneKeys): Promise<boolean> {
    try {
      return await this.#shared?.signedZones.claim(keys.origin, keys.keys.map(({ dnskey }) => dnskey)) ?? true;
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      log.warning("cannot note a zone's keys in the database", {
        zone: printName(keys.origin),
        reason: reasonOf(error),
      });
      return true;
    }
  }
}

function otherKey({ origin, path }: KeyFile): UserError {
  return new UserError(
    `${printName(origin)} has been signed with a key that is not in ${path}: copy that file from another server or a ` +
      "backup, or delete the zone's row from the database's table dnsd_signed_zones to start again with a new key",
  );
}
