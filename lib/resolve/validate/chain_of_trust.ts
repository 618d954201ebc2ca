// From an anchor down to a zone: each parent's DS names a key of its child (RFC 4035 §5).
//
// DS and DNSKEY sets are ordinary lookups, shared and cached, and validated as any answer is. A DS depends only on the
// zones above its name, and a DNSKEY on its own DS, so no two lookups can wait for each other.

import { type Answer, Checked } from "../../cache/answer.ts";
import { contentsOf } from "../../cache/contents.ts";
import { Variant } from "../../cache/key.ts";
import { type Ds, readDs, usableDs } from "../../dnssec/keys.ts";
import type { TrustAnchor } from "../../dnssec/trust_anchors.ts";
import { Security } from "../../observe/labels.ts";
import { isConclusive } from "../../upstream/replies/reply.ts";
import type { Route } from "../../upstream/route.ts";
import { bytesAsKey, equalBytes } from "../../wire/bytes.ts";
import { Class, ErrorCode } from "../../wire/codes.ts";
import { ancestorOf, countLabels, parentOf, type WireName } from "../../wire/name.ts";
import { Type } from "../../wire/records/types.ts";
import { isForValidation, type Query } from "../query.ts";
import type { Context, Eventually } from "../stage.ts";
import { printSet, printZone, tooMuchWork, ValidationFailure } from "./failure.ts";

const MAX_LOOKUPS = 64;
/** The longest reverse name has 34 labels. */
const MAX_ZONE_LABELS = 36;

/** What a parent says of a name: the keys of a signed zone, that all below is unsigned, or that no zone starts there. */
export type ZoneCut = readonly Ds[] | "unsigned" | "none";

export class ChainOfTrust {
  readonly #query: Query;
  readonly #route: Route;
  readonly #context: Context;
  readonly #onUndated: () => void;
  #lookups = 0;
  #isUndated = false;

  /** Keys are asked for on the route of the answer that needs them. */
  constructor({ query, route }: { query: Query; route: Route }, context: Context, onUndated: () => void) {
    this.#query = query;
    this.#route = route;
    this.#context = context;
    this.#onUndated = onUndated;
  }

  async delegationAt(name: WireName, anchor: TrustAnchor): Promise<ZoneCut> {
    let all = anchor.ds;
    if (name.length > anchor.zone.length) {
      const records = await this.#lookUp(name, Type.DS);
      if (!records?.length) return records ? "none" : "unsigned";
      all = records.map(readDs);
    }
    // A zone that we have no means to validate counts as unsigned (RFC 4035 §5.2).
    const usable = usableDs(all);
    return usable.length > 0 ? usable : "unsigned";
  }

  /** A zone's validated keys, or nothing where it is proven to need none. */
  keysOf(zone: WireName, anchor: TrustAnchor): Eventually<readonly Uint8Array[] | undefined> {
    const recent = isForValidation(this.#query) ? undefined : this.#query.view.validator?.recentKeys;
    const id = bytesAsKey(zone) + this.#route.id;
    return recent?.current(this.#context).get(id) ?? this.#fetchKeys(zone, anchor).then((keys) => {
      if (keys && !this.#isUndated) recent?.current(this.#context).set(id, keys);
      return keys;
    });
  }

  async #fetchKeys(zone: WireName, anchor: TrustAnchor): Promise<Uint8Array[] | undefined> {
    const delegation = await this.delegationAt(zone, anchor).catch(async (error) => {
      // The servers of an unsigned parent may fail on a question for DS, whose answer could not matter.
      const isUnfetched = error instanceof ValidationFailure && !error.isBogus;
      if (isUnfetched && await this.isUnsigned(parentOf(zone), anchor)) return "unsigned" as const;
      throw error;
    });
    if (delegation === "unsigned") return undefined;
    if (delegation === "none") {
      throw new ValidationFailure(ErrorCode.DNSSEC_BOGUS, `${printZone(zone)} signs records, though it is not a zone`);
    }
    const query = this.#query;
    const isAskedForNow = isForValidation(query) && query.type === Type.DNSKEY && equalBytes(query.name, zone);
    const keys = isAskedForNow ? [] : await this.#lookUp(zone, Type.DNSKEY);
    if (keys?.length !== 0) return keys;
    throw new ValidationFailure(ErrorCode.DNSKEY_MISSING, `${printZone(zone)} should be signed, but has no DNSKEY`);
  }

  /** Whether some delegation on the way to a name is proven to be unsigned. */
  async isUnsigned(name: WireName, anchor: TrustAnchor): Promise<boolean> {
    if (!await this.keysOf(anchor.zone, anchor)) return true;
    for (let labels = countLabels(anchor.zone) + 1; labels <= countLabels(name); labels++) {
      if (await this.delegationAt(ancestorOf(name, labels), anchor) === "unsigned") return true;
    }
    return false;
  }

  /** The data of the set, which is empty after a signed denial. Nothing where the name needs no signatures. */
  async #lookUp(name: WireName, type: number): Promise<Uint8Array[] | undefined> {
    if (++this.#lookups > MAX_LOOKUPS || countLabels(name) > MAX_ZONE_LABELS) throw tooMuchWork("lookups");
    const { view, client, trace } = this.#query;
    const variant = Variant.FOR_VALIDATION | Variant.DNSSEC_OK | Variant.RECURSION_DESIRED;
    const query = { name, type, class: Class.IN, variant, view, client, trace: trace?.aside(), aliases: [] };
    const answer = await this.#context.resolveOutside(query, this.#route);
    if (!isConclusive(answer.rcode)) throw failedLookup(answer, query);
    const { flags } = answer;
    if (flags & Checked.UNDATED) {
      this.#isUndated = true;
      this.#onUndated();
    }
    if (answer.security === Security.insecure) return undefined;
    if (answer.security === Security.unchecked) throw new Error(`${printSet(query)} was not validated`);
    const records = contentsOf(answer).answers.filter((record) =>
      record.type === type && equalBytes(record.name, name)
    );
    return records.map(({ rdata }) => rdata);
  }
}

function failedLookup(answer: Answer, query: Query): ValidationFailure {
  const { errorCode, errorText, security } = answer;
  const reason = security === Security.bogus
    ? errorText || `${printSet(query)} has just failed to validate`
    : `${printSet(query)} cannot be fetched${errorText && `: ${errorText}`}`;
  return new ValidationFailure(errorCode, reason, answer);
}
