// Referrals lie in the answer cache too, under a key that no query has, so that all workers see a zone move at one time
// and its parent is asked once.

import type { Cache } from "../cache/cache.ts";
import { compose, contentsOf } from "../cache/contents.ts";
import { Key, Variant } from "../cache/key.ts";
import { Source } from "../observe/labels.ts";
import { Class, Rcode } from "../wire/codes.ts";
import type { WireName } from "../wire/name.ts";
import type { WireRecord } from "../wire/records/record.ts";
import { Type } from "../wire/records/types.ts";

/** NS records and their glue. */
export interface KeptReferral {
  readonly records: readonly WireRecord[];
  readonly glue: readonly WireRecord[];
  /** In seconds since 1970. */
  readonly expiresAt: number;
}

export class SharedReferrals {
  readonly #cache: Cache;
  readonly #rootId: number;
  readonly #key = new Key();

  /** `rootId` stands for the hints, since another root has other zones. */
  constructor(cache: Cache, rootId: number) {
    this.#cache = cache;
    this.#rootId = rootId;
  }

  /** For the zone whose name starts at `at`. It may have expired. */
  get(name: WireName, at: number): KeptReferral | undefined {
    const answer = this.#cache.get(this.#keyOf(name, at));
    if (!answer) return undefined;
    const { authorities: records, additionals: glue } = contentsOf(answer);
    return { records, glue, expiresAt: this.#cache.found.storedAt + answer.lifetime };
  }

  set(zone: WireName, { records, glue, expiresAt }: KeptReferral, now: number): void {
    const contents = {
      rcode: Rcode.NOERROR,
      authoritative: false,
      answers: [],
      authorities: records,
      additionals: glue,
    };
    // Without a source it is kept out of the cache's file.
    const answer = compose([{ name: zone, type: Type.NS, class: Class.IN }], contents, Source.none);
    answer.lifetime = Math.max(expiresAt - now, 0);
    this.#cache.set(this.#keyOf(zone, 0), answer, { generation: 0, route: 0, storedAt: now });
  }

  #keyOf(name: WireName, at: number): Key {
    return this.#key.setName(name, at, name.length).setRest(Type.NS, Class.IN, this.#rootId, Variant.REFERRAL);
  }
}
