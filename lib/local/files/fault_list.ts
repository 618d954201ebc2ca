import { type Fault, UserError } from "../../base/fault.ts";

/** The faults of one file: the first few in full, and a count of the rest. */
export class FaultList {
  readonly #path: string;
  readonly #limit: number;
  readonly #first: Fault[] = [];
  count = 0;

  constructor(path: string, limit: number) {
    this.#path = path;
    this.#limit = limit;
  }

  add(place: string, message: string): void {
    if (++this.count <= this.#limit) this.#first.push({ place, message });
  }

  /** `noun` names what was counted, for the line that sums up a long list. */
  toArray(noun: string): Fault[] {
    if (this.count <= this.#limit) return this.#first;
    return [...this.#first, { place: this.#path, message: `${this.count} ${noun} in all` }];
  }
}

/** The error of a file that could not be read, as a fault. Any other error is thrown again. */
export function faultOfFile(error: unknown, path: string): Fault {
  if (!(error instanceof UserError)) throw error;
  const end = error.message.startsWith(path) ? error.message.indexOf(": ", path.length) : -1;
  if (end < 0) return { place: path, message: error.message };
  return { place: error.message.slice(0, end), message: error.message.slice(end + ": ".length) };
}
