// `dnsd check`: loads every setting and file, reports all that is wrong, and opens no socket.
import { dirname } from "node:path";
import { distinct, type Fault, printFault, UserError } from "../base/fault.ts";
import { StateFolder } from "../base/state_folder.ts";
import type { LoadedSettings } from "../config/load.ts";
import { hasDefaultDatabase } from "../config/state_files.ts";
import { unknownVariables } from "../config/variables.ts";
import { statOf } from "../local/files/paths.ts";
import { LiveRecords } from "../local/mod.ts";
import { tracingShare, tracingWarnings } from "../observe/tracing/tracing.ts";
import { cannotWrite, Files, requireWritable } from "../server/loading/files.ts";
import { signingFaults } from "../server/signing/check.ts";
import { isDatabaseUrl, openStore } from "../store/mod.ts";
import { Type } from "../wire/records/types.ts";
import { type Command, throwIfFaulty } from "./invocation.ts";

export const check: Command = async ({ settings: loaded, environment }) => {
  const { settings, valuePlaces } = loaded;
  const state = await checkState(loaded);
  const { faults, warnings, counts, local, subscriptions } = await new Files(state.folder).load(settings, valuePlaces);
  const records = settings.sign.length > 0 ? new LiveRecords() : undefined;
  faults.push(...state.faults);
  warnings.push(...state.warnings);
  for (const { url, label, isComplete } of subscriptions.values()) {
    const message = `${label} is not checked, since no server has downloaded it into --state-dir`;
    if (!isComplete) warnings.push({ place: valuePlaces.get(url) ?? "", message });
  }
  if (settings.database && isDatabaseUrl(settings.database)) {
    warnings.push({ place: "--database", message: "PostgreSQL is not checked, since that takes a connection" });
  } else if (settings.database && !statOf(settings.database)) {
    if (!hasDefaultDatabase(settings)) {
      faults.push(...await cannotWrite("the database", settings.database, valuePlaces));
    }
  } else if (settings.database) await checkDatabase(settings.database, { faults, counts, records });
  if (records && state.folder) faults.push(...signingFaults({ settings, local }, state.folder, records.shared));
  warnings.push(...loaded.warnings, ...unknownVariables(), ...tracingWarnings(environment));
  for (const warning of warnings) console.error("%s", `${printFault(warning)} (warning)`);
  if (faults.length === 0) throwIfFaulty(loaded);
  const all = distinct([...loaded.faults, ...faults]);
  for (const fault of all) console.error("%s", printFault(fault));
  if (all.length > 0) throw new UserError(counted(all.length, "fault"));
  tracingShare(environment);
  const parts = [
    counted(counts.zones, "zone"),
    counted(counts.records, "record"),
    counted(counts.blockRules, "block rule"),
  ];
  if (counts.skippedLines > 0) parts.push(`${counted(counts.skippedLines, "line")} skipped`);
  console.log(`OK: ${parts.join(", ")}`);
  return 0;
};

/** The folder often belongs to a service's user, so being shut out of it is only a warning. */
async function checkState({ settings: { stateDir }, places: { stateDir: place = "" } }: LoadedSettings) {
  const found: { folder?: StateFolder; faults: Fault[]; warnings: Fault[] } = { faults: [], warnings: [] };
  if (!stateDir) return found;
  try {
    found.folder = StateFolder.at(stateDir);
    let nearest = stateDir;
    while (!statOf(nearest) && nearest !== dirname(nearest)) nearest = dirname(nearest);
    await requireWritable(nearest);
  } catch (error) {
    if (error instanceof UserError && !(error.cause instanceof Deno.errors.PermissionDenied)) {
      found.faults.push({ place, message: error.message });
    } else found.warnings.push({ place, message: `this user cannot write the state folder ${stateDir}` });
  }
  return found;
}

/** Adds its zones and its good records to `counts`, and those records to `records`. */
async function checkDatabase(
  path: string,
  { faults, counts, records }: { faults: Fault[]; counts: { zones: number; records: number }; records?: LiveRecords },
): Promise<void> {
  try {
    await using stack = new AsyncDisposableStack();
    const store = stack.adopt(await openStore(path, { readOnly: true }), (each) => each.close());
    const fault = (each: Fault) => faults.push(each);
    await store.load({
      replace(name, rows) {
        records?.replace(name, rows);
        counts.records += rows.length;
        if (rows.some(({ type }) => type === Type.SOA)) counts.zones++;
      },
      fault,
      reset() {},
      async publish() {},
    });
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    faults.push({ place: "", message: error.message });
  }
}

function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}
