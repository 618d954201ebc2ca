// The signing algorithms that we validate, and their keys and signatures in the DER that libraries read.

import { copyBytes, getU16, scratchBytes } from "../../wire/bytes.ts";

export interface Algorithm {
  readonly name: string;
  readonly family: "rsa" | "ecdsa" | "eddsa";
  /** EdDSA hashes by itself. */
  readonly hash?: "sha1" | "sha256" | "sha384" | "sha512";
  /** The DER that names it in a public key, as hex. */
  readonly identifier: string;
  /** Of a public key in a DNSKEY record, where that is fixed. */
  readonly keySize?: number;
}

const RSA = { family: "rsa", identifier: "06092a864886f70d0101010500" } as const;
const EC_KEY = "06072a8648ce3d0201";
export const P256 = 13;

// deno-fmt-ignore
export const ALGORITHMS: ReadonlyMap<number, Algorithm> = new Map<number, Algorithm>([
  [5, { name: "RSASHA1", ...RSA, hash: "sha1" }], // RFC 3110
  [7, { name: "RSASHA1-NSEC3-SHA1", ...RSA, hash: "sha1" }], // RFC 5155
  [8, { name: "RSASHA256", ...RSA, hash: "sha256" }], // RFC 5702
  [10, { name: "RSASHA512", ...RSA, hash: "sha512" }], // RFC 5702
  [P256, { name: "ECDSAP256SHA256", family: "ecdsa", hash: "sha256", identifier: `${EC_KEY}06082a8648ce3d030107`, keySize: 64 }], // RFC 6605
  [14, { name: "ECDSAP384SHA384", family: "ecdsa", hash: "sha384", identifier: `${EC_KEY}06052b81040022`, keySize: 96 }], // RFC 6605
  [15, { name: "ED25519", family: "eddsa", identifier: "06032b6570", keySize: 32 }], // RFC 8080
  [16, { name: "ED448", family: "eddsa", identifier: "06032b6571", keySize: 57 }], // RFC 8080
]);

/** In bytes. RFC 3110 §2 allows an exponent as long as the modulus, which would make each check slow. */
const [MIN_MODULUS, MAX_MODULUS, MAX_EXPONENT] = [64, 512, 8];
const [INTEGER, BIT_STRING, SEQUENCE] = [0x02, 0x03, 0x30];
const UNCOMPRESSED_POINT = 4;

/** A DNSKEY's public key as a SubjectPublicKeyInfo (RFC 5280 §4.1.2.7), or nothing if its size is wrong. */
export function toSpki({ family, identifier, keySize }: Algorithm, key: Uint8Array): Uint8Array | undefined {
  const bits = family === "rsa" ? rsaKey(key) : key.length === keySize ? key : undefined;
  const lead = family === "ecdsa" ? Uint8Array.of(0, UNCOMPRESSED_POINT) : Uint8Array.of(0);
  return bits && der(SEQUENCE, der(SEQUENCE, Uint8Array.fromHex(identifier)), der(BIT_STRING, lead, bits));
}

function rsaKey(key: Uint8Array): Uint8Array | undefined {
  const [size, start] = key[0] === 0 ? [getU16(key, 1), 3] : [key[0], 1];
  const modulus = key.subarray(start + size);
  if (size > MAX_EXPONENT || modulus.length < MIN_MODULUS || modulus.length > MAX_MODULUS + 1) return undefined;
  return der(SEQUENCE, integer(modulus), integer(key.subarray(start, start + size)));
}

/** DNS writes the two numbers of an ECDSA signature side by side (RFC 6605 §4). */
export function ecdsaToDer(signature: Uint8Array): Uint8Array {
  const half = signature.length / 2;
  return der(SEQUENCE, integer(signature, 0, half), integer(signature, half));
}

/** For a signature of our own, which is short enough for lengths of one byte. */
export function ecdsaFromDer(encoded: Uint8Array, size: number): Uint8Array {
  const signature = new Uint8Array(size);
  for (let at = 2, half = 1; half <= 2; half++) {
    const end = at + 2 + encoded[at + 1];
    const digits = encoded.subarray(Math.max(at + 2, end - size / 2), end);
    signature.set(digits, half * size / 2 - digits.length);
    at = end;
  }
  return signature;
}

/** DER's integers are signed, and as short as can be. */
function integer(bytes: Uint8Array, first = 0, end: number = bytes.length): Uint8Array {
  while (first < end - 1 && bytes[first] === 0) first++;
  const encoded = withHeader(INTEGER, (bytes[first] >> 7) + end - first);
  copyBytes(bytes, first, end, encoded, encoded.length - (end - first));
  return encoded;
}

function der(tag: number, ...parts: Uint8Array[]): Uint8Array {
  const size = parts.reduce((sum, part) => sum + part.length, 0);
  const encoded = withHeader(tag, size);
  parts.reduce((at, part) => (encoded.set(part, at), at + part.length), encoded.length - size);
  return encoded;
}

/** A tag and a length, and then room for so many bytes. */
function withHeader(tag: number, size: number): Uint8Array {
  const lengthBytes = size < 0x80 ? 0 : size < 0x100 ? 1 : 2;
  const encoded = scratchBytes(2 + lengthBytes + size);
  encoded[0] = tag;
  encoded[1 + lengthBytes] = size;
  if (lengthBytes > 0) encoded[1] = 0x80 | lengthBytes;
  if (lengthBytes > 1) encoded[2] = size >> 8;
  return encoded;
}
