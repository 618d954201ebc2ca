// The cryptography that one answer may ask for. A zone's owner chooses its keys and hashes, so all of it is counted.

import { canonicalRdata, signedData } from "../../dnssec/canonical.ts";
import { ALGORITHMS } from "../../dnssec/crypto/algorithms.ts";
import {
  algorithmOf,
  type Ds,
  dsOf,
  isZoneKey,
  keyTagOf,
  readDs,
  readSignature,
  secondsUntil,
  type Signature,
} from "../../dnssec/keys.ts";
import { MAX_ITERATIONS } from "../../dnssec/proofs/nsec3.ts";
import { wildcardAt } from "../../dnssec/proofs/proof.ts";
import type { Rrset } from "../../dnssec/rrsets.ts";
import type { TrustAnchor } from "../../dnssec/trust_anchors.ts";
import { bytesAsKey, equalBytes } from "../../wire/bytes.ts";
import { ErrorCode } from "../../wire/codes.ts";
import { ancestorOf, countLabels, type WireName } from "../../wire/name.ts";
import { Type } from "../../wire/records/types.ts";
import { printSet, printSpan, printZone, tooMuchWork, ValidationFailure } from "./failure.ts";
import type { Validator } from "./validator.ts";

const MAX_CHECKS = 64;
const MAX_FAILED_CHECKS = 8;
/** Keys that share a tag are tried in turn (CVE-2023-50387). */
const MAX_KEYS_FOR_A_TAG = 4;
const MAX_DS_DIGESTS = 32;
/** Rounds of SHA-1 (CVE-2023-50868): 32 names at the most iterations that are allowed. */
const MAX_NSEC3_ROUNDS = 32 * (MAX_ITERATIONS + 1);

/** A clock that reads less than this may never have been set. */
const RELEASED_AT = Date.UTC(2026, 11, 1) / 1000;
/** Some servers sign as they answer, and date the signature by a clock that is ahead of ours. */
const MAX_EARLY = 3600;
const WEEK = 7 * 86_400;

export class SignatureChecks {
  /** Set once the clock has proved to be behind. Signatures from its future then count. */
  waivesDates = false;
  readonly #validator: Validator;
  readonly #now: number;
  #checks = 0;
  #failedChecks = 0;
  #digests = 0;
  #rounds = 0;

  constructor(validator: Validator, now: number) {
    this.#validator = validator;
    this.#now = now;
  }

  /** One good signature is enough (RFC 6840 §5.4). It is returned, and the set's TTLs then end with it. */
  async verify(set: Rrset, zone: WireName, keys: readonly Uint8Array[], anchor: TrustAnchor): Promise<Signature> {
    const signatures = set.signatures.map(({ rdata }) => readSignature(rdata))
      .filter(({ signer }) => equalBytes(signer, zone));
    let fault: [number, string] | undefined;
    for (const signature of signatures) {
      const candidates = keys.filter((key) => isKeyOf(signature, key)).slice(0, MAX_KEYS_FOR_A_TAG);
      if (candidates.length === 0) continue;
      const isEvidence = this.#showsClockBehind(signature, set, anchor);
      const untimely = this.#faultOfDates(signature, this.waivesDates || isEvidence);
      if (!untimely && await this.#isMadeByAny(candidates, signature, set)) {
        if (isEvidence) this.#waiveDates(signature);
        dropDuplicates(set);
        this.#capTtls(set, signature);
        return signature;
      }
      fault = untimely ?? fault ?? [ErrorCode.DNSSEC_BOGUS, "does not match the records"];
    }
    if (fault) throw new ValidationFailure(fault[0], `the signature of ${printSet(set)} ${fault[1]}`);
    if (signatures.length === 0) throw unsigned(set);
    const owner = set.type === Type.DNSKEY ? "no DS record names" : `${printZone(zone)} does not publish`;
    throw new ValidationFailure(
      ErrorCode.DNSKEY_MISSING,
      `${printSet(set)} is signed by the key ${signatures[0].keyTag}, which ${owner}`,
    );
  }

