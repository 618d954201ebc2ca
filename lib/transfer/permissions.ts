// Who may transfer a zone, update it, or tell us that it has changed.
import type { Peer, Permission } from "../config/values/authority.ts";
import { inAnyNetwork, parseNetwork } from "../config/values/network.ts";
import type { Address } from "../wire/address.ts";
import { isWithin, sameName, type WireName } from "../wire/name.ts";

export interface Sender {
  address: Address;
  /** The key with which the message was signed, once that has been verified. */
  keyName: WireName | undefined;
}

function isSignedWith(key: WireName, { keyName }: Sender): boolean {
  return keyName !== undefined && sameName(key, keyName);
}

function admits({ network, key }: Permission, sender: Sender): boolean {
  return key ? isSignedWith(key, sender) : network !== undefined && inAnyNetwork(sender.address, [network]);
}

export function mayTransfer(permissions: readonly Permission[], sender: Sender, zone: WireName): boolean {
  return permissions.some((each) => (!each.name || sameName(each.name, zone)) && admits(each, sender));
}

/** Whether the sender may write the records of this name. */
export function mayUpdate(permissions: readonly Permission[], sender: Sender, name: WireName): boolean {
  return permissions.some((each) => (!each.name || isWithin(name, each.name)) && admits(each, sender));
}

/** Whether the sender may write any name of this zone. */
export function mayUpdatePartOf(permissions: readonly Permission[], sender: Sender, zone: WireName): boolean {
  return mayUpdate(permissions, sender, zone) ||
    permissions.some((each) => each.name && isWithin(each.name, zone) && admits(each, sender));
}

/** NOTIFY comes from any port of a primary's address (RFC 1996 §3.10). */
export function isFromPrimary({ host, key }: Peer, sender: Sender): boolean {
  return inAnyNetwork(sender.address, [parseNetwork(host)]) && (!key || isSignedWith(key, sender));
}
