// The step that validates answers from outside: which of them it checks, and what becomes of one that fails.

import type { Clock } from "../../base/clock.ts";
import { eventLoop } from "../../base/event_loop.ts";
import { type Answer, Checked } from "../../cache/answer.ts";
import { contentsOf } from "../../cache/contents.ts";
import { Variant } from "../../cache/key.ts";
import type { Settings } from "../../config/settings.ts";
import { Verifier } from "../../dnssec/crypto/verifier.ts";
import { type TrustAnchor, TrustAnchors } from "../../dnssec/trust_anchors.ts";
import { Count, type Counters } from "../../observe/counters.ts";
import { Security, SECURITY_NAMES, Source } from "../../observe/labels.ts";
import { log } from "../../observe/log.ts";
import type { Attempt } from "../../upstream/attempt.ts";
import { Condition } from "../../upstream/health.ts";
import { serverFailure } from "../../upstream/question.ts";
import { isConclusive } from "../../upstream/replies/reply.ts";
import type { Routes } from "../../upstream/routes.ts";
import type { ValidationScope } from "../../upstream/upstream_query.ts";
import { Class, ErrorCode, Flag } from "../../wire/codes.ts";
import type { WireName } from "../../wire/name.ts";
import type { WireRecord } from "../../wire/records/record.ts";
import { Type } from "../../wire/records/types.ts";
import type { Origin } from "../fetch/origin.ts";
import { isForValidation, type Query } from "../query.ts";
import type { Context, Eventually } from "../stage.ts";
import { explainChain } from "./explain_chain.ts";
import { printSpan, ValidationFailure } from "./failure.ts";
import { RecentKeys } from "./recent_keys.ts";
import { TimeSlices } from "./time_slices.ts";
import { homeOf, Validation } from "./validation.ts";

/** Servers that are asked for an answer that validates, the first included. */
const MAX_SERVERS_TRIED = 4;

export class Validator {
  readonly verifier: Verifier;
  readonly slices: TimeSlices;
  readonly recentKeys = new RecentKeys();
  readonly minTtl: number;
  /** Stands for all that decides a verdict, in the identity of each route. */
  readonly identity: string;
  readonly #anchors: TrustAnchors;
  readonly #isForAll: boolean;
  readonly #counters: Counters;
  /** What has been logged since the settings were applied. */
  readonly #reported: Set<string>;

  /** A reload keeps the imported keys of the validator before it. */
  constructor(
    settings: Settings,
    anchors: readonly WireRecord[],
    parts: { clock: Clock; counters: Counters },
    earlier?: Validator,
  ) {
    this.verifier = earlier?.verifier ?? new Verifier();
    this.slices = earlier?.slices ?? new TimeSlices(parts.clock);
    this.#reported = earlier ? earlier.#reported : new Set();
    this.minTtl = settings.minTtl;
    this.#anchors = new TrustAnchors(anchors, settings.insecure);
    this.#isForAll = settings.dnssec === "on";
    this.#counters = parts.counters;
    this.identity = `${settings.dnssec} ${this.#anchors.identity}`;
  }

  /** Whose answers to a query are validated. */
  scopeOf(query: Query): ValidationScope {
    if (isForValidation(query)) return "all";
    // Signatures are not signed themselves.
    if (query.variant & Variant.CHECKING_DISABLED || query.class !== Class.IN || query.type === Type.RRSIG) {
      return "none";
    }
    const { routes } = query.view;
    const home = homeOf(query);
    if (routes.privateDomainOf(home)) return this.anchorFor(home, routes) ? "all" : "none";
    return this.#isForAll ? "all" : "root";
  }

  /** The public DNS knows nothing of a private domain, or denies it, so only an anchor of its own counts there. */
  anchorFor(name: WireName, routes: Routes): TrustAnchor | undefined {
    const anchor = this.#anchors.find(name);
    return anchor && anchor.zone.length >= (routes.privateDomainOf(name)?.length ?? 0) ? anchor : undefined;
  }