  /** Those of a zone's keys that a DS record vouches for (RFC 4035 §5.2). */
  keysNamedBy(all: readonly Ds[], { name, records }: Rrset): Uint8Array[] {
    return records.map(({ rdata }) => rdata).filter((key) => {
      const tag = keyTagOf(key);
      return all.some(({ keyTag, algorithm, digestType, digest }) => {
        if (keyTag !== tag || algorithm !== algorithmOf(key)) return false;
        if (++this.#digests > MAX_DS_DIGESTS) throw tooMuchWork("digests of keys");
        return equalBytes(readDs(dsOf(name, key, digestType)).digest, digest);
      });
    });
  }

  sha1(data: Uint8Array): Uint8Array {
    if (++this.#rounds > MAX_NSEC3_ROUNDS) throw tooMuchWork("NSEC3 hashes");
    return this.#validator.verifier.provider.sha1(data);
  }

  async #isMadeByAny(keys: readonly Uint8Array[], signature: Signature, set: Rrset): Promise<boolean> {
    const { verifier, slices } = this.#validator;
    const owner = signedOwner(set.name, signature);
    if (!owner) return false;
    const data = signedData(signature.fields, owner, set.records);
    for (const key of keys) {
      if (++this.#checks > MAX_CHECKS || this.#failedChecks >= MAX_FAILED_CHECKS) throw tooMuchWork("signature checks");
      if (await slices.run(() => verifier.verify(key, data, signature.bytes))) return true;
      this.#failedChecks++;
    }
    return false;
  }

  #faultOfDates({ inception, expiration }: Signature, mayBeEarly: boolean): [number, string] | undefined {
    const [early, left] = [secondsUntil(inception, this.#now), secondsUntil(expiration, this.#now)];
    if (left < 0) return [ErrorCode.SIGNATURE_EXPIRED, `expired ${printSpan(-left)} ago`];
    if (early <= MAX_EARLY || mayBeEarly) return undefined;
    return [ErrorCode.SIGNATURE_NOT_YET_VALID, `is not valid for another ${printSpan(early)}`];
  }

  /**
   * Nobody can forge an anchor's signature, so one from the future shows that the clock is wrong, unless its signer's
   * is. The root's never is. For another anchor the clock must also be from before this program.
   */
  #showsClockBehind({ signer, inception }: Signature, { type }: Rrset, anchor: TrustAnchor): boolean {
    const early = secondsUntil(inception, this.#now);
    if (early <= MAX_EARLY || !equalBytes(signer, anchor.zone)) return false;
    return anchor.isBuiltIn || type === Type.DNSKEY && early > WEEK && this.#now < RELEASED_AT;
  }

  #waiveDates({ inception }: Signature): void {
    this.waivesDates = true;
    this.#validator.reportClockBehind(secondsUntil(inception, this.#now));
  }

  /** RFC 4035 §5.3.3. `--min-ttl` may outlast the zone's own TTL, and never the signature. */
  #capTtls(set: Rrset, { originalTtl, expiration }: Signature): void {
    const most = Math.min(Math.max(originalTtl, this.#validator.minTtl), secondsUntil(expiration, this.#now));
    for (const record of [...set.records, ...set.signatures]) record.ttl = Math.min(record.ttl, most);
  }
}

export function unsigned(set: { name: WireName; type: number }): ValidationFailure {
  return new ValidationFailure(
    ErrorCode.RRSIGS_MISSING,
    `${printSet(set)} comes with no signature, though its zone is signed`,
  );
}

/** A signature holds for a set in which a record is repeated too (RFC 4034 §6.3). */
function dropDuplicates({ type, records }: Rrset): void {
  if (records.length === 1) return;
  const distinct = new Map(records.map((record) => [bytesAsKey(canonicalRdata(type, record.rdata)), record]));
  records.splice(0, records.length, ...distinct.values());
}

function isKeyOf({ keyTag, algorithm }: Signature, key: Uint8Array): boolean {
  return algorithmOf(key) === algorithm && ALGORITHMS.has(algorithm) && isZoneKey(key) && keyTagOf(key) === keyTag;
}

/** The owner as it was signed, which may be a wildcard (RFC 4035 §5.3.2). Nothing if it cannot be the signer's. */
export function signedOwner(name: WireName, { labels, signer }: Signature): WireName | undefined {
  const own = countLabels(name);
  if (labels > own || labels < countLabels(signer)) return undefined;
  return labels === own ? name : wildcardAt(ancestorOf(name, labels));
}
