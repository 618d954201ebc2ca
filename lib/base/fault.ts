/** Something wrong in what a user gave us, and where: `home.zone:12`, `--record`, or `row 7`. */
export interface Fault {
  place: string;
  message: string;
}

export function printFault({ place, message }: Fault): string {
  return place ? `${place}: ${message}` : message;
}

export function distinct(faults: readonly Fault[]): Fault[] {
  return [...new Map(faults.map((fault) => [`${fault.place} ${fault.message}`, fault])).values()];
}

/** A failure that the user can mend. Its message names the value and the remedy, and is shown without a stack. */
export class UserError extends Error {
  override name = "UserError";
}

/** A mistake in the command line or the settings, which ends the program with status 2. */
export class UsageError extends UserError {
  override name = "UsageError";
}

/** Why an operation failed, in words for a user. A missing permission is named with its flag. */
export function reasonOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  if (error instanceof Deno.errors.NotFound) return "no such file";
  // Deno's own words for these name a flag that dnsd does not have, and a Rust type.
  if (error.message.startsWith("Requires all access")) {
    return "Deno keeps /dev, /proc and /sys closed: use an ordinary file";
  }
  if (error.message.includes("CaUsedAsEndEntity")) {
    return "the server's certificate is marked as an authority's: make it with basicConstraints=CA:FALSE";
  }
  return error.message.replace(/ \(os error \d+\).*/s, "");
}
