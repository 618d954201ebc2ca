// Fields that hold part of an address.
import { MalformedError, shown, ValueError } from "../errors.ts";
import { parseIp, parseIpv6, printIp } from "../text/addresses.ts";
import { parseWhole } from "../text/numbers.ts";
import { inRange } from "../writer.ts";
import type { Field } from "./field.ts";
import { parseInnerName, plainName, readInnerName } from "./names.ts";

export interface AddressPrefix {
  negated: boolean;
  address: string;
  length: number;
}

const [IPV4, IPV6] = [1, 2];
const NEGATED = 0x80;

function familyOf(address: string): number {
  return address.includes(":") ? IPV6 : IPV4;
}

function parsePrefix(text: string): AddressPrefix {
  const [, negated, family, address, length] = text.match(/^(!?)([12]):([^/]+)\/(\d+)$/) ?? [];
  if (!address || Number(family) !== familyOf(address)) {
    throw new ValueError(`${shown(text)} is not a prefix: write one such as 1:192.0.2.0/24 or !2:2001:db8::/32`);
  }
  return { negated: negated === "!", address, length: Number(length) };
}

/** Networks, each without its final zero bytes (RFC 3123 §4). */
export const addressPrefixes: Field<AddressPrefix[]> = {
  read(reader) {
    const prefixes: AddressPrefix[] = [];
    while (reader.remaining > 0) {
      const [family, length, size] = [reader.u16(), reader.u8(), reader.u8()];
      const part = reader.bytes(size & ~NEGATED);
      const address = new Uint8Array(family === IPV4 ? 4 : 16);
      const fits = part.length <= address.length && length <= address.length * 8 && part.at(-1) !== 0;
      if (!fits || family !== IPV4 && family !== IPV6) throw new MalformedError("an APL prefix is not valid");
      address.set(part);
      prefixes.push({ negated: size >= NEGATED, address: printIp(address), length });
    }
    return prefixes;
  },
  write(out, prefixes) {
    for (const { negated, address, length } of prefixes) {
      const bytes = parseIp(address);
      const size = bytes.findLastIndex((byte) => byte !== 0) + 1;
      out.u16(familyOf(address));
      out.u8(inRange(length, bytes.length * 8));
      out.u8(negated ? NEGATED | size : size);
      out.append(bytes, 0, size);
    }
  },
  parse: (words, out) => addressPrefixes.write(out, words.rest().map(parsePrefix)),
  print: (prefixes) =>
    prefixes.map(({ negated, address, length }) => `${negated ? "!" : ""}${familyOf(address)}:${address}/${length}`)
      .join(" "),
};

export interface ChainedAddress {
  prefixLength: number;
  suffix: string;
  /** The name that holds the first `prefixLength` bits. Unused when that is zero. */
  prefixName: string;
}

const IPV6_BITS = 128;

/** The low bits of an IPv6 address, and where to find the rest (RFC 2874 §3.1). */
export const chainedAddress: Field<ChainedAddress> = {
  read(reader) {
    const prefixLength = reader.u8();
    if (prefixLength > IPV6_BITS) throw new MalformedError("an A6 prefix is over 128 bits long");
    const address = new Uint8Array(16);
    const first = prefixLength >> 3;
    address.set(reader.bytes(address.length - first), first);
    if (address[first] > 0xff >> (prefixLength & 7)) throw new MalformedError("an A6 suffix overlaps its prefix");
    return { prefixLength, suffix: printIp(address), prefixName: prefixLength > 0 ? readInnerName(reader) : "." };
  },
  write(out, { prefixLength, suffix, prefixName }) {
    out.u8(inRange(prefixLength, IPV6_BITS));
    const part = parseIpv6(suffix).subarray(prefixLength >> 3);
    if (part.length > 0) part[0] &= 0xff >> (prefixLength & 7);
    out.append(part);
    if (prefixLength > 0) plainName.write(out, prefixName);
  },
  parse(words, out) {
    const prefixLength = parseWhole(words.next("a prefix length"), IPV6_BITS);
    const suffix = prefixLength < IPV6_BITS ? words.next("an IPv6 address") : "::";
    chainedAddress.write(out, { prefixLength, suffix, prefixName: prefixLength > 0 ? parseInnerName(words) : "." });
  },
  print: ({ prefixLength, suffix, prefixName }) =>
    `${prefixLength}${prefixLength < IPV6_BITS ? ` ${suffix}` : ""}${prefixLength > 0 ? ` ${prefixName}` : ""}`,
};
