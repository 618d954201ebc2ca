// NSEC records that speak for one name alone, so that one signature denies it and no other name shows (RFC 9824 §3).
import { joinBytes, scratchBytes } from "../../wire/bytes.ts";
import { MAX_LABEL_LENGTH, MAX_NAME_LENGTH, parentOf, type WireName } from "../../wire/name.ts";
import { Type } from "../../wire/records/types.ts";

const FIRST_LABEL = Uint8Array.of(1, 0);
const [BEFORE_CAPITALS, AFTER_CAPITALS] = [0x40, 0x5b];

/** The data for a lower-case name that has these types, beside the two that every signed name has. */
export function compactNsec(name: WireName, types: readonly number[], origin: WireName): Uint8Array {
  const isCut = types.includes(Type.NS) && !types.includes(Type.SOA);
  const hasRoomBelow = !isCut && name.length + FIRST_LABEL.length <= MAX_NAME_LENGTH;
  const next = hasRoomBelow ? [FIRST_LABEL, name] : [afterSubtree(name, origin)];
  return joinBytes([...next, ...typeBitmap([...types, Type.RRSIG, Type.NSEC])]);
}

/** The first name that follows this one and all below it (RFC 4471 §3.1.2), or the origin if none does. */
function afterSubtree(name: WireName, origin: WireName): WireName {
  for (; name.length > origin.length; name = parentOf(name)) {
    const label = [...name.subarray(1, 1 + name[0])];
    if (label.length < MAX_LABEL_LENGTH && name.length < MAX_NAME_LENGTH) label.push(0);
    else {
      while (label.at(-1) === 0xff) label.pop();
      const last = label.pop();
      if (last === undefined) continue;
      label.push(last === BEFORE_CAPITALS ? AFTER_CAPITALS : last + 1);
    }
    return Uint8Array.of(label.length, ...label, ...parentOf(name));
  }
  return origin;
}

/** A block for each window of 256 types that has any (RFC 4034 §4.1.2). */
function typeBitmap(types: number[]): Uint8Array[] {
  const blocks: Uint8Array[] = [];
  // The highest type of a window comes first, and decides the block's length.
  for (const type of types.sort((a, b) => b - a)) {
    const byte = (type & 0xff) >> 3;
    if (blocks[0]?.[0] !== type >> 8) {
      blocks.unshift(scratchBytes(3 + byte));
      blocks[0][0] = type >> 8;
      blocks[0][1] = byte + 1;
    }
    blocks[0][2 + byte] |= 0x80 >> (type & 7);
  }
  return blocks;
}
