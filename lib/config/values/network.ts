import { type Address, parseAddress } from "../../wire/address.ts";
import { shown, ValueError } from "../../wire/errors.ts";

/** A range of addresses: those that equal `base` in the bits of `mask`. */
export interface Network {
  base: Address;
  mask: Address;
}

/** `10.0.0.0/8`, `fd00::/8`, or one address. */
export function parseNetwork(text: string): Network {
  const [, host, prefix] = /^([^/]*)(?:\/(.*))?$/s.exec(text) ?? [];
  const address = parseAddress(host);
  const width = host.includes(":") ? 128 : 32;
  const length = prefix === undefined ? width : /^\d+$/.test(prefix) ? Number(prefix) : Infinity;
  if (length > width) throw new ValueError(`${shown(text)} is not a network: the prefix length must be 0 to ${width}`);
  const mask = address.map((_, word) => {
    const bits = length + 128 - width - word * 32;
    return bits <= 0 ? 0 : -1 << Math.max(32 - bits, 0);
  });
  return { base: address.map((bits, word) => bits & mask[word]), mask };
}

/** In bits of 128, for IPv4 too. */
export function prefixLengthOf({ mask }: Network): number {
  return mask.reduce((sum, word) => sum + Math.clz32(~word), 0);
}

export function inAnyNetwork(address: Address, networks: readonly Network[]): boolean {
  return networks.some(({ base, mask }) => base.every((bits, word) => (address[word] & mask[word]) === bits));
}

const LOOPBACK = ["127.0.0.0/8", "::1"];

/** Loopback, private (RFC 1918, 4193), link-local, and carriers' and VPNs' shared space (RFC 6598). */
export const PRIVATE_NETWORKS: readonly string[] = [
  ...LOOPBACK,
  ...["10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16", "fc00::/7", "169.254.0.0/16", "fe80::/10", "100.64.0.0/10"],
];

export function isIpText(host: string): boolean {
  return host.includes(":") || /^[\d.]+$/.test(host);
}

export function isPrivateHost(host: string): boolean {
  return host === "localhost" || isIpText(host) && inAnyNetwork(parseAddress(host), PRIVATE_NETWORKS.map(parseNetwork));
}

export function isLoopbackHost(host: string): boolean {
  return host === "localhost" || isIpText(host) && inAnyNetwork(parseAddress(host), LOOPBACK.map(parseNetwork));
}

export function isWildcardHost(host: string): boolean {
  return host === "0.0.0.0" || host === "::";
}
