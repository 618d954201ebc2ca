import { shown, ValueError } from "../errors.ts";
import { parsePeriod, parseWhole } from "../text/numbers.ts";
import type { Field } from "./field.ts";

function integer(width: "u8" | "u16" | "u32", size: number): Field<number> {
  return {
    size,
    read: (reader) => reader[width](),
    write: (out, value) => out[width](value),
    parse: (words, out) => out[width](parseWhole(words.next("a number"), 256 ** size - 1)),
    print: String,
  };
}

export const u8 = integer("u8", 1);
export const u16 = integer("u16", 2);
export const u32 = integer("u32", 4);

/** Seconds, which text may give with units. */
export const period: Field<number> = { ...u32, parse: (words, out) => out.u32(parsePeriod(words.next("a time"))) };

/** A number that text may give by name. */
export function mnemonic(number: Field<number>, names: Readonly<Record<string, number>>): Field<number> {
  return {
    ...number,
    parse(words, out) {
      if (!Object.hasOwn(names, words.peek().toUpperCase())) return number.parse(words, out);
      number.write(out, names[words.next("a number").toUpperCase()]);
    },
  };
}

/** RFC 4034 §A.1 and its successors. */
export const algorithm = mnemonic(u8, {
  RSAMD5: 1,
  DH: 2,
  DSA: 3,
  RSASHA1: 5,
  NSEC3DSA: 6,
  "DSA-NSEC3-SHA1": 6,
  NSEC3RSASHA1: 7,
  "RSASHA1-NSEC3-SHA1": 7,
  RSASHA256: 8,
  RSASHA512: 10,
  ECCGOST: 12,
  ECDSAP256SHA256: 13,
  ECDSAP384SHA384: 14,
  ED25519: 15,
  ED448: 16,
  INDIRECT: 252,
  PRIVATEDNS: 253,
  PRIVATEOID: 254,
});

export const digestType = mnemonic(u8, {
  "SHA-1": 1,
  SHA1: 1,
  "SHA-256": 2,
  SHA256: 2,
  GOST: 3,
  "SHA-384": 4,
  SHA384: 4,
});

export const keyProtocol = mnemonic(u8, { NONE: 0, TLS: 1, EMAIL: 2, DNSSEC: 3, IPSEC: 4, ALL: 255 });

const KEY_FLAGS = new Map(
  Object.entries({ NOCONF: 0x4000, NOAUTH: 0x8000, NOKEY: 0xc000, USER: 0, ZONE: 0x100, HOST: 0x200, KSK: 1 }),
);

/** A number, in decimal or hex, or names with bars between them: `ZONE|KSK` (RFC 2535 §7.1). */
export const keyFlags: Field<number> = {
  ...u16,
  parse(words, out) {
    if (/^0x[0-9a-f]+$/i.test(words.peek())) return out.u16(Number(words.next("flags")));
    const names = words.peek().toUpperCase().split("|");
    if (!names.every((name) => KEY_FLAGS.has(name))) return u16.parse(words, out);
    words.next("flags");
    out.u16(names.reduce((flags, name) => flags | (KEY_FLAGS.get(name) ?? 0), 0));
  },
};

/** RFC 4398 §2.1. */
export const certificateType = mnemonic(u16, {
  PKIX: 1,
  SPKI: 2,
  PGP: 3,
  IPKIX: 4,
  ISPKI: 5,
  IPGP: 6,
  ACPKIX: 7,
  IACPKIX: 8,
  URI: 253,
  OID: 254,
});

/** Seconds since 1970, modulo 2³², written as YYYYMMDDHHmmSS in UTC (RFC 4034 §3.2). */
export const timestamp: Field<number> = {
  ...u32,
  parse(words, out) {
    if (!/^\d{14}$/.test(words.peek())) return u32.parse(words, out);
    const text = words.next("a date");
    const seconds = Date.parse(text.replace(/(....)(..)(..)(..)(..)(..)/, "$1-$2-$3T$4:$5:$6Z")) / 1000;
    if (!(seconds >= 0) || timestamp.print(seconds) !== text) {
      throw new ValueError(`${shown(text)} is not a date: write YYYYMMDDHHmmSS`);
    }
    out.u32(seconds % 2 ** 32);
  },
  print: (seconds) => new Date(seconds * 1000).toISOString().replace(/\D/g, "").slice(0, 14),
};
