// The names of addresses, under in-addr.arpa (RFC 1035 §3.5) and ip6.arpa (RFC 3596 §2.5).
import type { WireName } from "../wire/name.ts";
import { parseName, printName } from "../wire/text/names.ts";

const ARPA = parseName("arpa");

/**
 * The reverse zones of private, loopback, link-local, shared (RFC 6598) and unique local addresses (RFC 6303 §4), and
 * `home.arpa` (RFC 8375).
 */
const PRIVATE = new RegExp(
  String.raw`(?<=^|[^\\]\.)(?:` + [
    String.raw`(?:0|10|127|254\.169|168\.192|(?:1[6-9]|2\d|3[01])\.172)\.in-addr`,
    String.raw`(?:6[4-9]|[7-9]\d|1[01]\d|12[0-7])\.100\.in-addr`,
    String.raw`(?:[cd]\.f|[89ab]\.e\.f|[01](?:\.0){31})\.ip6`,
    "home",
  ].join("|") + String.raw`)\.arpa\.$`,
);

export function reverseName(address: Uint8Array): WireName {
  const bytes = [...address].reverse();
  if (bytes.length === 4) return parseName(`${bytes.join(".")}.in-addr.arpa`);
  return parseName(
    `${bytes.map((byte) => `${(byte & 15).toString(16)}.${(byte >> 4).toString(16)}`).join(".")}.ip6.arpa`,
  );
}

/** Whether a lower-case name ends in the bytes of `suffix`: a quick test that most names fail at once. */
export function endsLike(name: WireName, suffix: WireName): boolean {
  const start = name.length - suffix.length;
  for (let at = 0; at < suffix.length; at++) if (name[start + at] !== suffix[at]) return false;
  return true;
}

/** Where in a lower-case name a zone starts that means nothing on the public internet, or -1. */
export function privateZoneAt(name: WireName): number {
  const zone = endsLike(name, ARPA) ? PRIVATE.exec(printName(name))?.[0] : undefined;
  // The text of such a zone has a dot for each length byte, and lacks only the final zero.
  return zone ? name.length - zone.length - 1 : -1;
}
