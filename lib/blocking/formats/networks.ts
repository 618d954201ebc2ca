// Rules on the addresses in answers.
import { parseNetwork, prefixLengthOf } from "../../config/values/network.ts";
import { type Address, isIpv4, parseAddress, printAddress } from "../../wire/address.ts";
import type { Parsed } from "./rules.ts";

const NETWORK = /^(?:\d+(?:\.\d+){3}|[\da-f]*:[\da-f]*:[\da-f:.]*)(?:\/\d+)?$/i;
/** `192.0.2.*`, `192.0.*.*`, or `192.0.2.` */
const LEADING_PARTS = /^(\d+(?:\.\d+){1,2})(?:\.|(?:\.\*){1,2})$/;

/** Nothing if the text is no address or network. */
export function ruleForNetwork(text: string, rank: number): Parsed | undefined {
  const parts = LEADING_PARTS.exec(text)?.[1].split(".");
  if (parts) return ruleForNetwork(`${[...parts, 0, 0].slice(0, 4).join(".")}/${parts.length * 8}`, rank);
  if (!NETWORK.test(text)) return undefined;
  const network = parseNetwork(text);
  const [host, written] = text.split("/");
  // More likely a URL with a number for its path.
  if (written && parseAddress(host).some((word, at) => word !== network.base[at])) {
    return "has bits set past its prefix length";
  }
  if (Number(written) === 0) return "would match every address";
  return [{ name: printNetwork(network.base, prefixLengthOf(network)), scope: "address", rank, network }];
}

/** `length` is in bits of 128. */
export function printNetwork(base: Address, length: number): string {
  return length === 128 ? printAddress(base) : `${printAddress(base)}/${isIpv4(base) ? length - 96 : length}`;
}
