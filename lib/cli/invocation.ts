// What every command starts from.
import { printFault, UsageError, UserError } from "../base/fault.ts";
import type { CommandLine } from "../config/flags.ts";
import type { Layer } from "../config/layer.ts";
import type { LoadedSettings } from "../config/load.ts";
import type { Environment } from "../config/variables.ts";

export type Signal = "SIGHUP" | "SIGINT" | "SIGTERM";

/** What depends on the thread in which a command runs. */
export interface Surroundings {
  onSignal(signal: Signal, act: () => void): void;
  /** Whether `--allow-net` is in force already. */
  isNarrowed: boolean;
}

export interface Invocation extends Surroundings {
  /** The words after the command's name. */
  operands: string[];
  flags: CommandLine["flags"];
  /** The flags and the variables. */
  given: Layer[];
  settings: LoadedSettings;
  environment: Environment;
}

/** Resolves to the exit status. */
export type Command = (invocation: Invocation) => Promise<number>;

/** A mistake in the flags or variables is wrong usage, and one in the file is a failure. */
export function throwIfFaulty({ faults }: LoadedSettings): void {
  if (faults.length === 0) return;
  const message = faults.map(printFault).join("\n");
  throw faults.every(({ place }) => /^(--|DNS_SERVER_|$)/.test(place))
    ? new UsageError(message)
    : new UserError(message);
}
