/**
 * The most frequent keys of a stream, in bounded memory, after Manku and Motwani's lossy counting. A count is never too
 * high. It is exact for a key that was never dropped, and else too low by at most twice the total over the capacity.
 */
export class TopTable {
  /** `missed` is the most that the key can have had before it came in. */
  readonly #entries = new Map<string, { count: number; missed: number }>();
  readonly #capacity: number;
  #missed = 0;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  add(key: string, count = 1): void {
    const entry = this.#entries.get(key);
    if (entry) return void (entry.count += count);
    if (this.#entries.size >= this.#capacity) this.#dropLowerHalf();
    this.#entries.set(key, { count, missed: this.#missed });
  }

  countOf(key: string): number {
    return Math.round(this.#entries.get(key)?.count ?? 0);
  }

  top(most: number): { key: string; count: number }[] {
    const entries = [...this.#entries].sort((a, b) => b[1].count - a[1].count).slice(0, most);
    return entries.map(([key, { count }]) => ({ key, count: Math.round(count) }));
  }

  #dropLowerHalf(): void {
    const bounds = Float64Array.from(this.#entries.values(), ({ count, missed }) => count + missed).sort();
    this.#missed = bounds[bounds.length >> 1];
    for (const [key, { count, missed }] of this.#entries) {
      if (count + missed <= this.#missed) this.#entries.delete(key);
    }
  }
}
