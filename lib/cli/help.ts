// `dnsd --help`, from the table of settings.
import { isList, keyOf, type Setting, SETTING_GROUPS } from "../config/settings.ts";

const WIDTH = 100;
const FLAG_WIDTH = 32;

export const SUMMARY = "A DNS server that blocks, forwards or resolves from the root, and serves your own names.";

export const USAGE: readonly (readonly [string, string])[] = [
  ["dnsd [flags]", "serve"],
  ["dnsd check [flags]", "load every setting and file, and report all faults"],
  ["dnsd explain NAME [TYPE] [flags]", "resolve one query and show each step; --client IP, --json"],
  ["dnsd preview [flags]", "which names in the history these settings would block or let through; --json"],
  ["dnsd records add|remove 'RECORD'", "with --database; also: list, import ZONEFILE, export"],
  ["dnsd status [flags]", "show a running server, found by --admin or --config; --json"],
  ["dnsd reload [flags]", "have it read its settings and files again"],
  ["dnsd flush [NAME] [flags]", "empty its cache, or remove one name; --subtree"],
  ["dnsd allow NAME… [flags]", "allow names and those below them, whatever lists say; --view NAME"],
  ["dnsd block NAME… [flags]", "block them; --view NAME"],
  ["dnsd rules [remove NAME…] [flags]", "list those rules, or remove some; --view NAME, --json"],
  ["dnsd pause TIME [flags]", "stop blocking for a time; --view NAME"],
  ["dnsd resume [flags]", "end the pause; --view NAME"],
  ["dnsd ds ZONE --state-dir DIR", "the DS record of a zone of --sign, for its parent"],
  ["dnsd --help | --version", ""],
];

export const EXAMPLES: readonly string[] = [
  "dnsd --resolver 1.1.1.1",
  "dnsd --record 'app.test A 10.0.0.5' --resolver system",
  "dnsd --listen 0.0.0.0:53 --resolver tls://9.9.9.9#dns.quad9.net --block ads.txt",
  "dnsd --zone home.zone --forward corp.example=10.0.0.53 --admin 127.0.0.1:8053",
  "dnsd explain app.test --config dnsd.toml",
  "dnsd pause 5m --config dnsd.toml",
];

export function helpText(): string {
  const groups = Object.entries(SETTING_GROUPS).map(([group, settings]) => {
    const rows = Object.entries<Setting>(settings).filter(([, setting]) => !setting.secret);
    return `${group}:\n${rows.map(([name, setting]) => row(flagOf(name, setting), describe(setting))).join("\n")}`;
  });
  return [
    SUMMARY,
    `Usage:\n${USAGE.map(([words, meaning]) => `  ${words.padEnd(34)}${meaning}`.trimEnd()).join("\n")}`,
    `Examples:\n${EXAMPLES.map((example) => `  ${example}`).join("\n")}`,
    ...groups,
    wrap(
      "An UPSTREAM is 1.1.1.1, [2606:4700::1111]:53, tcp://ADDR, tls://ADDR#NAME, quic://ADDR#NAME, " +
        "https://HOST/dns-query or json+http://HOST/PATH. A TIME is seconds, or as in 90s, 1h30m and 7d. " +
        "Each flag is also a key in the file of --config, and a " +
        "variable such as DNS_SERVER_POOL_SIZE. A flag beats a variable, which beats the file. " +
        "The admin token is DNS_SERVER_ADMIN_TOKEN.",
      WIDTH,
    ).join("\n"),
  ].join("\n\n");
}

/** A switch that is on by default is shown as the flag that turns it off. */
export function flagOf(name: string, { kind, short, default: preset }: Setting): string {
  const flag = `--${!kind.placeholder && preset === "true" ? "no-" : ""}${keyOf(name)}`;
  return `${short ? `-${short}, ` : ""}${flag} ${kind.placeholder}`.trimEnd();
}

function describe(setting: Setting): string {
  const { kind, help, default: preset = [], defaultHelp = [preset].flat().join(", ") } = setting;
  if (!kind.placeholder) return preset === "true" ? `do not ${help}` : help;
  const notes = [kind.choices?.join(", "), isList(setting) && "repeats", defaultHelp && `default: ${defaultHelp}`];
  return notes.some(Boolean) ? `${help} (${notes.filter(Boolean).join("; ")})` : help;
}

function row(flag: string, text: string): string {
  return `  ${flag}`.padEnd(FLAG_WIDTH) + wrap(text, WIDTH - FLAG_WIDTH).join(`\n${" ".repeat(FLAG_WIDTH)}`);
}

function wrap(text: string, width: number): string[] {
  return [...text.matchAll(new RegExp(`\\S.{0,${width - 1}}(?=\\s|$)`, "g"))].map(([line]) => line);
}
