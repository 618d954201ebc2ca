// Validates one answer, a name of its chain at a time (RFC 4035 §5). What goes on is built from the checked sets alone.

import { unixSeconds } from "../../base/clock.ts";
import { type Answer, checkedFlags } from "../../cache/answer.ts";
import { compose, contentsOf } from "../../cache/contents.ts";
import { Variant } from "../../cache/key.ts";
import { type Ds, type Signature, SIGNER_AT } from "../../dnssec/keys.ts";
import { NsecDenials } from "../../dnssec/proofs/nsec.ts";
import { MAX_ITERATIONS, Nsec3Denials } from "../../dnssec/proofs/nsec3.ts";
import { type Denials, NXNAME, type Proof, unproven } from "../../dnssec/proofs/proof.ts";
import { findSet, groupSets, matchName, recordsOf, type Rrset } from "../../dnssec/rrsets.ts";
import type { TrustAnchor } from "../../dnssec/trust_anchors.ts";
import { MAX_CHAIN } from "../../upstream/replies/relevance.ts";
import { equalBytes } from "../../wire/bytes.ts";
import { ErrorCode, Rcode } from "../../wire/codes.ts";
import { ancestorOf, foldedNameAt, isWithin, parentOf, ROOT, type WireName } from "../../wire/name.ts";
import { Type } from "../../wire/records/types.ts";
import type { Origin } from "../fetch/origin.ts";
import { isForValidation, type Query } from "../query.ts";
import type { Context } from "../stage.ts";
import { ChainOfTrust } from "./chain_of_trust.ts";
import { printSet, printZone, ValidationFailure } from "./failure.ts";
import { SignatureChecks, signedOwner, unsigned } from "./signature_checks.ts";
import type { Validator } from "./validator.ts";

/** What was accepted with a wrong clock is soon asked for again. */
const UNDATED_TTL = 10;

/** What an answer says of one name, once that has been checked. */
interface Finding {
  isSecure: boolean;
  rcode: number;
  answers: Rrset[];
  authorities: Rrset[];
  /** Where the chain goes on. */
  target?: WireName;
}

export class Validation {
  readonly #query: Query;
  readonly #validator: Validator;
  readonly #checks: SignatureChecks;
  readonly #chain: ChainOfTrust;
  readonly #answer: Answer;
  readonly #answers: Rrset[];
  readonly #authorities: Rrset[];
  #errorCode: number;

  constructor(answer: Answer, origin: Origin, validator: Validator, context: Context) {
    const { answers, authorities } = contentsOf(answer);
    this.#query = origin.query;
    this.#validator = validator;
    this.#checks = new SignatureChecks(validator, unixSeconds(context.clock));
    this.#chain = new ChainOfTrust(origin, context, () => this.#checks.waivesDates = true);
    this.#answer = answer;
    this.#answers = groupSets(answers);
    this.#authorities = groupSets(authorities);
    this.#errorCode = answer.errorCode;
  }

