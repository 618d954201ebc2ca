// The kinds of value that settings take. Flags, variables and the file all come here as text.
import { redactUrl } from "../../base/secrets.ts";
import { shown, ValueError } from "../../wire/errors.ts";
import { foldName, type WireName } from "../../wire/name.ts";
import { parseName, toAsciiName } from "../../wire/text/names.ts";
import { statOf } from "../text_file.ts";
import { atEveryComma, betweenFiles, betweenRoutes, betweenUpstreams } from "./commas.ts";
import { parseUpstream, ROOT_UPSTREAM, type UpstreamSpec } from "./endpoints.ts";
import { lookalikeIn } from "./lookalikes.ts";
import { isIpText } from "./network.ts";

export interface Kind<Value> {
  /** Its name in `--help`. A switch, which takes no value, has none. */
  readonly placeholder: string;
  /** Every value that it takes, where those are few. */
  readonly choices?: readonly string[];
  /** Throws a `ValueError`. `folder` is where a relative path starts: "" or a path that ends in a separator. */
  parse(text: string, folder: string): Value;
  /** In a list, finds the values that were written as one with commas between them. */
  split?(text: string, folder: string): string[];
  /** A warning about text that parses, and is surely not what was meant. */
  doubt?(text: string): string | undefined;
}

export function kind<Value>(
  placeholder: string,
  parse: Kind<Value>["parse"],
  more: Pick<Kind<Value>, "split" | "doubt"> = {},
): Kind<Value> {
  return { placeholder, parse, ...more };
}

export function text(placeholder: string): Kind<string> {
  return kind(placeholder, (value) => value);
}

export const toggle = kind("", (value) => {
  if (/^(true|yes|on|1)$/i.test(value)) return true;
  if (/^(false|no|off|0)$/i.test(value)) return false;
  throw new ValueError(`${shown(value)} is not true or false`);
});

export function oneOf<const Choice extends string>(placeholder: string, choices: readonly Choice[]): Kind<Choice> {
  const parse = (value: string) => {
    const choice = choices.find((each) => each === value.toLowerCase());
    if (choice === undefined) throw new ValueError(`${shown(value)} is not one of ${choices.join(", ")}`);
    return choice;
  };
  return { placeholder, choices, parse };
}

export function whole(placeholder: string, least: number, most: number): Kind<number> {
  return kind(placeholder, (value) => {
    if (/^\d+$/.test(value) && Number(value) >= least && Number(value) <= most) return Number(value);
    throw new ValueError(`${shown(value)} is not a whole number from ${least} to ${most}`);
  });
}

const UNIT_SECONDS: Readonly<Record<string, number>> = { ms: 0.001, s: 1, m: 60, h: 3600, d: 86_400, w: 604_800 };
const TIME_PART = /(\d+(?:\.\d+)?|\.\d+) ?(ms|[smhdw]) ?/gy;

/** Not a number unless the whole text is a time. */
function secondsIn(text: string): number {
  if (/^\d*\.?\d+$/.test(text)) return Number(text);
  const parts = [...text.toLowerCase().matchAll(TIME_PART)];
  if (text === "" || parts.map(([part]) => part).join("").length < text.length) return NaN;
  // Rounded to microseconds, so that 1.1h is a whole number of seconds.
  return Math.round(parts.reduce((sum, [, count, unit]) => sum + Number(count) * UNIT_SECONDS[unit], 0) * 1e6) / 1e6;
}

function printTime(seconds: number): string {
  const unit = [..."dhm"].find((each) => seconds > 0 && seconds % UNIT_SECONDS[each] === 0) ?? "s";
  return `${seconds / UNIT_SECONDS[unit]}${unit}`;
}

/** Seconds, written as a number or with units: `90`, `500ms`, `1h30m`, `7d`. The bounds are in seconds too. */
export function time(least: number, most: number, { isWhole = false } = {}): Kind<number> {
  return kind("TIME", (value) => {
    const seconds = secondsIn(value);
    if (seconds >= least && seconds <= most && (!isWhole || Number.isInteger(seconds))) return seconds;
    const range = `${isWhole ? "in whole seconds " : ""}from ${printTime(least)} to ${printTime(most)}`;
    throw new ValueError(`${shown(value)} is not a time ${range}: write seconds, or units as in 90s, 1h30m or 7d`);
  });
}

/** Nearly any bytes make a valid name, and so a URL does. RFC 2317 and DNS-SD have uses for a `/` elsewhere. */
export function doubtAboutName(text: string): string | undefined {
  if (!/[:/,\u0080-\uffff]/.test(text) || /\._(tcp|udp)(\.|$)/i.test(text)) return undefined;
  if (/^[a-z+]+:\/\/|:\d+\.?$|\.[a-z]+\//i.test(text)) {
    return `nobody will ask for the name ${shown(redactUrl(text))}: write it without a scheme, port or path`;
  }
  const cause = text.includes(",") ? "it has a comma: write one name" : lookalikeIn(text);
  return cause && `nobody will ask for the name ${shown(text)}, since ${cause}`;
}

/** Queries a second, where 0 is no limit. */
export const rate = kind("QPS", (value) => /^off$/i.test(value) ? 0 : whole("", 0, 2_000_000).parse(value, ""));

/** Other servers count their caches in entries, and a bare number below this is likelier to be such a count. */
const LEAST_LIKELY_BYTES = 4_000_000;

