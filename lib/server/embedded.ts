// A server inside another program.
import { printFault, UserError } from "../base/fault.ts";
import type { Layer } from "../config/layer.ts";
import { loadSettings } from "../config/load.ts";
import { SETTING_NAMES, type SettingName } from "../config/settings.ts";
import { didYouMean } from "../config/values/nearest.ts";
import { log, type LogEntry } from "../observe/log.ts";
import { shown } from "../wire/errors.ts";
import { Server } from "./control/server.ts";
import { ThisThread } from "./control/this_thread.ts";
import type { ThreadEvents } from "./control/thread.ts";
import { type CustomStage, programStage } from "./worker/program_stage.ts";

type Value = string | number | boolean;

/** The settings that only the `dnsd` program can act on. */
const PROGRAM_ONLY = ["workers", "allowNet", "logFormat"] as const;

/** The settings by their names in camel case, with values as on the command line, and two more options. */
export type ServerOptions =
  & { [Name in Exclude<SettingName, typeof PROGRAM_ONLY[number]>]?: Value | readonly Value[] }
  & {
    /** Sees each query of the clients in `clients` before dnsd's own stages do. Its answers are not cached. */
    stage?: CustomStage;
    /** Gets the log of every server in this thread. By default warnings and errors go to the console. */
    onLog?: (entry: LogEntry) => void;
  };

/** A server that is answering. */
export interface RunningServer extends AsyncDisposable {
  /** The port of the first listener, which tells what port 0 became. */
  readonly port: number;
  /** Stops listening, and resolves once the queries that were waiting have been answered. */
  close(): Promise<void>;
}

/**
 * Starts a server in the calling thread, and resolves once it is answering. It reads no variable and handles no signal.
 * Rejects with an error that names each fault in the settings and their files.
 */
export async function startServer(
  { stage, onLog = logToConsole, ...options }: ServerOptions = {},
): Promise<RunningServer> {
  const given = [layerOf(options)];
  const settings = await loadSettings(given);
  if (settings.faults.length > 0) throw new UserError(settings.faults.map(printFault).join("\n"));
  if (settings.settings.allowNet.length > 0) {
    throw new UserError("allow-net is for the dnsd program: use Deno's own flag");
  }
  log.sink = onLog;
  log.level = settings.settings.logLevel;
  const spawn = ({ zones }: ThreadEvents) =>
    new ThisThread({ zones, stage: stage && programStage(stage), exportTrace() {} });
  const server = await Server.start({ given, settings, environment: () => undefined, spawn });
  let closing: Promise<void> | undefined;
  const close = () => closing ??= server.close();
  return { port: Number(server.status().listen[0].replace(/.*:/, "")), close, [Symbol.asyncDispose]: close };
}

function layerOf(options: Record<string, Value | readonly Value[] | undefined>): Layer {
  const names: string[] = SETTING_NAMES.filter((name) => !PROGRAM_ONLY.some((each) => each === name));
  const layer: Layer = { values: new Map([["workers", [{ text: "1", place: "" }]]]), folder: "", place: "" };
  for (const [name, value] of Object.entries(options)) {
    if (!names.includes(name)) throw new UserError(`${shown(name)} is not an option: ${didYouMean(name, names)}`);
    if (value !== undefined) {
      layer.values.set(name, [value].flat().map((each) => ({ text: String(each), place: name })));
    }
  }
  return layer;
}

function logToConsole({ level, message, fields }: LogEntry): void {
  if (level === "warning" || level === "error") console.error(`dnsd: ${message}`, fields);
}
