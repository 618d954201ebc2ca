// The settings that default to a file in the state folder.
import { pathIn } from "../base/state_folder.ts";
import type { Settings } from "./settings.ts";

export const DATABASE_FILE = "dnsd.db";
export const TOKEN_FILE = "admin-token";
/** Where the running server's admin port is, as one `ADDR:PORT` line. */
export const ADMIN_ADDRESS_FILE = "admin-address";

export function defaultDatabase({ stateDir }: Pick<Settings, "stateDir">): string | undefined {
  return stateDir && pathIn(stateDir, DATABASE_FILE);
}

/** Such a database is missing until a server has run or a record was added, which is no fault. */
export function hasDefaultDatabase(settings: Pick<Settings, "stateDir" | "database">): boolean {
  return settings.database !== undefined && settings.database === defaultDatabase(settings);
}
