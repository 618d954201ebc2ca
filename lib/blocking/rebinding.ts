// DNS rebinding: a site points its own name at an address in the visitor's network, which its scripts may then reach.
import { inAnyNetwork, parseNetwork, PRIVATE_NETWORKS } from "../config/values/network.ts";
import { type Address, IPV4_MARK } from "../wire/address.ts";
import { countLabels, isWithin, type WireName } from "../wire/name.ts";
import { parseName } from "../wire/text/names.ts";
import type { SharedBlocklist } from "./blocklist.ts";
import { Blocklists } from "./blocklists.ts";
import type { Rules } from "./rules.ts";

/** To connect to `0.0.0.0` reaches the machine itself. The last is site-local, which old networks still use. */
const NOT_PUBLIC = [...PRIVATE_NETWORKS, "0.0.0.0/8", "255.255.255.255", "fec0::/10"].map(parseNetwork);
/** Their last 32 bits are an IPv4 address: compatible, with `::` and `::1` (RFC 4291), translated, and NAT64. */
const ENDS_IN_IPV4 = ["::/96", "::ffff:0:0:0/96", "64:ff9b::/96"].map(parseNetwork);
/** NAT64 for local use (RFC 8215), where a prefix shorter than /96 leaves the last 24 bits zero. */
const LOCAL_NAT64 = [parseNetwork("64:ff9b:1::/48")];
/** RFC 3056 §2. */
const SIX_TO_FOUR = 0x2002;
/** Nobody can own a public name in these (RFC 6762 Appendix G), and routers give them to devices. */
const HOME_DOMAINS = ["lan", "home", "internal", "intranet", "private", "corp", "local", "localdomain"]
  .map((domain) => parseName(domain));

/** The IPv4 address that an IPv6 address leads to, or else the address itself. */
export function unwrapped(address: Address): Address {
  const ipv4 = (bits: number) => Int32Array.of(0, 0, IPV4_MARK, bits);
  if (address[0] >>> 16 === SIX_TO_FOUR) return ipv4(address[0] << 16 | address[1] >>> 16);
  const endsInIpv4 = inAnyNetwork(address, ENDS_IN_IPV4) || address[3] << 8 !== 0 && inAnyNetwork(address, LOCAL_NAT64);
  return endsInIpv4 ? ipv4(address[3]) : address;
}

export function isPrivateAddress(address: Address): boolean {
  return inAnyNetwork(unwrapped(address), NOT_PUBLIC);
}

/** It is apart from a view's lists, since a pause does not lift it. */
export class RebindProtection {
  /** Without the exceptions of blocklists: their authors meant only that a name serves no ads. */
  readonly #allowed: Blocklists;

  constructor(lists: readonly SharedBlocklist[], rules?: Rules) {
    this.#allowed = new Blocklists(lists.filter(({ isAllowlist }) => isAllowlist), rules);
  }

  /** Whether a lower-case name may have private addresses. */
  spares(name: WireName, type: number): boolean {
    return countLabels(name) === 1 || HOME_DOMAINS.some((domain) => isWithin(name, domain)) ||
      this.#allowed.verdictFor(name, type)?.isAllowed === true;
  }
}
