// What `dnsd check` says of `--sign`, beyond the conflicts among files. It makes no key.
import { type Fault, UserError } from "../../base/fault.ts";
import type { StateFolder } from "../../base/state_folder.ts";
import type { SharedRecords } from "../../local/mod.ts";
import { dataConflicts, type Served } from "./conflicts.ts";
import { KeyFile } from "./key_files.ts";

export function* signingFaults(served: Served, state: StateFolder, database: SharedRecords): Generator<Fault> {
  yield* dataConflicts(served, database);
  for (const file of served.settings.sign.map((origin) => new KeyFile(state, origin))) {
    try {
      if (!file.isNew) file.read();
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      yield { place: "", message: error.message };
    }
  }
}
