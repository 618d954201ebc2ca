// Opens the state folder for a server.
import { reasonOf } from "../../base/fault.ts";
import { StateFolder } from "../../base/state_folder.ts";
import type { Settings } from "../../config/settings.ts";
import { ADMIN_ADDRESS_FILE, DATABASE_FILE, hasDefaultDatabase } from "../../config/state_files.ts";
import { statOf } from "../../config/text_file.ts";
import { type Endpoint, printEndpoint } from "../../config/values/endpoints.ts";
import { log } from "../../observe/log.ts";

const OPEN_TO_OTHERS = 0o077;

/** A dry run only reads, so that it works beside the server. */
export async function openState({ stateDir }: Settings, isDryRun = false): Promise<StateFolder | undefined> {
  if (!stateDir) return undefined;
  if (isDryRun) return StateFolder.at(stateDir);
  const state = await StateFolder.hold(stateDir);
  if (Deno.build.os !== "windows" && (statOf(stateDir)?.mode ?? 0) & OPEN_TO_OTHERS) {
    log.warning("other users can look into the state folder: run chmod 700 on it", { folder: stateDir });
  }
  return state;
}

/** The database to follow. The default one is made private before SQLite opens it, and a dry run may find none yet. */
export async function databaseOf(settings: Settings, state: StateFolder | undefined): Promise<string | undefined> {
  const { database } = settings;
  if (!database || !state || !hasDefaultDatabase(settings) || statOf(database)) return database;
  if (!state.isHeld) return undefined;
  await state.create(DATABASE_FILE, "");
  return database;
}

/** Lets commands find the server by its state folder, until the result is disposed of. A full disk stops no start. */
export async function noteAdminAddress(state: StateFolder, admin: Endpoint): Promise<AsyncDisposable> {
  const remove = () => Deno.remove(state.pathOf(ADMIN_ADDRESS_FILE)).catch(() => {});
  try {
    await state.replace(ADMIN_ADDRESS_FILE, `${printEndpoint(admin)}\n`);
  } catch (error) {
    log.warning("cannot note the admin port in the state folder, so commands need --admin", {
      reason: reasonOf(error),
    });
    await remove();
  }
  return { [Symbol.asyncDispose]: remove };
}
