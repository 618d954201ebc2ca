// Each record type is one row. The reader, the builder, the zone parser and the printer all follow from it.
import { shown, ValueError } from "../errors.ts";
import { atm, eui, halfIpv6, ipv4, ipv6, nsap } from "../fields/addresses.ts";
import { base64, digest, hashedName, hex, optional, salt } from "../fields/binary.ts";
import { ports } from "../fields/bitmaps.ts";
import type { Field } from "../fields/field.ts";
import { hostIdentity, ipsecGateway, multicastRelay } from "../fields/gateways.ts";
import { location } from "../fields/location.ts";
import { compressedName, plainName } from "../fields/names.ts";
import {
  algorithm,
  certificateType,
  digestType,
  keyFlags,
  keyProtocol,
  mnemonic,
  period,
  timestamp,
  u16,
  u32,
  u8,
} from "../fields/numbers.ts";
import { addressPrefixes, chainedAddress } from "../fields/prefixes.ts";
import { serviceParams } from "../fields/service_params.ts";
import { characterString, characterStrings, finalString, propertyTag } from "../fields/strings.ts";
import { lowTypeSet, oneType, typeSet } from "../fields/type_lists.ts";
import { parseWhole } from "../text/numbers.ts";

const typeText = { parseType, printType };
const types = typeSet(typeText);
const fingerprint = optional(digest({ 1: 20, 2: 32 }));
const zoneDigest = digest({ 1: 48, 2: 64 });

// Layouts that several types share, or that are too long for a row.
const soa = {
  primary: compressedName,
  mailbox: compressedName,
  serial: u32,
  refresh: period,
  retry: period,
  expire: period,
  minimum: period,
};
const naptr = {
  order: u16,
  preference: u16,
  flags: characterString,
  services: characterString,
  regexp: characterString,
  replacement: plainName,
};
const signature = {
  typeCovered: oneType(typeText),
  algorithm,
  labels: u8,
  originalTtl: period,
  expiration: timestamp,
  inception: timestamp,
  keyTag: u16,
  signer: plainName,
  signature: base64,
};
const key = { flags: keyFlags, protocol: keyProtocol, algorithm, key: base64 };
const keyDigest = { keyTag: u16, algorithm, digestType, digest: digest({ 1: 20, 2: 32, 4: 48 }) };
const hashing = { algorithm: mnemonic(u8, { "SHA-1": 1 }), flags: u8, iterations: u16, salt };
const association = { usage: u8, selector: u8, matchingType: u8, data: hex };
const service = { priority: u16, target: plainName, params: serviceParams };
const position = { longitude: characterString, latitude: characterString, altitude: characterString };
const notification = { type: oneType(typeText), scheme: mnemonic(u8, { NOTIFY: 1 }), port: u16, target: plainName };
const object = { enterprise: u32, type: u32, location: u8, mediaType: characterString, data: optional(base64, "-") };

