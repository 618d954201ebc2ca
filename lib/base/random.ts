const pool = new Uint16Array(4096);
let next = pool.length;

/** Sixteen bits that a forger cannot predict (RFC 5452 §9.2), drawn in bulk since each call of the source is slow. */
export function randomU16(): number {
  if (next === pool.length) {
    crypto.getRandomValues(pool);
    next = 0;
  }
  return pool[next++];
}

/** A random message ID that is not among those in use, which must be far fewer than 65,536. */
export function unusedId(inUse: { has(id: number): boolean }): number {
  for (;;) {
    const id = randomU16();
    if (!inUse.has(id)) return id;
  }
}
