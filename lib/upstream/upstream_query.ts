// Getting one question answered: whom to ask next, and when.
//
//   an error       the next resolver at once, and after the last of them a fallback
//   late           later than is usual for that upstream: the next resolver too, while the budget lasts
//   overdue        a quarter of the timeout has gone: the next resolver and a fallback, or else the same again
//   the deadline   SERVFAIL
//
// Under `ordered`, an upstream that is late but answers a health check is recursing, and is waited for.
import type { Clock } from "../base/clock.ts";
import type { Timer, Timers } from "../base/timers.ts";
import { type Answer, NO_ERROR_CODE } from "../cache/answer.ts";
import { Variant } from "../cache/key.ts";
import { Count, type Counters, UpstreamCount } from "../observe/counters.ts";
import { log } from "../observe/log.ts";
import type { Trace } from "../observe/trace.ts";
import { ErrorCode } from "../wire/codes.ts";
import { Attempt } from "./attempt.ts";
import { State } from "./health.ts";
import type { HedgeBudget } from "./hedge_budget.ts";
import { type QueryMode, USUAL_MODE } from "./query_mode.ts";
import { type Question, serverFailure } from "./question.ts";
import type { TtlBounds } from "./replies/reply.ts";
import type { Route } from "./route.ts";
import type { Upstream } from "./upstream.ts";

const MAX_OVERDUE_MS = 1000;
/** Each further try waits this many times as long. */
const BACKOFF = 2.1;
/** A lone upstream is most likely just busy recursing, so it is given longer before a datagram counts as lost. */
const MIN_RESEND_MS = 400;
/** A stream loses nothing, so a query goes out again only once its connection may be dead. */
const MIN_STREAM_RESEND_MS = 2000;
/** Of one query to one upstream (RFC 9520 §3.1). */
const MAX_UNANSWERED = 3;
/** Bounds what one query can cause, whatever upstreams say. */
const MAX_ATTEMPTS = 32;
/** Under `ordered`, the share of the timeout that an upstream has to itself while it shows signs of life. */
const ORDERED_SHARE = 3 / 4;

export interface UpstreamQueryParts {
  readonly clock: Clock;
  readonly timers: Timers;
  readonly counters: Counters;
  readonly budget: HedgeBudget;
  readonly settings: TtlBounds & { readonly queryTimeoutSecs: number };
}

/** Whose answers are validated: nobody's, those that are resolved from the root, or all. */
export type ValidationScope = "none" | "root" | "all";

export class UpstreamQuery implements Timer {
  dueAt = 0;
  heapIndex = -1;
  readonly question: Question;
  readonly bounds: TtlBounds;
  readonly trace: Trace | undefined;
  /** What was whole in a reply that broke off, for when nothing better comes. */
  cutAnswer: Answer | undefined;
  /** Both are set before the start. The servers in the second gave an answer that did not validate. */
  scope: ValidationScope = "none";
  distrusted: readonly string[] | undefined;
  readonly #onDone: (outcome: Answer | Error, winner?: Attempt) => void;
  readonly #route: Route;
  readonly #parts: UpstreamQueryParts;
  readonly #attempts: Attempt[] = [];
  readonly #startedAt: number;
  readonly #timeoutMs: number;
  #overdueAfterMs: number;
  #failure: Answer | undefined;

  /** `onDone` is called once: with a conclusive answer, SERVFAIL, or an exception that nobody expected. */
  constructor(
    question: Question & { readonly trace: Trace | undefined },
    route: Route,
    parts: UpstreamQueryParts,
    onDone: (outcome: Answer | Error, winner?: Attempt) => void,
  ) {
    this.question = question;
    this.bounds = parts.settings;
    this.trace = question.trace;
    this.#onDone = onDone;
    this.#route = route;
    this.#parts = parts;
    this.#startedAt = parts.clock.now();
    this.#timeoutMs = parts.settings.queryTimeoutSecs * 1000;
    this.#overdueAfterMs = Math.min(this.#timeoutMs / 4, MAX_OVERDUE_MS);
  }

  start(): void {
    this.#route.advance();
    this.#parts.budget.earn();
    this.#askNextOrGiveUp(this.#startedAt);
  }

