import { RecentTable } from "../base/recent_table.ts";
import { sameNameAt, seededHashOf, type WireName } from "../wire/name.ts";

/** A `RecentTable` by lower-case name, which makes no string of one. Of two names that collide it keeps the later. */
export class NameMap<Value> {
  readonly #table: RecentTable<number, { name: WireName; value: Value }>;
  readonly #seed = crypto.getRandomValues(new Int32Array(1))[0];

  constructor(capacity: number) {
    this.#table = new RecentTable(capacity);
  }

  /** For the name that starts at `at`. */
  get(name: WireName, at = 0): Value | undefined {
    const entry = this.#table.size > 0 ? this.#table.get(this.#hash(name, at)) : undefined;
    return entry && sameNameAt(entry.name, 0, name, at) ? entry.value : undefined;
  }

  set(name: WireName, value: Value): void {
    this.#table.set(this.#hash(name, 0), { name: name.slice(), value });
  }

  clear(): void {
    this.#table.clear();
  }

  /** Small enough for V8 to keep it off the heap. */
  #hash(name: WireName, at: number): number {
    return seededHashOf(name, at, this.#seed) >> 1;
  }
}
