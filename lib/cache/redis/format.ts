// The keys and values that we keep in Redis, as docs/formats.md sets them out.
import { getU32, scratchBytes, setU32 } from "../../wire/bytes.ts";
import { HEADER_SIZE, MAX_MESSAGE_SIZE } from "../../wire/header.ts";
import { foldByte, type WireName } from "../../wire/name.ts";
import { FOREVER } from "../answer.ts";
import type { Key } from "../key.ts";

/** The number is the format's version, so that servers of two formats can share one Redis and never meet. */
export const PREFIX = "dnsd:1:";
const ANSWERS = `${PREFIX}answer:`;

const [EXPIRY_SECONDS, EXPIRY_MILLISECONDS, LIFETIME, MESSAGE] = [0, 4, 8, 12];
export const MAX_VALUE_SIZE = MESSAGE + MAX_MESSAGE_SIZE;

/** No byte of a name can pass for a separator, or for a wildcard in a pattern. */
const BYTE_TEXTS = Array.from({ length: 256 }, (_, byte) => {
  const character = String.fromCharCode(foldByte(byte));
  return /[\w-]/.test(character) ? character : `%${byte.toString(16).padStart(2, "0")}`;
});

export interface FlushScope {
  name: WireName;
  subtree: boolean;
}

export interface Envelope {
  wire: Uint8Array;
  /** Milliseconds since 1970, by Redis's clock. */
  expiresAt: number;
  lifetime: number;
}

/** The labels from the top down, so that a subtree is a prefix: `example.www.` */
function pathOf(name: WireName): string {
  let path = "";
  for (let at = 0; name[at] > 0; at += name[at] + 1) {
    let label = "";
    for (let index = 1; index <= name[at]; index++) label += BYTE_TEXTS[name[at + index]];
    path = `${label}.${path}`;
  }
  return path;
}

export function redisKeyOf(key: Key, route: number): string {
  return `${ANSWERS}${pathOf(key.name)}:${key.type}:${key.class}:${key.view >>> 0}:${key.variant}:${route >>> 0}`;
}

/** The pattern of the keys that a flush deletes. */
export function patternOf(only?: FlushScope): string {
  return `${ANSWERS}${only ? pathOf(only.name) : ""}${only && !only.subtree ? ":" : ""}*`;
}

export function encodeEnvelope({ wire, expiresAt, lifetime }: Envelope): Uint8Array {
  const value = scratchBytes(MESSAGE + wire.length);
  setU32(value, EXPIRY_SECONDS, Math.floor(expiresAt / 1000));
  setU32(value, EXPIRY_MILLISECONDS, Math.floor(expiresAt % 1000));
  setU32(value, LIFETIME, lifetime);
  value.set(wire, MESSAGE);
  return value;
}

/** Gives undefined for what no dnsd wrote. The message is copied, and checked only for its size. */
export function decodeEnvelope(value: unknown): Envelope | undefined {
  if (!(value instanceof Uint8Array)) return undefined;
  if (value.length < MESSAGE + HEADER_SIZE || value.length > MAX_VALUE_SIZE) return undefined;
  const [milliseconds, lifetime] = [getU32(value, EXPIRY_MILLISECONDS), getU32(value, LIFETIME)];
  if (milliseconds >= 1000 || lifetime === 0 || lifetime > FOREVER) return undefined;
  const wire = scratchBytes(value.length - MESSAGE);
  wire.set(value.subarray(MESSAGE));
  return { wire, expiresAt: getU32(value, EXPIRY_SECONDS) * 1000 + milliseconds, lifetime };
}
