// One form for both kinds of IP address, so that a rule for clients is written once.
import { getU32, setU32 } from "./bytes.ts";
import { parseIp, printIp } from "./text/addresses.ts";

/** 128 bits in four words, most significant first. IPv4 is mapped into `::ffff:0:0/96` (RFC 4291 §2.5.5.2). */
export type Address = Int32Array;

export const IPV4_MARK = 0xffff;

export function isIpv4(address: Address): boolean {
  return address[2] === IPV4_MARK && address[1] === 0 && address[0] === 0;
}

/** Any `%zone` is dropped. */
export function parseAddress(text: string): Address {
  const bytes = parseIp(text.replace(/(?<=:.*)%.+/, ""));
  if (bytes.length === 4) return Int32Array.of(0, 0, IPV4_MARK, getU32(bytes, 0));
  return Int32Array.of(getU32(bytes, 0), getU32(bytes, 4), getU32(bytes, 8), getU32(bytes, 12));
}

/** Four bytes for IPv4, and sixteen for IPv6. */
function addressBytes(address: Address): Uint8Array {
  const bytes = new Uint8Array(16);
  address.forEach((word, index) => setU32(bytes, index * 4, word));
  return isIpv4(address) ? bytes.subarray(12) : bytes;
}

export function printAddress(address: Address): string {
  return printIp(addressBytes(address));
}
