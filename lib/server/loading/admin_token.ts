// The admin token: the one that is set, or else one that the server makes in its state folder.
import { reasonOf, UserError } from "../../base/fault.ts";
import { pathIn, type StateFolder } from "../../base/state_folder.ts";
import type { Settings } from "../../config/settings.ts";
import { TOKEN_FILE } from "../../config/state_files.ts";
import { readText, statOf } from "../../config/text_file.ts";
import { log } from "../../observe/log.ts";

const MAX_TOKEN_FILE_LENGTH = 4096;
const TOKEN_BYTES = 16;

/** The token with which a command calls the server that has these settings. */
export function adminTokenOf({ adminToken, adminTokenFile, stateDir }: Settings): string | undefined {
  const made = stateDir && pathIn(stateDir, TOKEN_FILE);
  const path = adminTokenFile ?? (made && statOf(made) ? made : undefined);
  return adminToken ?? (path && readToken(path));
}

export function readToken(path: string): string {
  const token = readText(path, MAX_TOKEN_FILE_LENGTH).trim();
  if (/^[!-~]+$/.test(token)) return token;
  throw new UserError(
    `${path}:1: is not a token: write one line of ASCII without spaces, such as 32 random hex digits`,
  );
}

/** The token's file in the state folder. A server makes it whenever it is missing, so deleting it changes the token. */
export async function tokenFileIn(state: StateFolder | undefined): Promise<string | undefined> {
  if (!state) return undefined;
  const file = state.pathOf(TOKEN_FILE);
  if (statOf(file)) return file;
  if (!state.isHeld) return undefined;
  try {
    await state.create(TOKEN_FILE, `${crypto.getRandomValues(new Uint8Array(TOKEN_BYTES)).toHex()}\n`);
  } catch (error) {
    throw new UserError(`cannot write the admin token to ${file}: ${reasonOf(error)}`);
  }
  log.info("made an admin token", { file });
  return file;
}
