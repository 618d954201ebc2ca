// The other servers of our zones, and who may transfer or update those.
import { shown, ValueError } from "../../wire/errors.ts";
import { foldName, type WireName } from "../../wire/name.ts";
import { parseName, toAsciiName } from "../../wire/text/names.ts";
import { atEveryComma, betweenRoutes } from "./commas.ts";
import { type Endpoint, parseUpstream } from "./endpoints.ts";
import { doubtAboutName, type Kind, kind } from "./kinds.ts";
import { isIpText, type Network, parseNetwork } from "./network.ts";

/** A primary or a secondary. Names are in lower case, here and below. */
export interface Peer extends Endpoint {
  /** Absent for every zone. */
  zone?: WireName;
  /** The name of the TSIG key that signs all that passes. */
  key?: WireName;
}

/** Admits the clients in a network, or those that sign with a key. */
export interface Permission {
  /** Absent for every name. */
  name?: WireName;
  network?: Network;
  key?: WireName;
}

function parseDomain(text: string): WireName {
  if (isIpText(text.replace(/\/\d+$/, "")) && text !== ".") {
    throw new ValueError(`${shown(text)} is not a zone: write its name first, as in corp.example=192.0.2.53`);
  }
  return foldName(parseName(toAsciiName(text)));
}

/** A value with an optional `NAME=` before it. After a ":" or a "#", an "=" may end a secret, and is never quoted. */
function scoped<Value>(placeholder: string, parse: (rest: string, name?: WireName) => Value): Kind<Value> {
  const split = (text: string) => /^([^=:#]+)=(.*)$/s.exec(text)?.slice(1).map((part) => part.trim()) ?? ["", text];
  return kind(placeholder, (text) => {
    const [name, rest] = split(text);
    return parse(rest, name ? parseDomain(name) : undefined);
  }, {
    split: (text) => text.includes("=") ? betweenRoutes(text) : atEveryComma(text),
    doubt: (text) => doubtAboutName(split(text)[0]),
  });
}

/** Others take `ALGORITHM:NAME:SECRET` here, which an error must not repeat. */
function parseKeyName(text: string): WireName {
  if (/^[^\s:=/+]+$/.test(text)) return foldName(parseName(text));
  throw new ValueError("a key is given by its name alone, and its secret in a file of --tsig-keys");
}

function parsePeer(text: string, zone?: WireName): Peer {
  // Digits alone after a "#" are a port, as for upstreams.
  const [address, keyText] = text.split(/#(?!\d+(?:#|$))/, 2);
  const key = keyText === undefined ? undefined : parseKeyName(keyText);
  if (!/^[\d[]|^[\da-f]*:[^/]*$|^localhost\b/i.test(address)) {
    throw new ValueError(`${shown(address)} is not an IP address: write one such as 192.0.2.53 or [2001:db8::53]:5353`);
  }
  const { host, port } = parseUpstream(address);
  return { zone, host, port, key };
}

export const peer = scoped("[ZONE=]ADDR[#KEY]", parsePeer);

export const primary = scoped("ZONE=ADDR[#KEY]", (rest, zone) => {
  if (zone) return { ...parsePeer(rest), zone };
  throw new ValueError(`${shown(rest.split("#")[0])} lacks a zone or its primary: write corp.example=192.0.2.53`);
});

export function permission(scope: string): Kind<Permission> {
  return scoped(`[${scope}=]WHO`, (who, name) => {
    if (/^(key:|hmac-.*:)/i.test(who)) return { name, key: parseKeyName(who.replace(/^key:/i, "").trim()) };
    if (isIpText(who.replace(/\/.*/s, ""))) return { name, network: parseNetwork(who) };
    throw new ValueError(`${shown(who)} is not a network or a key: write one such as 192.0.2.0/24 or key:NAME`);
  });
}

export const zoneName = kind("ZONE", (text) => {
  if (!/[\s=*]/.test(text) && !isIpText(text.replace(/^\.$/, ""))) return foldName(parseName(toAsciiName(text)));
  throw new ValueError(`${shown(text)} is not a zone: write its name alone, as in corp.example`);
}, { split: atEveryComma, doubt: doubtAboutName });
