// What the commands that act on a running server share.
import { UsageError, UserError } from "../../base/fault.ts";
import { pathIn } from "../../base/state_folder.ts";
import type { Settings } from "../../config/settings.ts";
import { ADMIN_ADDRESS_FILE } from "../../config/state_files.ts";
import { readText, statOf } from "../../config/text_file.ts";
import type { Endpoint } from "../../config/values/endpoints.ts";
import { adminTokenOf } from "../../server/loading/admin_token.ts";
import { harmless } from "../explain_text.ts";
import type { Invocation } from "../invocation.ts";
import { type AdminCall, callAdmin, hasFields } from "./admin_client.ts";

const MAX_ADDRESS_LENGTH = 512;

/** `fields` gives the `typeof` of some that the reply must have. Without it, the reply must be empty. */
export function askServer<Reply>(
  { settings: { settings } }: Invocation,
  call: Pick<AdminCall<Reply>, "method" | "path" | "body"> & { fields?: Record<string, string> },
): Promise<Reply> {
  const admin = adminOf(settings);
  const isWanted = (body: unknown, status: number): body is Reply =>
    call.fields ? hasFields(body, call.fields) : status === 204;
  return callAdmin(admin, adminTokenOf(settings), { ...call, wanted: "reply of this dnsd's API", isWanted });
}

/** The port that the settings name, or else the one that the server noted in its state folder. */
function adminOf({ admin, stateDir }: Settings): Endpoint {
  if (admin?.port) return admin;
  if (!stateDir) throw new UsageError("name the server with its --config FILE, --state-dir DIR or --admin ADDR");
  const path = pathIn(stateDir, ADMIN_ADDRESS_FILE);
  const noted = statOf(path) && /^\[?(.+?)\]?:(\d+)$/.exec(readText(path, MAX_ADDRESS_LENGTH).trim());
  if (noted) return { host: noted[1], port: Number(noted[2]) };
  throw new UserError(
    `no server with an admin port is using ${stateDir}: start dnsd with --admin, or name its port with --admin ADDR`,
  );
}

export function checkOperands({ operands }: Invocation, [least, most]: [number, number], usage: string): void {
  if (operands.length < least || operands.length > most) throw new UsageError(`write: dnsd ${usage} [flags]`);
}

/** People paste what their browser shows. */
export function nameIn(operand: string): string {
  return /^https?:\/\//i.test(operand) && URL.parse(operand)?.hostname || operand;
}

export function print(...lines: string[]): void {
  for (const line of lines) console.log("%s", harmless(line));
}

export function counted(count: number, one: string, many = `${one}s`): string {
  return `${count.toLocaleString("en")} ${count === 1 ? one : many}`;
}

/** In its two largest units, as in `1h30m`. */
export function printDuration(seconds: number): string {
  const parts = { d: seconds / 86_400, h: seconds / 3600 % 24, m: seconds / 60 % 60, s: seconds % 60 };
  const all = Object.entries(parts).map(([unit, count]) => count >= 1 ? Math.floor(count) + unit : "");
  const first = all.findIndex(Boolean);
  return first < 0 ? "0s" : all.slice(first, first + 2).join("");
}
