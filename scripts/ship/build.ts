// Building the executable: by `deno compile`, or around the running `deno` when its runtime cannot be downloaded.
import { join } from "node:path";
import { UsageError, UserError } from "../../lib/base/fault.ts";
import { bundle, hideLazyImports, WORKERS } from "./bundle.ts";
import { selfExtracting } from "./launchers.ts";
import type { Options } from "./options.ts";
import { attempt } from "./script.ts";

const DOWNLOAD_SECS = 120;
const RUNTIME_URL = /https?:\/\/\S*denort\S*\.zip/;

export interface Build {
  /** `dnsd`, or `dnsd.exe`. */
  name: string;
  bytes: Uint8Array;
  /** For a self-extracting one, the folder that it unpacks to. */
  unpacked?: string;
}

export async function build({ flags, target }: Options, scratch: string): Promise<Build> {
  const name = target.includes("windows") ? "dnsd.exe" : "dnsd";
  const program = await bundle(scratch);
  const output = join(scratch, name);
  const obstacle = await compile(program, [...flags, "--target", target, "--output", output]);
  if (!obstacle) return { name, bytes: Deno.readFileSync(output) };

  const problem = `deno compile could not download its runtime: ${obstacle}`;
  if (target !== Deno.build.target || Deno.build.os === "windows") {
    throw new UserError(`${problem}\nA build for ${target} needs it: go online, or set DENORT_BIN to a copy.`);
  }
  console.error("%s", `${problem}\nPacking this deno and the bundled program instead, with the same permissions.`);
  if (flags.includes("--allow-read") && !flags.some((flag) => flag.startsWith("--deny-read"))) hideLazyImports(program);
  // Its name is what `ps` shows.
  Deno.copyFileSync(Deno.execPath(), join(program, "dnsd"));
  return { name, bytes: await selfExtracting(program, flags), unpacked: program };
}

/** Gives the reason if the runtime could not be downloaded. Any other failure is thrown. */
async function compile(program: string, flags: string[]): Promise<string | undefined> {
  const seconds = Number(Deno.env.get("DNSD_DOWNLOAD_SECS") ?? DOWNLOAD_SECS);
  if (!(seconds > 0 && seconds < 1e6)) throw new UsageError("DNSD_DOWNLOAD_SECS must be a number of seconds");
  const signal = AbortSignal.timeout(Math.ceil(seconds * 1000));
  const workers = Object.keys(WORKERS).flatMap((name) => ["--include", name]);
  // The runtime would load its code cache from the shared temporary folder, whoever put it there.
  const args = [
    "compile",
    "--no-config",
    "--no-lock",
    "--no-check",
    "--no-code-cache",
    ...workers,
    ...flags,
    "main.js",
  ];
  const { success, output } = await attempt(Deno.execPath(), args, { cwd: program, signal });
  if (success) return undefined;
  const url = RUNTIME_URL.exec(output)?.[0];
  if (url && signal.aborted) return `${url} took over ${seconds} s (DNSD_DOWNLOAD_SECS)`;
  if (url && /error sending request|Failed downloading|Bad response|could not be found/i.test(output)) {
    return `${url} cannot be reached`;
  }
  throw new UserError(`deno compile failed:\n${output.split("Stack backtrace:")[0].trim()}`);
}