// A row without an RFC is a type from IANA's registry, in the text form that BIND reads.
const RECORD_TYPES = {
  A: { code: 1, fields: { address: ipv4 } }, // RFC 1035 §3.4.1
  NS: { code: 2, fields: { host: compressedName } }, // RFC 1035 §3.3.11
  MD: { code: 3, fields: { host: compressedName } }, // RFC 1035 §3.3.4
  MF: { code: 4, fields: { host: compressedName } }, // RFC 1035 §3.3.5
  CNAME: { code: 5, fields: { target: compressedName } }, // RFC 1035 §3.3.1
  SOA: { code: 6, fields: soa }, // RFC 1035 §3.3.13
  MB: { code: 7, fields: { host: compressedName } }, // RFC 1035 §3.3.3
  MG: { code: 8, fields: { mailbox: compressedName } }, // RFC 1035 §3.3.6
  MR: { code: 9, fields: { mailbox: compressedName } }, // RFC 1035 §3.3.8
  WKS: { code: 11, fields: { address: ipv4, protocol: mnemonic(u8, { TCP: 6, UDP: 17 }), ports } }, // RFC 1035 §3.4.2
  PTR: { code: 12, fields: { target: compressedName } }, // RFC 1035 §3.3.12
  HINFO: { code: 13, fields: { cpu: characterString, os: characterString } }, // RFC 1035 §3.3.2
  MINFO: { code: 14, fields: { owner: compressedName, errors: compressedName } }, // RFC 1035 §3.3.7
  MX: { code: 15, fields: { preference: u16, exchange: compressedName } }, // RFC 1035 §3.3.9
  TXT: { code: 16, fields: { strings: characterStrings } }, // RFC 1035 §3.3.14
  RP: { code: 17, fields: { mailbox: plainName, text: plainName } }, // RFC 1183 §2.2
  AFSDB: { code: 18, fields: { subtype: u16, host: plainName } }, // RFC 1183 §1
  X25: { code: 19, fields: { address: characterString } }, // RFC 1183 §3.1
  ISDN: { code: 20, fields: { strings: characterStrings } }, // RFC 1183 §3.2
  RT: { code: 21, fields: { preference: u16, host: plainName } }, // RFC 1183 §3.3
  NSAP: { code: 22, fields: { address: nsap } }, // RFC 1706 §5
  "NSAP-PTR": { code: 23, fields: { target: plainName } }, // RFC 1348
  SIG: { code: 24, fields: signature }, // RFC 2535 §4.1
  KEY: { code: 25, fields: { ...key, key: optional(base64) } }, // RFC 2535 §3.1
  PX: { code: 26, fields: { preference: u16, map822: plainName, mapX400: plainName } }, // RFC 2163 §4
  GPOS: { code: 27, fields: position }, // RFC 1712 §3
  AAAA: { code: 28, fields: { address: ipv6 } }, // RFC 3596 §2.2
  LOC: { code: 29, fields: { location } }, // RFC 1876 §2
  NXT: { code: 30, fields: { next: plainName, types: lowTypeSet(typeText) } }, // RFC 2535 §5.2
  EID: { code: 31, fields: { identifier: hex } },
  NIMLOC: { code: 32, fields: { locator: hex } },
  SRV: { code: 33, fields: { priority: u16, weight: u16, port: u16, target: plainName } }, // RFC 2782
  ATMA: { code: 34, fields: { address: atm } },
  NAPTR: { code: 35, fields: naptr }, // RFC 3403 §4.1
  KX: { code: 36, fields: { preference: u16, exchanger: plainName } }, // RFC 2230 §3.1
  CERT: { code: 37, fields: { certificateType, keyTag: u16, algorithm, certificate: base64 } }, // RFC 4398 §2
  A6: { code: 38, fields: { address: chainedAddress } }, // RFC 2874 §3.1
  DNAME: { code: 39, fields: { target: plainName } }, // RFC 6672 §2.1
  SINK: { code: 40, fields: { meaning: u8, coding: u8, subcoding: u8, data: optional(base64) } },
  APL: { code: 42, fields: { prefixes: addressPrefixes } }, // RFC 3123 §4
  DS: { code: 43, fields: keyDigest }, // RFC 4034 §5.1
  SSHFP: { code: 44, fields: { algorithm: u8, fingerprintType: u8, fingerprint } }, // RFC 4255 §3.1
  IPSECKEY: { code: 45, fields: { precedence: u8, gateway: ipsecGateway, key: optional(base64) } }, // RFC 4025 §2
  RRSIG: { code: 46, fields: signature }, // RFC 4034 §3.1
  NSEC: { code: 47, fields: { next: plainName, types } }, // RFC 4034 §4.1
  DNSKEY: { code: 48, fields: key }, // RFC 4034 §2.1
  DHCID: { code: 49, fields: { digest: base64 } }, // RFC 4701 §3.1
  NSEC3: { code: 50, fields: { ...hashing, next: hashedName, types } }, // RFC 5155 §3.2
  NSEC3PARAM: { code: 51, fields: hashing }, // RFC 5155 §4.2
  TLSA: { code: 52, fields: association }, // RFC 6698 §2.1
  SMIMEA: { code: 53, fields: association }, // RFC 8162 §2
  HIP: { code: 55, fields: { identity: hostIdentity } }, // RFC 8005 §5
  NINFO: { code: 56, fields: { strings: characterStrings } },
  RKEY: { code: 57, fields: key },
  TALINK: { code: 58, fields: { previous: plainName, next: plainName } },
  CDS: { code: 59, fields: keyDigest }, // RFC 7344 §3.1
  CDNSKEY: { code: 60, fields: key }, // RFC 7344 §3.2
  OPENPGPKEY: { code: 61, fields: { key: base64 } }, // RFC 7929 §2.1
  CSYNC: { code: 62, fields: { serial: u32, flags: u16, types } }, // RFC 7477 §2.1
  ZONEMD: { code: 63, fields: { serial: u32, scheme: u8, algorithm: u8, digest: zoneDigest } }, // RFC 8976 §2.2
  SVCB: { code: 64, fields: service }, // RFC 9460 §2.2
  HTTPS: { code: 65, fields: service }, // RFC 9460 §9
  DSYNC: { code: 66, fields: notification }, // RFC 9859
  HHIT: { code: 67, fields: { data: base64 } },
  BRID: { code: 68, fields: { data: base64 } },
  SPF: { code: 99, fields: { strings: characterStrings } }, // RFC 4408 §3.1.1
  NID: { code: 104, fields: { preference: u16, node: halfIpv6 } }, // RFC 6742 §2.1
  L32: { code: 105, fields: { preference: u16, locator: ipv4 } }, // RFC 6742 §2.2
  L64: { code: 106, fields: { preference: u16, locator: halfIpv6 } }, // RFC 6742 §2.3
  LP: { code: 107, fields: { preference: u16, host: plainName } }, // RFC 6742 §2.4
  EUI48: { code: 108, fields: { address: eui(6) } }, // RFC 7043 §3.1
  EUI64: { code: 109, fields: { address: eui(8) } }, // RFC 7043 §4.1
  URI: { code: 256, fields: { priority: u16, weight: u16, target: finalString } }, // RFC 7553 §4.5
  CAA: { code: 257, fields: { flags: u8, tag: propertyTag, value: finalString } }, // RFC 8659 §4.1
  AVC: { code: 258, fields: { strings: characterStrings } },
  DOA: { code: 259, fields: object },
  AMTRELAY: { code: 260, fields: { precedence: u8, relay: multicastRelay } }, // RFC 8777 §4.2
  RESINFO: { code: 261, fields: { strings: characterStrings } }, // RFC 9606
  WALLET: { code: 262, fields: { strings: characterStrings } },
  TA: { code: 32768, fields: keyDigest },
  DLV: { code: 32769, fields: keyDigest }, // RFC 4431 §2
};

