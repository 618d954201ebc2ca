// The data of DNSKEY, DS and RRSIG records (RFC 4034 §2, §3 and §5).
import { createHash } from "node:crypto";
import { getU16, getU32, scratchCopy } from "../wire/bytes.ts";
import { foldedNameAt, nameEnd, type WireName } from "../wire/name.ts";
import { ALGORITHMS } from "./crypto/algorithms.ts";

const [ZONE_KEY, REVOKED] = [0x0100, 0x0080];
const [PROTOCOL_AT, KEY_ALGORITHM_AT, DNSSEC_PROTOCOL] = [2, 3, 3];
export const PUBLIC_KEY_AT = 4;

export function algorithmOf(dnskey: Uint8Array): number {
  return dnskey[KEY_ALGORITHM_AT];
}

/** Whether a key may sign a zone's records (RFC 4035 §5.3.1, RFC 5011 §2.1). */
export function isZoneKey(dnskey: Uint8Array): boolean {
  return (getU16(dnskey, 0) & (ZONE_KEY | REVOKED)) === ZONE_KEY && dnskey[PROTOCOL_AT] === DNSSEC_PROTOCOL;
}

/** A checksum, by which signatures and DS records name a key. Two keys can share one (RFC 4034 Appendix B). */
export function keyTagOf(dnskey: Uint8Array): number {
  let sum = 0;
  for (let at = 0; at < dnskey.length; at++) sum += at & 1 ? dnskey[at] : dnskey[at] << 8;
  return sum + (sum >>> 16) & 0xffff;
}

export interface Ds {
  readonly keyTag: number;
  readonly algorithm: number;
  readonly digestType: number;
  readonly digest: Uint8Array;
}

export function readDs(rdata: Uint8Array): Ds {
  return { keyTag: getU16(rdata, 0), algorithm: rdata[2], digestType: rdata[3], digest: rdata.subarray(4) };
}

export const [SHA1_DIGEST, SHA256_DIGEST] = [1, 2];
const DIGESTS = new Map([[SHA1_DIGEST, "sha1"], [SHA256_DIGEST, "sha256"], [4, "sha384"]]);

/** The data of the DS record for a zone's key. The digest type must be one that is supported. */
export function dsOf(zone: WireName, dnskey: Uint8Array, digestType: number = SHA256_DIGEST): Uint8Array {
  const tag = keyTagOf(dnskey);
  const digest = createHash(DIGESTS.get(digestType) as string).update(zone).update(dnskey).digest();
  return Uint8Array.of(tag >> 8, tag, algorithmOf(dnskey), digestType, ...digest);
}

/** Those that we can follow. SHA-1 counts only where there is no stronger digest (RFC 4509 §3). */
export function usableDs(all: readonly Ds[]): Ds[] {
  const known = all.filter(({ algorithm, digestType }) => ALGORITHMS.has(algorithm) && DIGESTS.has(digestType));
  const strong = known.filter(({ digestType }) => digestType !== SHA1_DIGEST);
  return strong.length > 0 ? strong : known;
}

export const ORIGINAL_TTL_AT = 4;
export const [EXPIRATION_AT, INCEPTION_AT, KEY_TAG_AT, SIGNER_AT] = [8, 12, 16, 18];

export interface Signature {
  readonly algorithm: number;
  /** Of the name that was signed: fewer than the owner's, if that was a wildcard. */
  readonly labels: number;
  readonly originalTtl: number;
  /** Both in seconds since 1970, modulo 2³². */
  readonly expiration: number;
  readonly inception: number;
  readonly keyTag: number;
  /** In lower case. */
  readonly signer: WireName;
  /** The record's data before the signature itself, and after. */
  readonly fields: Uint8Array;
  readonly bytes: Uint8Array;
}

/** Takes the data of an RRSIG record that is whole as far as its signer's name. */
export function readSignature(rdata: Uint8Array): Signature {
  const end = nameEnd(rdata, SIGNER_AT);
  return {
    algorithm: rdata[2],
    labels: rdata[3],
    originalTtl: getU32(rdata, ORIGINAL_TTL_AT),
    expiration: getU32(rdata, EXPIRATION_AT),
    inception: getU32(rdata, INCEPTION_AT),
    keyTag: getU16(rdata, KEY_TAG_AT),
    signer: foldedNameAt(rdata, SIGNER_AT),
    fields: scratchCopy(rdata, 0, end),
    bytes: scratchCopy(rdata, end, rdata.length),
  };
}

/** Negative for a date in the past. The dates are serial numbers, and so outlast 2106 (RFC 4034 §3.1.5). */
export function secondsUntil(date: number, now: number): number {
  return date - now | 0;
}
