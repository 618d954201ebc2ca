// From the words that a user typed to a command, and from its errors to one clear message.
import manifest from "../../deno.json" with { type: "json" };
import { UsageError, UserError } from "../base/fault.ts";
import { type CommandLine, parseCommandLine } from "../config/flags.ts";
import { loadSettings } from "../config/load.ts";
import { withLookalike } from "../config/values/lookalikes.ts";
import { didYouMean } from "../config/values/nearest.ts";
import { processEnvironment, readVariables } from "../config/variables.ts";
import { shown } from "../wire/errors.ts";
import { type Command, type Surroundings, throwIfFaulty } from "./invocation.ts";

/** Each is loaded only when it is run. */
const COMMANDS: Readonly<Record<string, () => Promise<Command>>> = {
  serve: async () => (await import("./serve.ts")).serve,
  check: async () => (await import("./check.ts")).check,
  ds: async () => (await import("./ds.ts")).ds,
  explain: async () => (await import("./explain.ts")).explain,
  preview: async () => (await import("./preview.ts")).preview,
  records: async () => (await import("./records.ts")).records,
  status: async () => (await import("./control/operations.ts")).status,
  reload: async () => (await import("./control/operations.ts")).reload,
  flush: async () => (await import("./control/operations.ts")).flush,
  allow: async () => (await import("./control/rules.ts")).allow,
  block: async () => (await import("./control/rules.ts")).block,
  rules: async () => (await import("./control/rules.ts")).rules,
  pause: async () => (await import("./control/rules.ts")).pause,
  resume: async () => (await import("./control/rules.ts")).resume,
};

/** The flags that are not settings, and the commands that take them. */
const COMMAND_FLAGS = {
  json: ["explain", "preview", "status", "rules"],
  client: ["explain"],
  view: ["allow", "block", "rules", "pause", "resume"],
  subtree: ["flush"],
};

const MAIN_THREAD: Surroundings = {
  isNarrowed: false,
  onSignal(signal, act) {
    if (Deno.build.os !== "windows" || signal === "SIGINT") Deno.addSignalListener(signal, act);
  },
};

/** Resolves to the exit status: 1 for a failure, and 2 for wrong usage. */
export async function main(args: readonly string[], surroundings: Surroundings = MAIN_THREAD): Promise<number> {
  try {
    return await run(args, surroundings);
  } catch (error) {
    // Deno's own message for a missing permission names the flag.
    if (!(error instanceof UserError || error instanceof Deno.errors.NotCapable)) throw error;
    console.error("%s", error.message.replace(/^/gm, "dnsd: "));
    return error instanceof UsageError ? 2 : 1;
  }
}

async function run(args: readonly string[], surroundings: Surroundings): Promise<number> {
  const line = namingLookalikes(args, () => parseCommandLine(args));
  const { words: [name = "serve", ...operands], flags } = line;
  if (flags.values.has("help") || name === "help") return print((await import("./help.ts")).helpText());
  if (flags.values.has("version") || name === "version") return print(`dnsd ${manifest.version}`);
  namingLookalikes(args, () => checkUsage(name, line));
  const environment = processEnvironment;
  const given = [flags, readVariables(environment)];
  const settings = await loadSettings(given);
  // `check` goes on, to report the faults of the other files too.
  if (name !== "check") throwIfFaulty(settings);
  if (name !== "check" && settings.settings.allowNet.length > 0 && !surroundings.isNarrowed) {
    return (await import("./narrow.ts")).runNarrowed(args, settings.settings, surroundings);
  }
  return (await COMMANDS[name]())({ ...surroundings, operands, flags, given, settings, environment });
}

/** A pasted quote, space or dash changes how the shell splits words, so the error may be about another word. */
function namingLookalikes<Result>(args: readonly string[], read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    throw error instanceof UsageError ? new UsageError(withLookalike(error.message, args.join(" "))) : error;
  }
}

function checkUsage(name: string, { words, flags }: CommandLine): void {
  if (!Object.hasOwn(COMMANDS, name)) {
    const remedy = remedyForStray(name, words) ?? didYouMean(name, Object.keys(COMMANDS));
    throw new UsageError(`${shown(name)} is not a command: ${remedy}`);
  }
  if ((name === "serve" || name === "check") && words.length > 1) {
    throw new UsageError(
      `${shown(words[1])} is not a flag: ${remedyForStray(words[1], words.slice(1)) ?? "see dnsd --help"}`,
    );
  }
  for (const [flag, commands] of Object.entries(COMMAND_FLAGS)) {
    if (!flags.values.has(flag) || commands.includes(name)) continue;
    throw new UsageError(
      `--${flag} is a flag of dnsd ${commands.join(", ").replace(/, (\w+)$/, " and $1")} alone: leave it out`,
    );
  }
}

function remedyForStray(word: string, strays: string[]): string | undefined {
  if (/^(true|false|yes|no|on|off)$/i.test(word)) return "a switch takes no value, as in --cache and --no-cache";
  if (/\.(toml|conf)$/i.test(word)) return "a settings file goes after --config";
  if (/^[a-z]{4,}$/.test(word)) return undefined;
  return strays.length > 1
    ? "put quotes around a value that has spaces or a *"
    : "repeat a flag for each of its values";
}

function print(text: string): number {
  console.log("%s", text);
  return 0;
}
