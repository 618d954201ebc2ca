// The command line. This is the only file that knows the flag parser.
import { parseArgs } from "node:util";
import { UsageError } from "../base/fault.ts";
import type { Layer } from "./layer.ts";
import { didYouMean } from "./values/nearest.ts";
import { keyOf, SETTING_NAMES, SETTINGS, variableOf } from "./settings.ts";

export interface CommandLine {
  /** The words that are not flags: the command and its arguments. */
  words: string[];
  /** Settings, and the flags below, by name. */
  flags: Layer;
}

/** Flags that steer a command, and are not settings. */
const COMMAND_FLAGS = {
  help: { type: "boolean", short: "h" },
  version: { type: "boolean", short: "V" },
  json: { type: "boolean" },
  client: { type: "string" },
  view: { type: "string" },
  subtree: { type: "boolean" },
} as const;

export function parseCommandLine(args: readonly string[]): CommandLine {
  const options: Record<string, { type: "boolean" | "string"; short?: string }> = { ...COMMAND_FLAGS };
  for (const name of SETTING_NAMES) {
    const { kind, short, secret } = SETTINGS[name];
    if (secret) continue;
    options[keyOf(name)] = { type: kind.placeholder ? "string" : "boolean", ...short && { short } };
    if (!kind.placeholder) options[`no-${keyOf(name)}`] = { type: "boolean" };
  }
  const line: CommandLine = { words: [], flags: { values: new Map(), folder: "", place: "" } };
  // Not strict, since the parser's own messages name no remedy. `deno task start -- …` passes its `--` on.
  const words = args.slice(args[0] === "--" ? 1 : 0);
  const { tokens } = parseArgs({ args: words, options, strict: false, tokens: true });
  for (const token of tokens) {
    if (token.kind === "positional") line.words.push(token.value);
    if (token.kind !== "option") continue;
    if (Object.hasOwn(options, words[token.index].slice(1))) {
      throw new UsageError(`${words[token.index]} is not a flag: write -${words[token.index]}`);
    }
    const key = token.name.replace(/^no-/, "");
    const name = SETTING_NAMES.find((each) => keyOf(each) === key);
    if (!Object.hasOwn(options, token.name)) {
      const remedy = name && SETTINGS[name].secret
        ? `other users could read it there, so set ${variableOf(name)}`
        : didYouMean(token.rawName, Object.keys(options).map((each) => `--${each}`));
      throw new UsageError(`${token.rawName} is not a flag: ${remedy}`);
    }
    const lacksValue = token.value === undefined || !token.inlineValue && token.value.startsWith("--");
    if (options[token.name].type === "string" && lacksValue) {
      const placeholder = name ? SETTINGS[name].kind.placeholder : key === "view" ? "NAME" : "IP";
      throw new UsageError(`${token.rawName} needs a value: ${placeholder}`);
    }
    if (key !== token.name && token.value !== undefined) throw new UsageError(`${token.rawName} takes no value`);
    const written = line.flags.values.get(name ?? key) ?? [];
    written.push({ text: token.value ?? String(key === token.name), place: `--${token.name}` });
    line.flags.values.set(name ?? key, written);
  }
  return line;
}
