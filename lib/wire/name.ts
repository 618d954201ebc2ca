// Names as they lie in a message: labels, each after its length, ending in a zero or a pointer (RFC 1035 §4.1.4).
// All but `checkName` and `isWireName` trust their input: they take only names that have passed, or that we wrote.
import { scratchBytes } from "./bytes.ts";
import { EndOfInputError, MalformedError } from "./errors.ts";
import { HEADER_SIZE } from "./header.ts";

/** A whole name without compression: `\3www\7example\0`. */
export type WireName = Uint8Array;

export const MAX_LABEL_LENGTH = 63;
export const MAX_NAME_LENGTH = 255;
export const ASTERISK = 0x2a;
export const POINTER = 0xc0;
export const ROOT: WireName = new Uint8Array(1);

/** A name has at most 127 labels, so no encoder needs more pointers than this. */
const MAX_POINTERS = 128;

/** Names compare without case, for ASCII letters alone (RFC 4343). Length bytes are below "A", so they pass too. */
export function foldByte(byte: number): number {
  return (byte - 0x41) >>> 0 < 26 ? byte | 0x20 : byte;
}

/** Folds four bytes at once. Each sum sets a byte's top bit where it is at least "A", and where it is past "Z". */
export function foldWord(word: number): number {
  const low = word & 0x7f7f7f7f;
  return word | ((low + 0x3f3f3f3f | 0) & ~(low + 0x25252525 | 0) & ~word & 0x80808080) >>> 2;
}

function pointerTarget(bytes: Uint8Array, at: number): number {
  return (bytes[at] & ~POINTER) << 8 | bytes[at + 1];
}

/**
 * Validates the name at `start`, whose own bytes must lie before `end`, and returns the offset after it.
 * Each pointer must lead to bytes wholly before those read so far, which rules out loops and keeps the time linear.
 */
export function checkName(bytes: Uint8Array, start: number, end: number): number {
  let after = 0;
  let length = 1;
  for (let at = start, pointers = 0;;) {
    const size = at < end ? bytes[at] : -1;
    if (size < 0 || size >= POINTER && at + 1 >= end) {
      if (after) throw new MalformedError(`the name at byte ${start} runs into its own compression pointer`);
      throw new EndOfInputError(`the name at byte ${start} is cut short`);
    }
    if (size === 0) return after || at + 1;
    if (size >= POINTER) {
      const target = pointerTarget(bytes, at);
      if (target >= start || target < HEADER_SIZE || ++pointers > MAX_POINTERS) {
        throw new MalformedError(`the compression pointer at byte ${at} does not lead to an earlier name`);
      }
      after ||= at + 2;
      end = at;
      at = start = target;
    } else {
      if (size > MAX_LABEL_LENGTH) throw new MalformedError(`the label at byte ${at} is over 63 bytes long`);
      length += size + 1;
      if (length > MAX_NAME_LENGTH) throw new MalformedError(`the name at byte ${start} is over 255 bytes long`);
      at += size + 1;
    }
  }
}

/** Whether a whole name without pointers starts at `start`, for bytes that a caller gave as one. */
export function isWireName(bytes: Uint8Array, start = 0): boolean {
  let at = start;
  while (bytes[at] > 0 && bytes[at] <= MAX_LABEL_LENGTH) at += bytes[at] + 1;
  return bytes[at] === 0 && at - start < MAX_NAME_LENGTH;
}

/** The offset of the first label of the name at `at`, past any pointers. */
export function firstLabel(bytes: Uint8Array, at: number): number {
  while (bytes[at] >= POINTER) at = pointerTarget(bytes, at);
  return at;
}

/** The offset of the label after the one at `at`. */
export function nextLabel(bytes: Uint8Array, at: number): number {
  return firstLabel(bytes, at + bytes[at] + 1);
}

/** The offset after the name's own bytes. */
export function nameEnd(bytes: Uint8Array, at: number): number {
  for (let size = bytes[at]; size > 0; size = bytes[at]) {
    if (size >= POINTER) return at + 2;
    at += size + 1;
  }
  return at + 1;
}

