// What the compile, install and package tasks share: the checkout's place, other programs, and clear failures.
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { reasonOf, UsageError, UserError } from "../../lib/base/fault.ts";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

/** A file of `scripts/ship/files`, with each `@NAME@` filled in. */
export function template(name: string, values: Record<string, string> = {}): string {
  const text = Deno.readTextFileSync(join(ROOT, "scripts/ship/files", name)).replaceAll("\r\n", "\n");
  return text.replace(/@([A-Z_]+)@/g, (_, key) => values[key]);
}

/** Runs a program to its end, and gives all that it printed. */
export async function attempt(program: string, args: string[], options: Deno.CommandOptions = {}) {
  const env = { NO_COLOR: "1", DENO_NO_UPDATE_CHECK: "1", ...options.env };
  const { success, stdout, stderr } = await new Deno.Command(program, { args, ...options, env }).output();
  return { success, output: new TextDecoder().decode(stdout) + new TextDecoder().decode(stderr) };
}

export async function run(program: string, args: string[], options?: Deno.CommandOptions): Promise<void> {
  const { success, output } = await attempt(program, args, options);
  if (!success) throw new UserError(`${program} ${args[0]} failed:\n${output.trim()}`);
}

/** Writes beside the file and renames, so that a failure leaves the old one, and a running one is not disturbed. */
export function writeFile(path: string, content: string | Uint8Array, mode = 0o644): void {
  const draft = `${path}.${Deno.pid}.tmp`;
  try {
    Deno.mkdirSync(dirname(path), { recursive: true });
    Deno.writeFileSync(draft, typeof content === "string" ? new TextEncoder().encode(content) : content, { mode });
    Deno.renameSync(draft, path);
  } catch (error) {
    Promise.try(() => Deno.removeSync(draft)).catch(() => {});
    throw new UserError(`cannot write ${path}: ${reasonOf(error)}`);
  }
}

/** Runs a task with a scratch folder, and ends a user's mistake with one message. */
export async function task(work: (scratch: string) => Promise<void>): Promise<void> {
  const scratch = Deno.makeTempDirSync({ prefix: "dnsd-build-" });
  try {
    await work(scratch);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    console.error("%s", error.message);
    Deno.exitCode = error instanceof UsageError ? 2 : 1;
  } finally {
    Deno.removeSync(scratch, { recursive: true });
  }
}