/** Types with a name and no text form of their own. */
const OPAQUE_TYPES = { NULL: 10, UINFO: 100, UID: 101, GID: 102, UNSPEC: 103 };

/** Types that steer a query or a message, and that no zone holds (RFC 6895 §3.1). */
const META_TYPES = {
  OPT: 41,
  NXNAME: 128,
  TKEY: 249,
  TSIG: 250,
  IXFR: 251,
  AXFR: 252,
  MAILB: 253,
  MAILA: 254,
  ANY: 255,
};

type Table = typeof RECORD_TYPES;

/** The name of a type whose fields this library knows. */
export type TypeName = keyof Table;

/** The fields of a record of that type: `RecordData<"MX">` is `{ preference: number; exchange: string }`. */
export type RecordData<T extends TypeName> = {
  [Key in keyof Table[T]["fields"]]: Table[T]["fields"][Key] extends Field<infer Value> ? Value : never;
};

/** Type numbers by name: `Type.MX` is 15. */
export const Type = Object.freeze({
  ...Object.fromEntries(Object.entries(RECORD_TYPES).map(([name, { code }]) => [name, code])),
  ...OPAQUE_TYPES,
  ...META_TYPES,
}) as Readonly<Record<TypeName | keyof typeof OPAQUE_TYPES | keyof typeof META_TYPES, number>>;

/** A row of the table, in the form that loops want. */
export interface Layout {
  readonly name: TypeName;
  readonly keys: readonly string[];
  readonly fields: readonly Field<unknown>[];
  /** The fields up to the last name, after which no pointer can hide. Empty for a type without names. */
  readonly throughNames: readonly Field<unknown>[];
  /** The size of the data, where that is fixed. */
  readonly size: number | undefined;
  /** The size of what follows the last name, where that is fixed. */
  readonly tailSize: number | undefined;
}

const LAYOUTS = new Map<number, Layout>(
  Object.entries(RECORD_TYPES).map(([name, row]) => {
    const fields: Field<unknown>[] = Object.values(row.fields);
    const throughNames = fields.slice(0, fields.findLastIndex((field) => field.name) + 1);
    const sizeOf = (some: Field<unknown>[]) =>
      some.every((field) => field.size) ? some.reduce((sum, field) => sum + (field.size ?? 0), 0) : undefined;
    const [size, tailSize] = [sizeOf(fields), sizeOf(fields.slice(throughNames.length))];
    return [row.code, { name: name as TypeName, keys: Object.keys(row.fields), fields, throughNames, size, tailSize }];
  }),
);
const CODES = new Map(Object.entries(Type));
const NAMES = new Map(Object.entries(Type).map(([name, code]) => [code, name]));

/** Nothing for a type that is not in the table, whose data passes through as bytes (RFC 3597). */
export function layoutOf(type: number): Layout | undefined {
  return LAYOUTS.get(type);
}

/** Whether a zone can hold records of this type. */
export function isDataType(type: number): boolean {
  return type !== 0 && type !== Type.OPT && (type < 128 || type > 255);
}

/** `MX` or `TYPE15`, in any case, to 15. */
export function parseType(text: string): number {
  const code = CODES.get(text) ?? CODES.get(text.toUpperCase());
  if (code !== undefined) return code;
  if (/^TYPE\d+$/i.test(text)) return parseWhole(text.slice("TYPE".length), 0xffff);
  throw new ValueError(`${shown(text)} is not a known record type: write one such as A, or TYPE and its number`);
}

export function printType(code: number): string {
  return NAMES.get(code) ?? `TYPE${code}`;
}

/** Whether a question of this type goes on to the target of a CNAME (RFC 1034 §3.6.2). */
export function followsAliases(asked: number): boolean {
  return asked !== Type.CNAME && asked !== Type.ANY;
}
