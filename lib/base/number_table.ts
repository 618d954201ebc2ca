const FIRST_CAPACITY = 64;

/**
 * A map for short-lived entries, whose keys are random 32-bit numbers already. A `Map` that is filled and emptied all
 * the time keeps replacing its table, and through the old tables the garbage collector keeps every entry alive.
 */
export class NumberTable<Value extends object> {
  size = 0;
  // Open addressing: an entry lies in the first free slot from its key's low bits on. At most half are in use.
  #keys: number[] = new Array(FIRST_CAPACITY).fill(0);
  #values: (Value | undefined)[] = new Array(FIRST_CAPACITY).fill(undefined);

  get(key: number): Value | undefined {
    return this.#values[this.#slotOf(key)];
  }

  has(key: number): boolean {
    return this.get(key) !== undefined;
  }

  set(key: number, value: Value): void {
    const slot = this.#slotOf(key);
    if (this.#values[slot] === undefined) this.size++;
    this.#keys[slot] = key;
    this.#values[slot] = value;
    if (this.size * 2 > this.#keys.length) this.#grow();
  }

  /** Removes the entry if it still has this value, and returns whether it did. */
  delete(key: number, value: Value): boolean {
    const keys = this.#keys;
    const values = this.#values;
    const mask = keys.length - 1;
    let hole = this.#slotOf(key);
    if (values[hole] !== value) return false;
    // Later entries move up, where the hole would cut them off from their first slot.
    for (let slot = hole + 1 & mask; values[slot] !== undefined; slot = slot + 1 & mask) {
      if ((slot - keys[slot] & mask) < (slot - hole & mask)) continue;
      keys[hole] = keys[slot];
      values[hole] = values[slot];
      hole = slot;
    }
    values[hole] = undefined;
    this.size--;
    return true;
  }

  entries(): [number, Value][] {
    return this.#values.flatMap((value, slot): [number, Value][] => value ? [[this.#keys[slot], value]] : []);
  }

  #slotOf(key: number): number {
    const mask = this.#keys.length - 1;
    let slot = key & mask;
    while (this.#values[slot] !== undefined && this.#keys[slot] !== key) slot = slot + 1 & mask;
    return slot;
  }

  #grow(): void {
    const [keys, values] = [this.#keys, this.#values];
    this.#keys = new Array(keys.length * 2).fill(0);
    this.#values = new Array(keys.length * 2).fill(undefined);
    this.size = 0;
    values.forEach((value, slot) => value && this.set(keys[slot], value));
  }
}
