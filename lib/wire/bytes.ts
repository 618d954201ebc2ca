// Big-endian integers at known offsets, without bounds checks: callers have measured the input.

export function getU16(bytes: Uint8Array, at: number): number {
  return bytes[at] << 8 | bytes[at + 1];
}

export function getU32(bytes: Uint8Array, at: number): number {
  return (bytes[at] << 24 | bytes[at + 1] << 16 | bytes[at + 2] << 8 | bytes[at + 3]) >>> 0;
}

export function setU16(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value >> 8;
  bytes[at + 1] = value;
}

export function setU32(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value >>> 24;
  bytes[at + 1] = value >> 16;
  bytes[at + 2] = value >> 8;
  bytes[at + 3] = value;
}

/** Copies a range without the view that `set(subarray())` would allocate. */
export function copyBytes(from: Uint8Array, start: number, end: number, to: Uint8Array, at: number): void {
  for (let index = start; index < end; index++) to[at++] = from[index];
}

export function equalBytes(a: Uint8Array, b: Uint8Array): boolean {
  if (a.length !== b.length) return false;
  for (let index = 0; index < a.length; index++) if (a[index] !== b[index]) return false;
  return true;
}

const SLAB_SIZE = 32 * 1024;
let slab = new ArrayBuffer(SLAB_SIZE);
let slabUsed = 0;

/**
 * Zeroed bytes for something short-lived, cut from a shared slab because a buffer of one's own costs a `malloc`.
 * Whoever keeps them keeps the whole slab, and their `.buffer` holds other people's bytes.
 */
export function scratchBytes(length: number): Uint8Array<ArrayBuffer> {
  if (length > SLAB_SIZE / 8) return new Uint8Array(length);
  if (slabUsed + length > SLAB_SIZE) {
    slab = new ArrayBuffer(SLAB_SIZE);
    slabUsed = 0;
  }
  slabUsed += length;
  return new Uint8Array(slab, slabUsed - length, length);
}

const LONGEST_LOOP_COPY = 96;

/** A copy of a range, in {@link scratchBytes}. */
export function scratchCopy(from: Uint8Array, start: number, end: number): Uint8Array<ArrayBuffer> {
  const copy = scratchBytes(end - start);
  if (end - start <= LONGEST_LOOP_COPY) copyBytes(from, start, end, copy, 0);
  else copy.set(from.subarray(start, end));
  return copy;
}

/** One after another, in {@link scratchBytes}. */
export function joinBytes(parts: readonly Uint8Array[]): Uint8Array<ArrayBuffer> {
  let length = 0;
  for (const part of parts) length += part.length;
  const joined = scratchBytes(length);
  let at = 0;
  for (const part of parts) {
    joined.set(part, at);
    at += part.length;
  }
  return joined;
}

/** By length. V8 spreads a plain array several times faster than a typed one. */
const codeLists: number[][] = [];
const LONGEST_CODE_LIST = 96;

/** A character for each byte, to stand for the bytes in a `Map`. */
export function bytesAsKey(bytes: Uint8Array): string {
  if (bytes.length > LONGEST_CODE_LIST) return Reflect.apply(String.fromCharCode, undefined, bytes);
  const codes = codeLists[bytes.length] ??= Array.from(bytes);
  for (let at = 0; at < bytes.length; at++) codes[at] = bytes[at];
  return String.fromCharCode.apply(undefined, codes);
}
