// The keys from which every chain of trust starts, and the names below which nothing is checked.

import { bytesAsKey, scratchCopy } from "../wire/bytes.ts";
import { foldName, ROOT, type WireName } from "../wire/name.ts";
import type { WireRecord } from "../wire/records/record.ts";
import { Type } from "../wire/records/types.ts";
import { parseRdata } from "../wire/text/records.ts";
import { type Ds, dsOf, readDs } from "./keys.ts";

export interface TrustAnchor {
  /** In lower case. */
  readonly zone: WireName;
  /** An anchor that was given as a DNSKEY is here as that key's DS. */
  readonly ds: readonly Ds[];
  readonly isBuiltIn: boolean;
}

/** KSK-2017 and KSK-2024, from https://data.iana.org/root-anchors/root-anchors.xml */
const ROOT_DS = [
  "20326 8 2 E06D44B80B8F1D39A95C0B0D7C65D08458E880409BBC683457104237C7F8EC8D",
  "38696 8 2 683D2D0ACB8C9B712A1948B27F741219298D0A450D612C483AF444A4C0FB2B16",
];

export class TrustAnchors {
  /** The same for the same anchors and exemptions, on every server. */
  readonly identity: string;
  /** Nothing stands for a negative anchor (RFC 7646). */
  readonly #byZone = new Map<string, TrustAnchor | undefined>();

  readonly #lengths: ReadonlySet<number>;

  /** Takes DS and DNSKEY records. Where there are none, the root's keys are the anchors. */
  constructor(records: readonly WireRecord[], insecure: readonly WireName[]) {
    const isBuiltIn = records.length === 0;
    const given = isBuiltIn
      ? ROOT_DS.map((text) => ({ zone: ROOT, rdata: parseRdata(Type.DS, text) }))
      : records.map(({ name, type, rdata }) => {
        const zone = foldName(name);
        return { zone, rdata: type === Type.DS ? rdata : dsOf(zone, rdata) };
      });
    for (const [key, all] of Map.groupBy(given, ({ zone }) => bytesAsKey(zone))) {
      this.#byZone.set(key, { zone: all[0].zone, ds: all.map(({ rdata }) => readDs(rdata)), isBuiltIn });
    }
    for (const zone of insecure) this.#byZone.set(bytesAsKey(zone), undefined);
    this.#lengths = new Set(this.#byZone.keys().map(({ length }) => length));
    const lines = given.map(({ zone, rdata }) => zone.toHex() + rdata.toHex());
    this.identity = [...new Set([...lines, ...insecure.map((zone) => zone.toHex())])].sort().join();
  }

  /** The closest at or above a lower-case name, unless a negative one is closer. */
  find(name: WireName): TrustAnchor | undefined {
    for (let at = 0; at < name.length; at += name[at] + 1) {
      if (!this.#lengths.has(name.length - at)) continue;
      const zone = bytesAsKey(scratchCopy(name, at, name.length));
      if (this.#byZone.has(zone)) return this.#byZone.get(zone);
    }
    return undefined;
  }
}