  /**
   * Rejects with a `ValidationFailure` if the first name fails. At a later one the chain is cut instead, and that name
   * is then asked for by itself: it may be ours to answer, or another server may do better.
   */
  async run(): Promise<Answer> {
    const findings = [await this.#checkName(this.#query.name)];
    for (let name = findings[0].target; name && findings.length < MAX_CHAIN && this.#reaches(name);) {
      try {
        findings.push(await this.#checkName(name));
      } catch (error) {
        if (error instanceof ValidationFailure) break;
        throw error;
      }
      name = findings[findings.length - 1].target;
    }
    return this.#compose(findings);
  }

  #reaches(name: WireName): boolean {
    const query = this.#query;
    const { routes } = query.view;
    if (isForValidation(query) || routes.find({ name, type: query.type }) !== routes.find(query)) return false;
    const isDenied = this.#answer.rcode !== Rcode.NOERROR || this.#authorities.some(({ type }) => type === Type.SOA);
    return isDenied || matchName(this.#answers, name, query.type) !== undefined;
  }

  async #checkName(name: WireName): Promise<Finding> {
    const match = matchName(this.#answers, name, this.#query.type);
    const home = homeOf({ name, type: this.#query.type });
    const anchor = this.#validator.anchorFor(home, this.#query.view.routes);
    if (!match) return this.#checkDenial(name, home, anchor);
    const { sets, implied, target, overflows } = match;
    const finding: Finding = {
      isSecure: anchor !== undefined,
      rcode: Rcode.NOERROR,
      answers: [...sets],
      authorities: [],
      target,
    };
    for (const set of sets) {
      const setHome = set.type === Type.DS ? parentOf(set.name) : set.name.length < home.length ? set.name : home;
      const signature = anchor && await this.#verify(set, setHome, anchor);
      if (!signature) finding.isSecure = false;
      else if (!isOwnName(set, signature)) await this.#checkWildcard(set, signature, anchor, finding);
    }
    if (implied) {
      implied.records[0].ttl = sets[0].records[0].ttl;
      finding.answers.push(implied);
    }
    if (overflows) finding.rcode = Rcode.YXDOMAIN;
    return finding;
  }

  /** The signature that holds, or nothing where the set is proven to need none. It lies in a zone at or above `home`. */
  async #verify(set: Rrset, home: WireName, anchor: TrustAnchor): Promise<Signature | undefined> {
    if (set.type === Type.DNSKEY) {
      const delegation = await this.#chain.delegationAt(set.name, anchor);
      if (delegation === "unsigned") return undefined;
      if (delegation !== "none") return this.#verifyKeys(set, delegation, anchor);
    }
    const zone = signerOf([set], home, anchor);
    if (!zone && isWithin(home, anchor.zone) && await this.#chain.isUnsigned(home, anchor)) return undefined;
    if (!zone) throw unsigned(set);
    const keys = await this.#chain.keysOf(zone, anchor);
    return keys && this.#checks.verify(set, zone, keys, anchor);
  }

  #verifyKeys(set: Rrset, delegation: readonly Ds[], anchor: TrustAnchor): Promise<Signature> {
    const keys = this.#checks.keysNamedBy(delegation, set);
    if (keys.length > 0) return this.#checks.verify(set, set.name, keys, anchor);
    const source = set.name.length === anchor.zone.length ? "its trust anchor" : "its DS record";
    const tags = [...new Set(delegation.map(({ keyTag }) => keyTag))].join(" or ");
    throw new ValidationFailure(
      ErrorCode.DNSKEY_MISSING,
      `no key of ${printZone(set.name)} matches ${source}, which names the key ${tags}`,
    );
  }

  /** A wildcard's signature fits every name below it, so it must be shown that no closer one exists (RFC 4035 §5.3.4). */
  async #checkWildcard(
    set: Rrset,
    { signer, labels }: Signature,
    anchor: TrustAnchor,
    finding: Finding,
  ): Promise<void> {
    const claim = `the answer for ${printZone(set.name)} from a wildcard`;
    if (set.type === Type.DNAME || set.type === Type.DS) throw unprovenClaim(claim, "this type cannot come from one");
    const keys = await this.#chain.keysOf(signer, anchor) ?? [];
    const sets = await this.#verifyProofs(signer, keys, anchor);
    const proof = await this.#prove(
      sets,
      signer,
      claim,
      (denials) => denials.noCloserName(set.name, ancestorOf(set.name, labels)),
    );
    finding.authorities.push(...sets);
    finding.isSecure &&= proof.outcome === "proven";
  }

  async #checkDenial(name: WireName, home: WireName, anchor: TrustAnchor | undefined): Promise<Finding> {
    const query = this.#query;
    const rcode = this.#answer.rcode;
    const soas = this.#authorities.filter((set) => set.type === Type.SOA && isWithin(name, set.name));
    const proofs = this.#authorities.filter(isOfProof);
    const finding = { isSecure: false, rcode, answers: [], authorities: [...soas, ...proofs] };
    if (!anchor) return finding;
    const claim = `the denial of ${rcode === Rcode.NOERROR ? printSet({ name, type: query.type }) : printZone(name)}`;
    const zone = signerOf(soas, home, anchor) ?? signerOf(proofs, home, anchor);
    if (!zone && await this.#chain.isUnsigned(home, anchor)) return finding;
    if (!zone) {
      throw new ValidationFailure(
        ErrorCode.RRSIGS_MISSING,
        `${claim} comes with no signature, though its zone is signed`,
      );
    }
    const keys = await this.#chain.keysOf(zone, anchor);
    if (!keys) return finding;

    const soa = findSet(soas, zone, Type.SOA);
    if (soa) await this.#checks.verify(soa, zone, keys, anchor);
    const sets = await this.#verifyProofs(zone, keys, anchor);
    const proof = await this.#prove(sets, zone, claim, (denials) => {
      if (rcode === Rcode.YXDOMAIN) return unproven("no DNAME makes the name too long");
      return rcode === Rcode.NXDOMAIN ? denials.noName(name) : denials.noData(name, query.type);
    });
    const types = proof.outcome === "proven" ? proof.types : undefined;
    return {
      // For a chain of trust, what matters of a DS denial is whether an unsigned zone starts there.
      isSecure: proof.outcome === "proven" && !(isForValidation(query) && types?.isDelegation),
      // Whoever does not see the proof is told plainly that there is no such name (RFC 9824 §5).
      rcode: types?.has(NXNAME) && !(query.variant & Variant.DNSSEC_OK) ? Rcode.NXDOMAIN : rcode,
      answers: [],
      authorities: soa ? [soa, ...sets] : sets,
    };
  }

  /** A zone's NSEC and NSEC3 sets. One that came from a wildcard would prove nothing of its owner. */
  async #verifyProofs(zone: WireName, keys: readonly Uint8Array[], anchor: TrustAnchor): Promise<Rrset[]> {
    const sets = [];
    for (const set of this.#authorities) {
      if (!isOfProof(set) || !isWithin(set.name, zone) || !signersOf(set).some((each) => equalBytes(each, zone))) {
        continue;
      }
      if (isOwnName(set, await this.#checks.verify(set, zone, keys, anchor))) sets.push(set);
    }
    return sets;
  }

  async #prove(sets: Rrset[], zone: WireName, claim: string, attempt: (denials: Denials) => Proof): Promise<Proof> {
    const ofType = (type: number) => recordsOf(sets.filter((set) => set.type === type), false);
    const [nsec, nsec3] = [ofType(Type.NSEC), ofType(Type.NSEC3)];
    if (sets.length === 0) throw unprovenClaim(claim, "it comes with no signed NSEC or NSEC3 record");
    const denials = nsec3.length > 0
      ? new Nsec3Denials(nsec3, zone, (data) => this.#checks.sha1(data))
      : new NsecDenials(nsec);
    if (denials instanceof Nsec3Denials && denials.iterations > MAX_ITERATIONS) {
      this.#errorCode = ErrorCode.UNSUPPORTED_NSEC3_ITERATIONS;
      return { outcome: "opt-out" };
    }
    const proof = await this.#validator.slices.run(() => attempt(denials));
    if (proof.outcome === "unproven") throw unprovenClaim(claim, proof.reason);
    return proof;
  }

  #compose(findings: Finding[]): Answer {
    const query = this.#query;
    const wantsProofs = (query.variant & Variant.DNSSEC_OK) !== 0;
    const [answerSets, authoritySets] = [new Set<Rrset>(), new Set<Rrset>()];
    for (const { answers, authorities } of findings) {
      for (const set of answers) answerSets.add(set);
      for (const set of authorities) if (wantsProofs || !isOfProof(set)) authoritySets.add(set);
    }
    const answers = recordsOf([...answerSets], wantsProofs);
    const authorities = recordsOf([...authoritySets], wantsProofs);
    const isUndated = this.#checks.waivesDates;
    // A denial lasts no longer than its proof, even for a client that is not shown that.
    let lifetime = isUndated ? UNDATED_TTL : Infinity;
    for (const finding of findings) {
      for (const set of [...finding.answers, ...finding.authorities]) {
        for (const { ttl } of set.records) lifetime = Math.min(lifetime, ttl);
      }
    }
    for (const record of isUndated ? [...answers, ...authorities] : authorities) {
      record.ttl = Math.min(record.ttl, lifetime);
    }

    const checked = checkedFlags(findings.every(({ isSecure }) => isSecure), isUndated);
    const { rcode, target } = findings[findings.length - 1];
    const contents = { rcode, authoritative: false, checked, answers, authorities, additionals: [] };
    const answer = compose([query], contents, this.#answer.source).withError(this.#errorCode);
    answer.lifetime = target || answers.length > 0 && rcode === Rcode.NOERROR
      ? lifetime
      : Math.min(lifetime, this.#answer.lifetime);
    return answer;
  }
}

/** The deepest name whose zone can hold a question's answer. A DS is the parent's (RFC 4035 §3.1.4.1). */
export function homeOf({ name, type }: { name: WireName; type: number }): WireName {
  return type === Type.DS ? parentOf(name) : name;
}

function isOfProof({ type }: Rrset): boolean {
  return type === Type.NSEC || type === Type.NSEC3;
}

function isOwnName({ name }: Rrset, signature: Signature): boolean {
  return equalBytes(signedOwner(name, signature) ?? ROOT, name);
}

function signersOf({ signatures }: Rrset): WireName[] {
  return signatures.map(({ rdata }) => foldedNameAt(rdata, SIGNER_AT));
}

/** The deepest zone that claims one of the sets, among those that could: from the anchor down to `home`. */
function signerOf(sets: readonly Rrset[], home: WireName, anchor: TrustAnchor): WireName | undefined {
  let deepest: WireName | undefined;
  for (const set of sets) {
    for (const signer of signersOf(set)) {
      const isDeeper = signer.length > (deepest?.length ?? 0);
      if (isDeeper && signer.length >= anchor.zone.length && isWithin(home, signer)) deepest = signer;
    }
  }
  return deepest;
}

function unprovenClaim(claim: string, reason: string): ValidationFailure {
  return new ValidationFailure(ErrorCode.NSEC_MISSING, `${claim} is not proven: ${reason}`);
}