  validate(answer: Answer, origin: Origin, context: Context): Eventually<Answer> {
    // What Redis holds under this route was validated by a server with the same anchors.
    if (!isConclusive(answer.rcode) || answer.source === Source.redis) return answer;
    if (origin.attempt?.isValidated) return this.#validateOrAskAgain(answer, origin, context);
    answer.flags &= ~Flag.AD;
    return answer;
  }

  reportClockBehind(seconds: number): void {
    const message = "the clock is behind, so the dates of signatures are not checked until it is set";
    if (this.#isNews(message)) log.warning(message, { atLeast: printSpan(seconds) });
  }

  explain(query: Query, context: Context): Promise<void> {
    const anchor = this.scopeOf(query) === "none" ? undefined : this.anchorFor(homeOf(query), query.view.routes);
    return explainChain(query, anchor, context);
  }

  async #validateOrAskAgain(first: Answer, origin: Origin, context: Context): Promise<Answer> {
    const { query } = origin;
    let failure: ValidationFailure | undefined;
    const withoutSignatures: Attempt[] = [];
    eventLoop.isWanted = true;
    for (let answer = first, tried = 1; isConclusive(answer.rcode); answer = await origin.askAnother()) {
      const attempt = origin.attempt as Attempt;
      const step = query.trace?.begin("validation");
      try {
        const validated = await new Validation(answer, origin, this, context).run();
        const verdict = SECURITY_NAMES[validated.security];
        if (step) query.trace?.end(step, verdict, { dnssec: verdict });
        if (validated.security === Security.secure) withoutSignatures.forEach((each) => this.#reportStripping(each));
        return this.#counted(validated);
      } catch (error) {
        if (!(error instanceof ValidationFailure)) throw error;
        if (step) query.trace?.end(step, error.message, { error: error.message });
        failure ??= error;
        if (error.lookup) break;
        if (error.code === ErrorCode.RRSIGS_MISSING) withoutSignatures.push(attempt);
        if (isAnchorStripped(answer, query, this.#anchors)) this.#reportStripping(attempt);
        if (tried++ === MAX_SERVERS_TRIED) break;
      }
    }
    const { code, message, isBogus } = failure as ValidationFailure;
    const answer = serverFailure(query, code, message);
    if (isBogus) answer.flags |= Checked.VALIDATED;
    return this.#counted(answer);
  }

  #counted(answer: Answer): Answer {
    const count = VERDICT_COUNTS[answer.security];
    if (count !== undefined) this.#counters.add(count);
    return answer;
  }

  #reportStripping({ upstream: { spec, health } }: Attempt): void {
    if (spec.protocol === "root" || !health.noteCondition(Condition.stripsSignatures, true)) return;
    log.warning("an upstream strips DNSSEC signatures, so its answers cannot be validated", {
      upstream: spec.label,
      remedy: "give --resolver one that passes them on, or root; or set --dnssec off",
    });
  }

  #isNews(message: string): boolean {
    return !this.#reported.has(message) && Boolean(this.#reported.add(message));
  }
}

const VERDICT_COUNTS: Readonly<Record<number, number>> = {
  [Security.secure]: Count.secureAnswers,
  [Security.insecure]: Count.insecureAnswers,
  [Security.bogus]: Count.bogusAnswers,
  [Security.undated]: Count.undatedAnswers,
};

/** An anchor's zone is signed for certain, so a reply about its keys with no signature at all has lost them. */
function isAnchorStripped(answer: Answer, query: Query, anchors: TrustAnchors): boolean {
  if (query.type !== Type.DNSKEY || anchors.find(query.name)?.zone.length !== query.name.length) return false;
  const { answers, authorities } = contentsOf(answer);
  return ![...answers, ...authorities].some(({ type }) => type === Type.RRSIG);
}