  hasAsked(upstream: Upstream): boolean {
    for (const attempt of this.#attempts) if (attempt.upstream === upstream) return true;
    return this.distrusted !== undefined && this.distrusted.includes(upstream.spec.label);
  }

  validates({ spec }: Upstream): boolean {
    return this.scope !== "none" && (this.scope === "all" || spec.protocol === "root");
  }

  onExpiry(now: number): void {
    try {
      this.#goOn(now);
    } catch (error) {
      this.crashed(error);
    }
  }

  /** An exception must reach neither the transport nor the timer, which serve other queries too. */
  crashed(error: unknown): void {
    this.#stop("an unexpected error");
    this.#onDone(error instanceof Error ? error : new Error(String(error)));
  }

  retry({ upstream }: Attempt, mode: QueryMode, isFallback: boolean): void {
    if (!this.#ask(upstream, this.#parts.clock.now(), mode, isFallback)) this.#askNextOrGiveUp(this.#parts.clock.now());
  }

  answered(winner: Attempt, answer: Answer): void {
    const now = this.#parts.clock.now();
    winner.upstream.health.measure(now - winner.sentAt);
    winner.upstream.breaker.answered(this.question);
    if (winner.isFallback && winner.upstream.modes.answeredOnlyIn(winner.mode, now)) {
      const mode = winner.mode.overTcp ? "over TCP" : "without EDNS";
      log.info("an upstream answers only plainer queries", { upstream: winner.upstream.spec.label, mode });
    }
    for (const { upstream, isWaiting, gaveError, sentAt } of this.#attempts) {
      if (upstream === winner.upstream) continue;
      if (gaveError) upstream.breaker.failedAlone(this.question);
      if (!isWaiting || sentAt >= winner.sentAt || this.#isRecursing(upstream)) continue;
      // It had a head start and lost. The other queries that one stall catches say nothing more.
      if (upstream.health.state === State.up) upstream.health.raiseTowards(now - sentAt);
      upstream.breaker.suspect("no answer");
    }
    this.#finish(answer, "another reply came first", winner);
  }

  /** `answer` is the error that the upstream gave, if it gave one. */
  failed({ upstream, mode, isFallback }: Attempt, reason: string, answer?: Answer): void {
    // Many routers do not listen on TCP, which says nothing against their UDP.
    if (!answer && !mode.overTcp) upstream.breaker.suspect(reason);
    if (!answer && !isFallback) upstream.modes.forget();
    // An upstream's own extended error, such as for bad signatures, says more than ours.
    const isExplained = answer !== undefined && answer.errorCode !== NO_ERROR_CODE;
    const code = isExplained ? answer.errorCode : answer ? ErrorCode.NO_REACHABLE_AUTHORITY : ErrorCode.NETWORK_ERROR;
    this.#failure = serverFailure(this.question, code, `${upstream.spec.host}: ${reason}`);
    // After a forged reply, the query that it pretended to answer may still get its real one.
    const isLastWord = !isFallback || !mode.overTcp || this.cutAnswer !== undefined;
    for (const other of this.#attempts) {
      if (isLastWord && other.isWaiting && other.upstream === upstream) other.end(reason);
    }
    this.#askNextOrGiveUp(this.#parts.clock.now());
  }

  gotMalformed({ upstream }: Attempt, plainer: QueryMode | undefined): void {
    const now = this.#parts.clock.now();
    this.#failure ??= serverFailure(this.question, ErrorCode.INVALID_DATA, "an upstream's reply is malformed");
    if (plainer) this.#ask(upstream, now, plainer, true);
    if (!this.#route.isOrdered) this.#ask(this.#route.choose(this.#route.resolvers, this), now);
  }

  #goOn(now: number): void {
    if (now >= this.#startedAt + this.#timeoutMs) return this.#timeOut();
    const isOverdue = now >= this.#startedAt + this.#overdueAfterMs;
    while (now >= this.#startedAt + this.#overdueAfterMs) this.#overdueAfterMs *= BACKOFF;
    this.#wakeBy(this.#startedAt + this.#timeoutMs);
    if (this.#route.isOrdered && this.#keepsOrder(now, isOverdue)) return;
    if (isOverdue || this.#route.isOrdered) this.#escalate(now);
    else this.#hedge(now);
  }

  /** Returns whether the upstream that was asked last is to be waited for. Another's answer might differ from its own. */
  #keepsOrder(now: number, isOverdue: boolean): boolean {
    const { upstream } = this.#attempts[this.#attempts.length - 1];
    const patientUntil = this.#startedAt + this.#timeoutMs * ORDERED_SHARE;
    if (now >= patientUntil || isOverdue && !this.#isRecursing(upstream)) return false;
    if (!this.#isRecursing(upstream)) upstream.breaker.probe(now);
    const resendAt = this.#startedAt + MIN_RESEND_MS;
    if (now >= resendAt) this.#askAgain(now);
    this.#wakeBy(now < resendAt ? resendAt : patientUntil);
    return true;
  }

  #isRecursing(upstream: Upstream): boolean {
    return this.#route.isOrdered && upstream.breaker.heardAt > this.#startedAt;
  }

  #askNextOrGiveUp(now: number): void {
    const route = this.#route;
    if (this.#ask(route.choose(route.resolvers, this), now)) return;
    if (this.#attempts.some(({ isWaiting, upstream }) => isWaiting && route.resolvers.includes(upstream))) return;
    if (this.#ask(route.choose(route.fallbacks, this) ?? this.#chooseTrial(now), now)) return;
    if (this.#attempts.some(({ isWaiting }) => isWaiting)) return;
    this.#giveUp("every upstream is down");
  }

  #hedge(now: number): void {
    const { budget, counters } = this.#parts;
    const next = this.#route.choose(this.#route.resolvers, this);
    if (!next && now < this.#startedAt + MIN_RESEND_MS) return this.#wakeBy(this.#startedAt + MIN_RESEND_MS);
    if (!budget.hasCredit || !(next ? this.#ask(next, now) : this.#attempts.length === 1 && this.#askAgain(now))) {
      return;
    }
    budget.spend();
    counters.add(Count.hedges);
  }

  #escalate(now: number): void {
    const route = this.#route;
    const askedResolver = this.#ask(route.choose(route.resolvers, this), now);
    const askedFallback = this.#ask(route.choose(route.fallbacks, this), now);
    if (!askedResolver && !askedFallback && !this.#ask(this.#chooseTrial(now), now)) this.#askAgain(now);
  }

  /** Of those that are down, when nobody else is left. */
  #chooseTrial(now: number): Upstream | undefined {
    const { resolvers, fallbacks } = this.#route;
    return [...resolvers, ...fallbacks].find((each) => !this.hasAsked(each) && each.breaker.allowsTrial(now));
  }

  /** Repeats the latest attempt at the upstream that has owed a reply for longest since. */
  #askAgain(now: number): boolean {
    const waiting = this.#attempts.filter(({ isWaiting }) => isWaiting);
    const attempt = waiting.find((each) => {
      const same = waiting.filter(({ upstream }) => upstream === each.upstream);
      const mayBeLost = each.isDatagram ||
        each.upstream.spec.protocol !== "root" && now - this.#startedAt > MIN_STREAM_RESEND_MS;
      return mayBeLost && same.at(-1) === each && same.length < MAX_UNANSWERED;
    });
    if (!attempt) return false;
    const { upstream, mode } = attempt;
    // Some routers drop a query with EDNS, and some paths a large reply. Without EDNS there are no signatures, though.
    const isLastTry = waiting.filter((each) => each.upstream === upstream).length === MAX_UNANSWERED - 1;
    const mayNeedEdns = upstream.modes.knowsEdns(now) || (this.question.variant & Variant.DNSSEC_OK) !== 0;
    const dropsEdns = attempt.isDatagram && mode.usesEdns && !attempt.isValidated && (isLastTry || !mayNeedEdns);
    return this.#ask(upstream, now, dropsEdns ? { ...mode, usesEdns: false } : mode, dropsEdns || attempt.isFallback);
  }

  #ask(upstream: Upstream | undefined, now: number, mode?: QueryMode, isFallback = false): boolean {
    if (!upstream || this.#attempts.length >= MAX_ATTEMPTS) return false;
    mode ??= this.validates(upstream) ? USUAL_MODE : upstream.modes.firstMode(now);
    this.#attempts.push(new Attempt(this, upstream, mode, isFallback, now));
    this.#wakeBy(now + upstream.health.lateAfterMs);
    return true;
  }

  /** Or sooner, if the query is overdue or out of time by then. */
  #wakeBy(time: number): void {
    this.#parts.timers.set(this, Math.min(time, this.#startedAt + Math.min(this.#overdueAfterMs, this.#timeoutMs)));
  }

  #timeOut(): void {
    for (const upstream of new Set(this.#attempts.filter(({ isWaiting }) => isWaiting).map((each) => each.upstream))) {
      upstream.count(UpstreamCount.timeouts);
      upstream.breaker.suspect("no answer");
    }
    this.#giveUp("no upstream answered in time");
  }

  #giveUp(reason: string): void {
    const failure = this.cutAnswer ?? this.#failure ??
      serverFailure(this.question, ErrorCode.NO_REACHABLE_AUTHORITY, reason);
    this.#finish(failure, "no answer in time");
  }

  #finish(answer: Answer, outcomeOfTheRest: string, winner?: Attempt): void {
    this.#stop(outcomeOfTheRest);
    this.#onDone(answer, winner);
  }

  #stop(outcomeOfTheRest: string): void {
    this.#parts.timers.clear(this);
    for (const attempt of this.#attempts) if (attempt.isWaiting) attempt.end(outcomeOfTheRest);
  }
}