export function countLabels(bytes: Uint8Array, at = 0): number {
  let count = 0;
  for (at = firstLabel(bytes, at); bytes[at] !== 0; at = nextLabel(bytes, at)) count++;
  return count;
}

/** Whether two names, in the same buffer or not, are equal but for case. */
export function sameNameAt(a: Uint8Array, aAt: number, b: Uint8Array, bAt: number): boolean {
  for (;;) {
    aAt = firstLabel(a, aAt);
    bAt = firstLabel(b, bAt);
    if (a === b && aAt === bAt) return true;
    const size = a[aAt++];
    if (size !== b[bAt++]) return false;
    if (size === 0) return true;
    for (const end = aAt + size; aAt < end;) if (foldByte(a[aAt++]) !== foldByte(b[bAt++])) return false;
  }
}

/** Whether the first name is the second or lies below it. */
export function isWithinAt(name: Uint8Array, nameAt: number, domain: Uint8Array, domainAt: number): boolean {
  let extra = countLabels(name, nameAt) - countLabels(domain, domainAt);
  if (extra < 0) return false;
  for (nameAt = firstLabel(name, nameAt); extra > 0; extra--) nameAt = nextLabel(name, nameAt);
  return sameNameAt(name, nameAt, domain, domainAt);
}

export function sameName(a: WireName, b: WireName): boolean {
  return sameNameAt(a, 0, b, 0);
}

export function isWithin(name: WireName, domain: WireName): boolean {
  // Neither has a pointer, so the domain can start at one place only.
  const start = nameEnd(name, 0) - nameEnd(domain, 0);
  let at = 0;
  while (at < start) at += name[at] + 1;
  if (at !== start) return false;
  for (let index = 0; domain[index] !== 0;) {
    for (const end = index + domain[index]; index <= end; index++, at++) {
      if (name[at] !== domain[index] && foldByte(name[at]) !== foldByte(domain[index])) return false;
    }
  }
  return true;
}

/** A view of the name without its first label. The root is its own parent. */
export function parentOf(name: WireName): WireName {
  return name[0] === 0 ? name : name.subarray(name[0] + 1);
}

/** A view of the name's last so many labels. */
export function ancestorOf(name: WireName, labels: number): WireName {
  let at = 0;
  for (let extra = countLabels(name) - labels; extra > 0; extra--) at += name[at] + 1;
  return at === 0 ? name : name.subarray(at);
}

/** A copy of the name at `at` without compression. */
export function expandName(bytes: Uint8Array, at: number): WireName {
  return expandInto(new Uint8Array(expandedLength(bytes, at)), bytes, at);
}

/** The same in lower case, in `scratchBytes`. */
export function foldedNameAt(bytes: Uint8Array, at: number): WireName {
  const name = expandInto(scratchBytes(expandedLength(bytes, at)), bytes, at);
  for (let index = 0; index < name.length; index++) name[index] = foldByte(name[index]);
  return name;
}

export function expandedLength(bytes: Uint8Array, at: number): number {
  let length = 1;
  for (let label = firstLabel(bytes, at); bytes[label] !== 0; label = nextLabel(bytes, label)) {
    length += bytes[label] + 1;
  }
  return length;
}

/** Takes zeroed bytes. */
export function expandInto(name: Uint8Array, bytes: Uint8Array, at: number, to = 0): WireName {
  for (let label = firstLabel(bytes, at); bytes[label] !== 0; label = nextLabel(bytes, label)) {
    for (let index = 0; index <= bytes[label]; index++) name[to++] = bytes[label + index];
  }
  return name;
}

/** A copy in lower case. */
export function foldName(name: WireName): WireName {
  return name.map(foldByte);
}

export function seededHashOf(name: Uint8Array, at: number, seed: number): number {
  let hash = seed;
  while (name[at] !== 0) {
    for (const end = at + name[at]; at <= end; at++) hash = Math.imul(hash ^ name[at], 0x01000193);
    hash ^= hash >>> 15;
  }
  hash = Math.imul(hash, 0x85ebca6b);
  return hash ^ hash >>> 16;
}
