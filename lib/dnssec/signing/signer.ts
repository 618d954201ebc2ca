// Makes RRSIG records as they are needed (RFC 4034 §3), and keeps them until they are due for renewal.
import { createHash } from "node:crypto";
import { type Clock, unixSeconds } from "../../base/clock.ts";
import { RecentTable } from "../../base/recent_table.ts";
import { bytesAsKey, joinBytes, scratchBytes, setU16, setU32 } from "../../wire/bytes.ts";
import { ASTERISK, countLabels, foldName, type WireName } from "../../wire/name.ts";
import type { WireRecord } from "../../wire/records/record.ts";
import { Type } from "../../wire/records/types.ts";
import { signedData } from "../canonical.ts";
import { P256 } from "../crypto/algorithms.ts";
import type { CryptoProvider, PrivateKey } from "../crypto/provider.ts";
import { EXPIRATION_AT, INCEPTION_AT, KEY_TAG_AT, keyTagOf, ORIGINAL_TTL_AT, SIGNER_AT } from "../keys.ts";
import type { SigningKey } from "./zone_keys.ts";

const [HOUR, DAY] = [3600, 86_400];
/** A signature is valid from so long before it is made, for validators whose clocks are behind. */
const BACKDATING = 3 * HOUR;
const VALIDITY = 8 * DAY;
const RENEW_AFTER = DAY;
/** How long a reply with our signatures may be served again. */
export const REPLY_LIFETIME = HOUR;
/** What is then left of the validity, rounded down, so that no cache holds a signature past its end. */
const MAX_TTL = 6 * DAY;

const MAX_KEPT_SIGNATURES = 16_384;
/** A larger set is known by its hash. */
const MAX_ID_LENGTH = 160;

/** A key that is ready to sign for one zone. */
export interface ZoneKey {
  readonly origin: WireName;
  readonly tag: number;
  /** Tells it from the signer's other keys. */
  readonly id: number;
  readonly privateKey: PrivateKey;
}

export class Signer {
  readonly #provider: CryptoProvider;
  readonly #clock: Clock;
  /** None is ever freed, since a query that is under way may still need one that a reload has replaced. */
  readonly #keys = new Map<string, ZoneKey>();
  /** By all that was signed, so that a changed set never finds an old signature. */
  readonly #kept = new RecentTable<string, { madeAt: number; rdata: Uint8Array }>(MAX_KEPT_SIGNATURES);

  constructor(provider: CryptoProvider, clock: Clock) {
    this.#provider = provider;
    this.#clock = clock;
  }

  importKey(origin: WireName, { pkcs8, dnskey }: SigningKey): ZoneKey {
    return this.#keys.getOrInsertComputed(bytesAsKey(origin) + bytesAsKey(dnskey), () => {
      return { origin, tag: keyTagOf(dnskey), id: this.#keys.size, privateKey: this.#provider.importPrivateKey(pkcs8) };
    });
  }

  /** Gives the set one TTL, which its signature outlasts. */
  sign(set: WireRecord[], key: ZoneKey): WireRecord {
    alignTtl(set);
    const [id, now] = [idOf(set, key), unixSeconds(this.#clock)];
    let kept = this.#kept.get(id);
    // One from the future, after the clock was set back, has an enormous age.
    if (!kept || now - kept.madeAt >>> 0 >= RENEW_AFTER) {
      this.#kept.set(id, kept = { madeAt: now, rdata: signatureData(set, key, now).slice() });
    }
    return signatureRecord(set[0], kept.rdata);
  }

  /** The same, for a name that the client made up. Such names are endless, and would displace the others. */
  signOnce(set: WireRecord[], key: ZoneKey): WireRecord {
    alignTtl(set);
    return signatureRecord(set[0], signatureData(set, key, unixSeconds(this.#clock)));
  }
}

function alignTtl(set: WireRecord[]): void {
  let ttl = MAX_TTL;
  for (const record of set) ttl = Math.min(ttl, record.ttl);
  for (const record of set) record.ttl = ttl;
}

function idOf(set: readonly WireRecord[], key: ZoneKey): string {
  const [{ name, type, ttl }] = set;
  const numbers = scratchBytes(12 + 2 * set.length);
  setU32(numbers, 0, key.id);
  setU32(numbers, 4, ttl);
  setU16(numbers, 8, type);
  setU16(numbers, 10, set.length);
  set.forEach(({ rdata }, index) => setU16(numbers, 12 + 2 * index, rdata.length));
  const bytes = joinBytes([numbers, name, ...set.map(({ rdata }) => rdata)]);
  return bytes.length > MAX_ID_LENGTH ? createHash("sha256").update(bytes).digest("base64") : bytesAsKey(bytes);
}

function signatureData(set: readonly WireRecord[], { origin, tag, privateKey }: ZoneKey, now: number): Uint8Array {
  const [{ name, type, ttl }] = set;
  const fields = scratchBytes(SIGNER_AT + origin.length);
  setU16(fields, 0, type);
  fields[2] = P256;
  fields[3] = countLabels(name) - (name[0] === 1 && name[1] === ASTERISK ? 1 : 0);
  setU32(fields, ORIGINAL_TTL_AT, ttl);
  setU32(fields, EXPIRATION_AT, now + VALIDITY);
  setU32(fields, INCEPTION_AT, now - BACKDATING);
  setU16(fields, KEY_TAG_AT, tag);
  fields.set(origin, SIGNER_AT);
  return joinBytes([fields, privateKey.sign(signedData(fields, foldName(name), set))]);
}

function signatureRecord({ name, class: recordClass, ttl }: WireRecord, rdata: Uint8Array): WireRecord {
  return { name, type: Type.RRSIG, class: recordClass, ttl, rdata };
}
