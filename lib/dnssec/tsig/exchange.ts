// Signing and checking a request and its replies, in which each MAC covers the one before (RFC 8945 §5).
// Times are in seconds since 1970.
import { createHmac, timingSafeEqual } from "node:crypto";
import { getU16 } from "../../wire/bytes.ts";
import { nameOfCode } from "../../wire/codes.ts";
import { MalformedError, WireError } from "../../wire/errors.ts";
import { ID_AT } from "../../wire/header.ts";
import { sameName, type WireName } from "../../wire/name.ts";
import { parseName } from "../../wire/text/names.ts";
import { HASH_SIZES, keyNamed, leastMacSize, type TsigKey } from "./keys.ts";
import {
  findTsig,
  timeBytes,
  type Tsig,
  TSIG_FIXED_SIZE,
  TsigError,
  variablesOf,
  withoutTsig,
  withTsig,
} from "./record.ts";

/** RFC 8945 §10. */
const FUDGE = 300;
/** RFC 8945 §5.3.1. */
const MAX_UNSIGNED_MESSAGES = 99;
const NOTHING = new Uint8Array(0);

function algorithmOf({ hash }: TsigKey): WireName {
  return parseName(`hmac-${hash}`);
}

/** The MAC of the next message of an exchange, as far as it is known. */
class MacChain {
  readonly #key: TsigKey;
  #hmac: ReturnType<typeof createHmac>;
  #finished = 0;

  constructor(key: TsigKey) {
    this.#key = key;
    this.#hmac = createHmac(key.hash, key.secret);
  }

  add(message: Uint8Array): void {
    this.#hmac.update(message);
  }

  /** After the request and the first reply, a MAC covers only the record's timers. */
  finish(message: Uint8Array, tsig: Tsig): Uint8Array {
    return this.#hmac.update(message).update(variablesOf(tsig, this.#finished++ >= 2)).digest();
  }

  follow(mac: Uint8Array): void {
    this.#hmac = createHmac(this.#key.hash, this.#key.secret).update(Uint8Array.of(0, mac.length)).update(mac);
  }

  sign(message: Uint8Array, tsig: Tsig, macSize: number): Uint8Array {
    const mac = this.finish(message, tsig).subarray(0, macSize);
    this.follow(mac);
    return withTsig(message, { ...tsig, mac });
  }

  /** Gives one of `TsigError`, by the checks of RFC 8945 §5.2 in their order. */
  check(message: Uint8Array, tsig: Tsig & { at: number }, now: number): number {
    const [key, { mac }] = [this.#key, tsig];
    if (!sameName(tsig.keyName, key.name) || !sameName(tsig.algorithm, algorithmOf(key))) return TsigError.BADKEY;
    if (mac.length === 0) return TsigError.BADSIG;
    if (mac.length > HASH_SIZES[key.hash] || mac.length < leastMacSize(key.hash)) {
      throw new MalformedError(`a MAC of hmac-${key.hash} cannot have ${mac.length} bytes`);
    }
    const wanted = this.finish(withoutTsig(message, tsig), tsig);
    if (!timingSafeEqual(wanted.subarray(0, mac.length), mac)) return TsigError.BADSIG;
    this.follow(mac);
    if (Math.abs(now - tsig.signedAt) > tsig.fudge) return TsigError.BADTIME;
    return mac.length < key.macSize ? TsigError.BADTRUNC : TsigError.NONE;
  }
}

/** The server's side of a signed request. */
export interface SignedRequest {
  keyName: WireName;
  /** One of `TsigError`. Unless it is `NONE`, the only reply is NOTAUTH. */
  error: number;
  /** The request without its TSIG record. */
  message: Uint8Array;
  /** The bytes that `sign` adds. */
  overhead: number;
  /** Takes each reply in its turn. */
  sign(reply: Uint8Array, now: number): Uint8Array;
}

/** Gives nothing for a request without TSIG, and throws a `WireError` for one that deserves FORMERR. */
export function checkRequest(request: Uint8Array, keys: readonly TsigKey[], now: number): SignedRequest | undefined {
  const tsig = findTsig(request);
  if (!tsig) return undefined;
  const key = keyNamed(keys, tsig.keyName);
  const chain = key && new MacChain(key);
  const error = chain?.check(request, tsig, now) ?? TsigError.BADKEY;
  // Whoever has not shown the secret gets nothing signed with it (RFC 8945 §5.3.2).
  const isKnown = key && error !== TsigError.BADKEY && error !== TsigError.BADSIG;
  const macSize = isKnown ? Math.max(key.macSize, tsig.mac.length) : 0;
  const other = error === TsigError.BADTIME ? timeBytes(now) : NOTHING;
  return {
    keyName: tsig.keyName,
    error,
    message: withoutTsig(request, { ...tsig, originalId: getU16(request, ID_AT) }),
    overhead: TSIG_FIXED_SIZE + tsig.keyName.length + tsig.algorithm.length + macSize + other.length,
    sign(reply, now) {
      // BADTIME bears the client's time, so that the client can verify it, and ours beside it (RFC 8945 §5.2.3).
      const timers = error === TsigError.BADTIME ? {} : { signedAt: now, fudge: FUDGE };
      const ours = { ...tsig, ...timers, mac: NOTHING, originalId: getU16(reply, ID_AT), error, other };
      return chain && isKnown ? chain.sign(reply, ours, macSize) : withTsig(reply, ours);
    },
  };
}

/** The client's side: one request, and the replies to it. */
export class TsigClient {
  readonly request: Uint8Array;
  readonly #chain: MacChain;
  /** The replies since the last signed one. The first must be signed. */
  #unsigned = MAX_UNSIGNED_MESSAGES;

  constructor(key: TsigKey, request: Uint8Array, now: number) {
    const names = { keyName: key.name, algorithm: algorithmOf(key) };
    const blank = { mac: NOTHING, originalId: getU16(request, ID_AT), error: TsigError.NONE, other: NOTHING };
    this.#chain = new MacChain(key);
    this.request = this.#chain.sign(request, { ...names, signedAt: now, fudge: FUDGE, ...blank }, key.macSize);
  }

  /** Whether a MAC covers every reply so far, as it must once the last has come. */
  get isCovered(): boolean {
    return this.#unsigned === 0;
  }

  /** Takes each reply in its turn, and throws a `WireError` for one that cannot be trusted. */
  check(reply: Uint8Array, now: number): void {
    const tsig = findTsig(reply);
    if (!tsig) {
      if (++this.#unsigned > MAX_UNSIGNED_MESSAGES) throw new WireError("the reply is not signed");
      return this.#chain.add(reply);
    }
    if (tsig.error) throw new WireError(`it rejects our signature with ${nameOfCode(TsigError, tsig.error)}`);
    const error = this.#chain.check(reply, tsig, now);
    if (error) throw new WireError(`the reply's signature fails with ${nameOfCode(TsigError, error)}`);
    this.#unsigned = 0;
  }
}
