// The files in which libpq's users keep passwords, services and certificates.
import { readFileSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { readText } from "../../config/text_file.ts";
import type { Environment } from "../../config/variables.ts";
import { log } from "../../observe/log.ts";

const IS_WINDOWS = Deno.build.os === "windows";
const MAX_FILE_LENGTH = 4 * 1024 * 1024;

/** Where libpq looks for a file that nobody names. Empty for a user without a home. */
export function defaultPath(environment: Environment, unix: string, windows: string): string {
  try {
    return IS_WINDOWS
      ? `${environment("APPDATA")}/postgresql/${windows}`
      : `${environment("HOME") || homedir()}/${unix}`;
  } catch {
    return "";
  }
}

/** As in libpq, a file in a folder that we may not enter is not there. */
export function modeOf(path: string): number | undefined {
  try {
    return statSync(path).mode;
  } catch {
    return undefined;
  }
}

export function readIfThere(path: string) {
  return modeOf(path) === undefined ? undefined : readFileSync(path);
}

function linesOf(path: string): string[] {
  return modeOf(path) === undefined ? [] : readText(path, MAX_FILE_LENGTH).split(/\r?\n/);
}

/** The first password for a host, port, database and user (PostgreSQL manual, "The Password File"). */
export function storedPassword(path: string, wanted: string[]): string | undefined {
  if (!IS_WINDOWS && (modeOf(path) ?? 0) & 0o077) {
    log.warning("the password file is ignored, since others can read it: chmod 600 it", { file: path });
    return undefined;
  }
  const unescape = (field: string) => field.replace(/\\(.)/g, "$1");
  for (const line of linesOf(path).filter((each) => !each.startsWith("#"))) {
    const fields = [...`${line}:`.matchAll(/((?:\\.|[^:\\])*):/g)].map(([, field]) => field);
    const matches = (value: string, at: number) => fields[at] === "*" || unescape(fields[at]) === value;
    if (fields.length > wanted.length && wanted.every(matches)) return unescape(fields[wanted.length]);
  }
}

/** The keywords of a service (PostgreSQL manual, "The Connection Service File"). */
export function serviceKeywords(service: string, environment: Environment): [string, string][] {
  const paths = [
    environment("PGSERVICEFILE") || defaultPath(environment, ".pg_service.conf", ".pg_service.conf"),
    `${environment("PGSYSCONFDIR") || "/etc/postgresql-common"}/pg_service.conf`,
  ];
  for (const path of paths) {
    const lines = linesOf(path).map((line) => line.trim());
    const start = lines.indexOf(`[${service}]`);
    if (start < 0) continue;
    const keywords: [string, string][] = [];
    for (let at = start + 1; at < lines.length && !lines[at].startsWith("["); at++) {
      if (/^(#|$)/.test(lines[at])) continue;
      const [, keyword, value] = /^(\w+)=(.*)$/.exec(lines[at]) ?? [];
      if (!keyword) throw new Error(`${path}:${at + 1}: write NAME=VALUE`);
      keywords.push([keyword, value]);
    }
    return keywords;
  }
  throw new Error(`the service "${service}" is not in ${paths.join(" or ")}`);
}
