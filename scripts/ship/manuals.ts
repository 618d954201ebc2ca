// The man page, the shells' completions and the commented settings file, from the table of settings.
import manifest from "../../deno.json" with { type: "json" };
import { EXAMPLES, flagOf, SUMMARY, USAGE } from "../../lib/cli/help.ts";
import { isList, keyOf, type Setting, SETTING_GROUPS, SETTINGS } from "../../lib/config/settings.ts";
import { template } from "./script.ts";

const COMMANDS = USAGE.flatMap(([words]) => /^dnsd ([a-z]+)/.exec(words)?.[1] ?? []).join(" ");

const FLAGS = Object.entries(SETTINGS).filter(([, { secret }]) => !secret).map(([name, setting]) => ({
  ...setting,
  long: flagOf(name, setting).replace(/.*--(\S+).*/, "$1"),
  help: helpOf(setting),
  takesFile: setting.kind.placeholder.includes("FILE"),
}));

function helpOf({ kind, help, default: preset }: Setting): string {
  return !kind.placeholder && preset === "true" ? `do not ${help}` : help;
}

function eachGroup(heading: (group: string) => string, entry: (name: string, setting: Setting) => string): string {
  return Object.entries(SETTING_GROUPS).flatMap(([group, settings]) => [
    heading(group),
    ...Object.entries<Setting>(settings).filter(([, { secret }]) => !secret).map((row) => entry(...row)),
  ]).filter(Boolean).join("\n");
}

/** Each by its path below the prefix. A system's zsh looks in another folder for packages than for local installs. */
export function manuals(zshFolder = "site-functions"): Record<string, string> {
  return {
    "share/man/man1/dnsd.1": manPage(),
    "share/bash-completion/completions/dnsd": bash(),
    [`share/zsh/${zshFolder}/_dnsd`]: zsh(),
    "share/fish/vendor_completions.d/dnsd.fish": fish(),
  };
}

/** The unit's `StateDirectory`. It is set in the file and not in the unit, so that commands find it by `--config`. */
const STATE_DIR = "/var/lib/dnsd";

export function settingsFile(): string {
  const entry = (name: string, setting: Setting) => {
    if (name === "config") return "";
    const { kind, help, default: preset = isList(setting) ? [] : "", defaultHelp } = setting;
    const shown = /^(\d+|true|false)$/.test(String(preset)) ? preset : JSON.stringify(preset);
    const notes = kind.choices?.join(", ") ?? defaultHelp ?? kind.placeholder;
    const line = name === "stateDir" ? `${keyOf(name)} = "${STATE_DIR}"` : `# ${keyOf(name)} = ${shown}`;
    return `\n## ${help}${notes && ` (${notes})`}\n${line}`;
  };
  return template("dnsd.toml", { SETTINGS: eachGroup((group) => `\n#### ${group}`, entry) });
}

function manPage(): string {
  const roff = (text: string) => `\\&${text.replaceAll("-", "\\-").replaceAll("'", "\\(aq").replaceAll("…", "...")}`;
  const item = (term: string, text: string) => `.TP\n.B ${roff(term)}\n${roff(text)}`;
  const option = (name: string, setting: Setting) => {
    const { kind, default: preset = [], defaultHelp = [preset].flat().join(", ") } = setting;
    const notes = [kind.choices?.join(", "), isList(setting) && "repeats"];
    if (kind.placeholder && defaultHelp) notes.push(`default: ${defaultHelp}`);
    return item(flagOf(name, setting), [helpOf(setting), ...notes.filter(Boolean)].join("; "));
  };
  return template("dnsd.1", {
    VERSION: manifest.version,
    SUMMARY,
    USAGE: USAGE.map(([words, meaning]) => item(words, meaning)).join("\n"),
    OPTIONS: eachGroup((group) => `.SS ${group}`, option),
    EXAMPLES: EXAMPLES.map(roff).join("\n"),
  });
}

function bash(): string {
  const cases = FLAGS.filter(({ kind }) => kind.placeholder).map(({ long, short, kind, takesFile }) => {
    const offer = takesFile ? "compopt -o default" : `words='${kind.choices?.join(" ") ?? ""}'`;
    return `    --${long}${short ? `|-${short}` : ""}) ${offer} ;;`;
  });
  const flags = FLAGS.map(({ long }) => `--${long}`).join(" ");
  return template("completion.bash", { CASES: cases.join("\n"), WORDS: `${COMMANDS} ${flags}` });
}

function zsh(): string {
  const lines = FLAGS.flatMap((flag) => {
    const { long, short, kind, help, takesFile } = flag;
    const offer = takesFile ? "_files" : kind.choices ? `(${kind.choices.join(" ")})` : " ";
    const rest = `[${help.replace(/[[\]:]/g, "\\$&")}]${kind.placeholder && `:${long}:${offer}`}`;
    return [`--${long}`, ...short ? [`-${short}`] : []].map((name) =>
      `'${isList(flag) ? "*" : ""}${name}${rest.replaceAll("'", `'\\''`)}'`
    );
  });
  const others = [
    "--help",
    "--version",
    "--json",
    "--subtree",
    "'--client:IP: '",
    "'--view:NAME: '",
    `'1:command:(${COMMANDS})'`,
    "'*:word:_files'",
  ];
  return `#compdef dnsd\n${["_arguments", ...lines, ...others].join(" \\\n  ")}\n`;
}

function fish(): string {
  const lines = FLAGS.map(({ long, short, kind, help, takesFile }) => {
    const offer = takesFile ? " -rF" : kind.placeholder && ` -xa '${kind.choices?.join(" ") ?? ""}'`;
    return `-l ${long}${short ? ` -s ${short}` : ""}${offer} -d '${help.replaceAll("'", "\\'")}'`;
  });
  const others = [
    `-n __fish_use_subcommand -fa '${COMMANDS}'`,
    "-l help",
    "-l version",
    "-l json",
    "-l subtree",
    "-l client -x",
    "-l view -x",
  ];
  return [...lines, ...others].map((line) => `complete -c dnsd ${line}\n`).join("");
}
