// Why an answer does not validate, in words for whoever has to mend it.

import type { Answer } from "../../cache/answer.ts";
import { Security } from "../../observe/labels.ts";
import { ErrorCode } from "../../wire/codes.ts";
import type { WireName } from "../../wire/name.ts";
import { printType } from "../../wire/records/types.ts";
import { printName } from "../../wire/text/names.ts";

export class ValidationFailure extends Error {
  override name = "ValidationFailure";
  /** An extended error (RFC 8914). */
  readonly code: number;
  /** The lookup of a key that failed, where the answer itself is not at fault. */
  readonly lookup: Answer | undefined;

  constructor(code: number, message: string, lookup?: Answer) {
    super(message);
    this.code = code;
    this.lookup = lookup;
  }

  /** A key that could not be fetched says nothing against the zone. */
  get isBogus(): boolean {
    return !this.lookup || this.lookup.security === Security.bogus;
  }
}

export function tooMuchWork(what: string): ValidationFailure {
  return new ValidationFailure(ErrorCode.DNSSEC_BOGUS, `validating it takes too many ${what}`);
}

export function printZone(zone: WireName): string {
  return zone[0] === 0 ? "the root" : printName(zone).slice(0, -1);
}

/** `example.com's DNSKEY` */
export function printSet({ name, type }: { name: WireName; type: number }): string {
  return `${printZone(name)}'s ${printType(type)}`;
}

const UNITS = [["year", 365 * 86_400], ["day", 86_400], ["hour", 3600], ["minute", 60], ["second", 1]] as const;

export function printSpan(seconds: number): string {
  const [unit, size] = UNITS.find(([, size]) => seconds >= 2 * size) ?? UNITS[UNITS.length - 1];
  const count = Math.floor(seconds / size);
  return `${count} ${unit}${count === 1 ? "" : "s"}`;
}