export const cacheSize = kind("SIZE", (value) => {
  const [, count, unit = "", decimal] = /^(\d*\.?\d+) ?(?:([kmg])(?:ib?|(b))?|b)?$/i.exec(value) ?? [];
  const bytes = Math.floor(
    Number(count) * (decimal ? 1000 : 1024) ** (unit ? "kmg".indexOf(unit.toLowerCase()) + 1 : 0),
  );
  if (bytes >= 64_000 && bytes <= 2 ** 33) return bytes;
  throw new ValueError(`${shown(value)} is not a size from 64KiB to 8GiB: write one such as 64MiB`);
}, {
  doubt: (value) =>
    Number(value) < LEAST_LIKELY_BYTES
      ? `a cache size of ${value} is in bytes, not entries, and holds few answers: add a unit, as in 64MiB`
      : undefined,
});

function pathFrom(folder: string, value: string): string {
  return /^([/\\]|[a-z]:[/\\])/i.test(value) ? value : folder + value;
}

export const path = kind("FILE", (value, folder) => {
  if (/^https?:\/\//i.test(value)) throw new ValueError(`${shown(redactUrl(value))} is not a file: download it first`);
  return pathFrom(folder, value);
}, { split: (value, folder) => betweenFiles(value, (item) => pathFrom(folder, item)) });

/** `-` is standard output, which Deno does not let us open by its path. */
export const output = kind(
  "FILE",
  (value, folder) => /^(-|\/dev\/stdout)$/.test(value) ? "-" : path.parse(value, folder),
);

export function url(...schemes: string[]): Kind<string> {
  return kind("URL", (value) => {
    if (schemes.includes(URL.parse(value)?.protocol.slice(0, -1) ?? "")) return value;
    const problem = schemes.includes(value.split("://")[0])
      ? "is not a valid URL: check its port, and percent-encode signs such as / ? # in a password"
      : `is not a URL that starts with ${schemes.join(":// or ")}://`;
    throw new ValueError(`${shown(redactUrl(value))} ${problem}`);
  });
}

export const database = kind("FILE|URL", (value, folder) => {
  // A database that already bears the prefix in its name is still the one that is meant.
  const file = statOf(pathFrom(folder, value)) ? undefined : /^sqlite3?:(?:\/\/)?(.*)$/is.exec(value)?.[1];
  if (file === "") throw new ValueError(`${shown(value)} names no file: write one such as sqlite:records.db`);
  if (file) return path.parse(file, folder);
  return value.includes("://") ? url("postgres", "postgresql").parse(value, "") : path.parse(value, folder);
});

/** `system` stands for the servers of resolv.conf, and `none` for no server. */
export type UpstreamChoice = UpstreamSpec | "system" | "none";

export const upstream = kind("UPSTREAM", (value): UpstreamChoice => {
  const word = value.toLowerCase();
  if (word === "root") return ROOT_UPSTREAM;
  return word === "system" || word === "none" ? word : parseUpstream(value);
}, { split: betweenUpstreams });

/** It covers the names below it, which people also write as `*.corp` and `.corp`. */
function parseDomain(text: string): WireName {
  return foldName(parseName(toAsciiName(text.trim().replace(/^\*?\.(?=.)/, ""))));
}

export const domain = kind("DOMAIN", parseDomain, { split: atEveryComma, doubt: doubtAboutName });

export const forward = kind("DOMAIN=UPSTREAM", (value): { domain: WireName; upstream: UpstreamChoice } => {
  const [, domain, target] = /^([^=]+)=(.+)$/s.exec(value) ?? [];
  if (!domain) {
    throw new ValueError(`${shown(redactUrl(value))} is not a route: write one such as corp.example=10.0.0.53`);
  }
  if (isIpText(domain.trim().replace(/\/\d+$/, ""))) {
    throw new ValueError(
      `${shown(domain)} is not a domain: for a network's reverse lookups, write one such as 10.in-addr.arpa`,
    );
  }
  if (/^\/|[\s,;]/.test(domain.trim())) {
    throw new ValueError(`${shown(domain)} is not one domain: write a route for each`);
  }
  return { domain: parseDomain(domain), upstream: upstream.parse(target.trim(), "") };
}, { split: betweenRoutes, doubt: (value) => doubtAboutName(value.split("=")[0].trim()) });

function splitOrigin(value: string): { origin?: string; file: string } {
  const [, origin, file = value] = /^([^=/\\]+|[^=\\]+\.arpa\.?)=(.+)$/s.exec(value) ?? [];
  return { origin, file };
}

export const zone = kind("[ORIGIN=]FILE", (value, folder): { origin?: string; path: string } => {
  const { origin, file } = splitOrigin(value);
  return { origin, path: path.parse(file, folder) };
}, {
  // In `a.zone,b=b.zone`, what stands before the `=` is no origin.
  split: (value, folder) =>
    betweenFiles(value, (item) => pathFrom(folder, /,.*=/.test(item) ? item : splitOrigin(item).file)),
  doubt: (value) => doubtAboutName(splitOrigin(value).origin ?? ""),
});

export function code(what: string, shape: RegExp): Kind<string> {
  return kind("CODE", (value) => {
    if (shape.test(value)) return value.toUpperCase();
    throw new ValueError(`${shown(value)} is not ${what}`);
  }, { split: atEveryComma });
}
