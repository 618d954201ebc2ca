/** A map of fixed size, which makes room by dropping what was not used for longest, or nearly so. */
export class RecentTable<Key, Value> {
  readonly #half: number;
  readonly #onDrop: ((value: Value) => void) | undefined;
  // An entry that is used moves to the newer map. When that is full it becomes the older, so a hit costs no reordering.
  #newer = new Map<Key, Value>();
  #older = new Map<Key, Value>();

  /** `onDrop` gets the entries that are dropped to make room, or cleared. */
  constructor(capacity: number, onDrop?: (value: Value) => void) {
    this.#half = Math.ceil(capacity / 2);
    this.#onDrop = onDrop;
  }

  get size(): number {
    return this.#newer.size + this.#older.size;
  }

  get(key: Key): Value | undefined {
    const newer = this.#newer.get(key);
    if (newer !== undefined) return newer;
    const older = this.#older.get(key);
    if (older !== undefined) this.set(key, older);
    return older;
  }

  set(key: Key, value: Value): void {
    this.#older.delete(key);
    if (this.#newer.size >= this.#half && !this.#newer.has(key)) this.#age();
    this.#newer.set(key, value);
  }

  delete(key: Key): void {
    this.#newer.delete(key);
    this.#older.delete(key);
  }

  clear(): void {
    this.#age();
    this.#age();
  }

  #age(): void {
    if (this.#onDrop) { for (const value of this.#older.values()) this.#onDrop(value); }
    this.#older = this.#newer;
    this.#newer = new Map();
  }
}
