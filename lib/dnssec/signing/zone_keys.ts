// A zone's P-256 keys, from and to PEM as OpenSSL writes it.
import { createPrivateKey, createPublicKey, generateKeyPairSync } from "node:crypto";
import { UserError } from "../../base/fault.ts";
import { equalBytes } from "../../wire/bytes.ts";
import { Class } from "../../wire/codes.ts";
import type { WireName } from "../../wire/name.ts";
import { Type } from "../../wire/records/types.ts";
import { printRecord } from "../../wire/text/records.ts";
import { P256 } from "../crypto/algorithms.ts";
import { dsOf } from "../keys.ts";

/** Of the DNSKEY, CDS and CDNSKEY sets. */
export const KEY_TTL = 3600;
/** With a signature each, so many fit in a reply of 1,232 bytes. */
const MAX_KEYS = 4;
/** The flags of a zone key that is also the secure entry point, the protocol, and the algorithm (RFC 4034 §2.1). */
const DNSKEY_START = [1, 1, 3, P256];

/** A line of the text that PEM allows around its blocks (RFC 7468 §2). A file without it is of version 1. */
const FORMAT = { version: 1, title: "# dnsd zone keys, version", pattern: /^\s*# dnsd zone keys, version (\d+)/im };

export interface SigningKey {
  readonly pkcs8: Uint8Array;
  /** The data of its DNSKEY record. */
  readonly dnskey: Uint8Array;
}

/** Plain data, so that it can be posted to workers. */
export interface ZoneKeys {
  readonly origin: WireName;
  /** All are published, and sign the sets of keys. The first signs the rest of the zone. */
  readonly keys: readonly SigningKey[];
}

/** The text of a file with one new key. */
export function generateKey(): string {
  const { privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  return `${FORMAT.title} ${FORMAT.version}\n${privateKey.export({ type: "pkcs8", format: "pem" })}`;
}

/** Takes text with LF line endings. Its errors name `path`, and show nothing of a key. */
export function parseKeys(text: string, path: string): SigningKey[] {
  const version = Number(FORMAT.pattern.exec(text)?.[1] ?? 1);
  if (version > FORMAT.version) {
    throw new UserError(
      `${path} is of version ${version}, and this dnsd knows version ${FORMAT.version}: upgrade dnsd`,
    );
  }
  const keys: SigningKey[] = [];
  for (const { index, 1: label } of text.matchAll(/-----BEGIN ([A-Z ]*)/g)) {
    // `openssl ecparam -genkey` writes these before the key.
    if (label === "EC PARAMETERS") continue;
    const place = `${path}:${text.slice(0, index).split("\n").length}`;
    const key = parseKey(/^-----BEGIN [^-]*-----[^-]*-----END [^-]*-----/.exec(text.slice(index))?.[0]);
    if (!key) throw new UserError(`${place}: this is not a whole P-256 private key without a password: restore it`);
    if (!keys.some(({ dnskey }) => equalBytes(dnskey, key.dnskey))) keys.push(key);
    if (keys.length > MAX_KEYS) throw new UserError(`${place}: a zone has at most ${MAX_KEYS} keys: remove some`);
  }
  if (keys.length === 0) throw new UserError(`${path}:1: there is no private key in PEM form: restore the file`);
  return keys;
}

function parseKey(pem = ""): SigningKey | undefined {
  try {
    const key = createPrivateKey(pem.split(/\s*\n\s*/).join("\n"));
    const { crv, x = "", y = "" } = createPublicKey(key).export({ format: "jwk" });
    if (crv !== "P-256") return undefined;
    const point = [x, y].flatMap((half) => [...Uint8Array.fromBase64(half, { alphabet: "base64url" })]);
    const pkcs8 = new Uint8Array(key.export({ type: "pkcs8", format: "der" }));
    return { pkcs8, dnskey: Uint8Array.of(...DNSKEY_START, ...point) };
  } catch {
    return undefined;
  }
}

/** The records for the parent, as lines of a zone file. */
export function printDs({ origin, keys }: ZoneKeys): string[] {
  return keys.map(({ dnskey }) =>
    printRecord({ name: origin, type: Type.DS, class: Class.IN, ttl: KEY_TTL, rdata: dsOf(origin, dnskey) })
      .replaceAll("\t", " ")
  );
}
