// What DNSSEC needs of a cryptographic library. Signatures are in DNS's own form on both sides.

import type { Algorithm } from "./algorithms.ts";

export interface PublicKey {
  verify(data: Uint8Array, signature: Uint8Array): boolean;
  free(): void;
}

export interface PrivateKey {
  sign(data: Uint8Array): Uint8Array;
  free(): void;
}

export interface CryptoProvider {
  readonly name: string;
  /** Gives nothing for a key that the library will not take. */
  importPublicKey(algorithm: Algorithm, spki: Uint8Array): PublicKey | undefined;
  /** Takes a P-256 key in PKCS #8's DER, and throws if it is none. */
  importPrivateKey(pkcs8: Uint8Array): PrivateKey;
  sha1(data: Uint8Array): Uint8Array;
}
