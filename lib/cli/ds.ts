// `dnsd ds`: the DS records of a zone that we sign, for its parent.
import { UsageError } from "../base/fault.ts";
import { StateFolder } from "../base/state_folder.ts";
import { zoneName } from "../config/values/authority.ts";
import { printDs } from "../dnssec/signing/zone_keys.ts";
import { KeyFile } from "../server/signing/key_files.ts";
import { ValueError } from "../wire/errors.ts";
import type { WireName } from "../wire/name.ts";
import type { Command } from "./invocation.ts";

export const ds: Command = async ({ operands, settings: { settings: { stateDir } } }) => {
  if (operands.length !== 1 || !stateDir) throw new UsageError("write: dnsd ds ZONE --state-dir DIR");
  const file = new KeyFile(StateFolder.at(stateDir), originOf(operands[0]));
  if (file.isNew && await file.make()) console.error("%s", `dnsd: made a new key in ${file.path}: back it up`);
  console.log("%s", printDs(file.read()).join("\n"));
  return 0;
};

function originOf(text: string): WireName {
  try {
    return zoneName.parse(text.trim(), "");
  } catch (error) {
    throw error instanceof ValueError ? new UsageError(error.message) : error;
  }
}
