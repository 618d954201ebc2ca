// Where resolving starts. The servers are asked for the current list before anything else (RFC 8109).

import { inAnyNetwork, parseNetwork, PRIVATE_NETWORKS } from "../config/values/network.ts";
import { parseAddress } from "../wire/address.ts";
import { ROOT } from "../wire/name.ts";
import type { WireRecord } from "../wire/records/record.ts";
import { parseName } from "../wire/text/names.ts";
import { Delegation, hostsIn } from "./delegations.ts";

/** From https://www.internic.net/domain/named.root */
const ROOT_SERVERS = {
  a: ["198.41.0.4", "2001:503:ba3e::2:30"],
  b: ["170.247.170.2", "2801:1b8:10::b"],
  c: ["192.33.4.12", "2001:500:2::c"],
  d: ["199.7.91.13", "2001:500:2d::d"],
  e: ["192.203.230.10", "2001:500:a8::e"],
  f: ["192.5.5.241", "2001:500:2f::f"],
  g: ["192.112.36.4", "2001:500:12::d0d"],
  h: ["198.97.190.53", "2001:500:1::53"],
  i: ["192.36.148.17", "2001:7fe::53"],
  j: ["192.58.128.30", "2001:503:c27::2:30"],
  k: ["193.0.14.129", "2001:7fd::1"],
  l: ["199.7.83.42", "2001:500:9f::42"],
  m: ["202.12.27.33", "2001:dc3::35"],
};

/** Takes the records of a hints file. Where there are none, the hints are the built-in ones. */
export function rootHints(records: readonly WireRecord[]): Delegation {
  const hosts = records.length > 0 ? hostsIn(ROOT, records, records, () => true) : Object.entries(ROOT_SERVERS).map((
    [letter, glue],
  ) => ({ name: parseName(`${letter}.root-servers.net.`), glue }));
  return new Delegation(ROOT, hosts, Infinity);
}

// Besides private space: "this network", multicast and reserved addresses, and NAT64's local prefix (RFC 8215).
const NEVER_A_SERVER = ["0.0.0.0/8", "224.0.0.0/3", "::", "ff00::/8"].map(parseNetwork);
const PRIVATE = [...PRIVATE_NETWORKS, "64:ff9b:1::/48", "fec0::/10"].map(parseNetwork);

/** A stranger's referral must not turn our queries on our own network, unless the whole hierarchy lies there. */
export function addressFilter({ hosts }: Delegation): (address: string) => boolean {
  const isPrivate = (address: string) => inAnyNetwork(parseAddress(address), PRIVATE);
  const allowsPrivate = hosts.some(({ glue }) => glue.some(isPrivate));
  return (address) => !inAnyNetwork(parseAddress(address), NEVER_A_SERVER) && (allowsPrivate || !isPrivate(address));
}
