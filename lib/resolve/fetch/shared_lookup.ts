// One question on its way to the shared cache and the upstreams, with every query that waits for its answer.
import { unixSeconds } from "../../base/clock.ts";
import { eventLoop } from "../../base/event_loop.ts";
import { CallbackTimer, type Timer } from "../../base/timers.ts";
import { ageRecords, type Answer, CHECKED_FLAGS, recordsAt } from "../../cache/answer.ts";
import type { Cache } from "../../cache/cache.ts";
import type { SharedCache } from "../../cache/redis/shared_cache.ts";
import { Count } from "../../observe/counters.ts";
import { reportCrash } from "../../observe/crash.ts";
import type { SharedGauge } from "../../observe/gauge.ts";
import { Security, Source } from "../../observe/labels.ts";
import type { Attempt } from "../../upstream/attempt.ts";
import { serverFailure } from "../../upstream/question.ts";
import { isConclusive, readStored } from "../../upstream/replies/reply.ts";
import type { Route } from "../../upstream/route.ts";
import { UpstreamQuery, type UpstreamQueryParts, type ValidationScope } from "../../upstream/upstream_query.ts";
import { ErrorCode, Rcode } from "../../wire/codes.ts";
import { PendingAnswer } from "../pending_answer.ts";
import { keyOf, type Query, stampOf, usesCache } from "../query.ts";
import type { Context, Eventually } from "../stage.ts";
import { mayChangeWhenServed, runWhenFetched, runWhenServed, serveEntry } from "./answer_steps.ts";
import { FAILURE_TTL } from "./freshness.ts";
import { staleAnswer } from "./stale.ts";

/** A client is given a stale answer before it would ask again, at 2 s or so (RFC 8767 §5). */
const STALE_AFTER_MS = 1700;

/** An answer that did not validate is not asked for again within this time (RFC 4035 §4.7). */
const BOGUS_TTL = 5;

export interface LookupParts extends UpstreamQueryParts {
  readonly cache: Cache;
  readonly sharedCache: SharedCache | undefined;
  /** The queries that wait on upstreams. */
  readonly waiting: SharedGauge;
}

export class SharedLookup extends PendingAnswer implements Timer {
  dueAt = 0;
  heapIndex = -1;
  readonly query: Query;
  readonly route: Route;
  readonly hash: number;
  /** Once it has finished, which may be before anybody could wait. */
  answer: Answer | undefined;
  waiters = 1;
  storedAt = 0;
  attempt: Attempt | undefined;
  #distrusted: string[] | undefined;
  readonly #startedAt: number;
  readonly #context: Context;
  readonly #parts: LookupParts;
  readonly #onClosed: (lookup: SharedLookup) => void;

  constructor(
    query: Query,
    route: Route,
    hash: number,
    parts: LookupParts,
    context: Context,
    onClosed: (lookup: SharedLookup) => void,
  ) {
    super();
    this.query = query;
    this.route = route;
    this.hash = hash;
    this.#parts = parts;
    this.#startedAt = parts.clock.now();
    this.#context = context;
    this.#onClosed = onClosed;
  }

  /** A refresh goes straight to the upstreams, since the shared cache's copy is as old as ours. */
  start(isRefresh: boolean): void {
    const { timers, cache, clock, sharedCache } = this.#parts;
    if (cache.has(keyOf(this.query))) timers.set(this, clock.now() + STALE_AFTER_MS);
    if (isRefresh || !sharedCache?.isUsable || !usesCache(this.query)) this.#askUpstreams();
    else this.#askSharedCache(sharedCache).catch((error) => this.#crash(error));
  }

  /** The upstreams go on, and what they bring is stored for the next query. */
  onExpiry(): void {
    const stale = this.#staleAnswer();
    if (!stale) return;
    // The lookup keeps one place. Whoever joins it later waits for an answer of their own.
    this.#parts.waiting.release(this.waiters - 1);
    this.waiters = 1;
    this.#parts.timers.set(this, this.#parts.clock.now() + STALE_AFTER_MS);
    const earlier = this.split();
    this.#inTime(Promise.try(() => runWhenServed(stale, this.query, this.#context))).then((each) =>
      earlier.deliver(each)
    );
  }

  askAnother(): Promise<Answer> {
    if (this.attempt) (this.#distrusted ??= []).push(this.attempt.server);
    return new Promise((resolve, reject) => {
      this.#send("all", (outcome) => {
        eventLoop.isWanted = true;
        if (outcome instanceof Error) reject(outcome);
        else resolve(outcome);
      });
    });
  }

  #crash(error: unknown): void {
    this.#end(this.#failureFor(error));
  }

  #failureFor(error: unknown): Answer {
    reportCrash(this.#parts.counters, error);
    return serverFailure(this.query, ErrorCode.OTHER);
  }

  #askUpstreams(): void {
    try {
      this.#send(this.query.view.validator?.scopeOf(this.query) ?? "none");
    } catch (error) {
      this.#crash(error);
    }
  }

  #send(scope: ValidationScope, instead?: (outcome: Answer | Error) => void): void {
    const sent = new UpstreamQuery(this.query, this.route, this.#parts, (outcome, winner) => {
      this.attempt = winner;
      if (instead) instead(outcome);
      else if (outcome instanceof Error) this.#crash(outcome);
      else this.#finish(outcome, unixSeconds(this.#parts.clock));
    });
    sent.scope = scope;
    sent.distrusted = this.#distrusted;
    sent.start();
  }

  async #askSharedCache(sharedCache: SharedCache): Promise<void> {
    const { query } = this;
    const { trace } = query;
    const step = trace?.begin("redis");
    const entry = await sharedCache.get(keyOf(query), this.route.id);
    const answer = entry && readStored(query, entry.wire, query.view.settings);
    if (entry && !answer) this.#parts.counters.add(Count.redisErrors);
    const age = entry ? Math.max(unixSeconds(this.#parts.clock) - entry.storedAt, 0) : 0;
    const isUsable = entry && answer && age < Math.min(entry.lifetime, answer.lifetime);
    if (step) trace?.end(step, isUsable ? `an entry ${age} s old` : "no entry");
    if (!isUsable) return this.#askUpstreams();
    answer.source = Source.redis;
    this.#finish(answer, entry.storedAt, age);
  }

  #finish(answer: Answer, storedAt: number, age = 0): void {
    this.storedAt = storedAt;
    try {
      const fetched = runWhenFetched(answer, this, this.#context);
      const served = fetched instanceof Promise
        ? fetched.then((each) => this.#serve(each, age))
        : this.#serve(fetched, age);
      if (served instanceof Promise) this.#inTime(served).then((each) => this.#end(each));
      else this.#end(served);
    } catch (error) {
      this.#crash(error);
    }
  }

  /** Further lookups share the deadline of the first. Never rejects. */
  #inTime(answer: Promise<Answer>): Promise<Answer> {
    const { timers, settings } = this.#parts;
    eventLoop.isWanted = true;
    return new Promise((resolve) => {
      const deadline = new CallbackTimer(() =>
        resolve(serverFailure(this.query, ErrorCode.NO_REACHABLE_AUTHORITY, "the time ran out"))
      );
      const end = (outcome: Answer) => {
        timers.clear(deadline);
        resolve(outcome);
      };
      timers.set(deadline, this.#startedAt + settings.queryTimeoutSecs * 1000);
      answer.then(end, (error) => end(this.#failureFor(error)));
    });
  }

  #serve(answer: Answer, age: number): Eventually<Answer> {
    const { query, route, storedAt } = this;
    // Its chain may lead back to this question, which must not wait for itself.
    this.#close();
    if (!isConclusive(answer.rcode)) {
      // An expired answer does not stand in for a bogus one, but one that is still good outlives a bogus refresh.
      const stale = this.#staleAnswer(answer.security !== Security.bogus);
      return stale ? runWhenServed(stale, query, this.#context) : this.#keepFailure(answer);
    }
    // The cache has the TTLs as they were at `storedAt`.
    if (age > 0) ageRecords(answer.wire, recordsAt(answer.wire), age, 0);
    if (!mayChangeWhenServed(answer, query)) return answer;
    return serveEntry(answer, { storedAt, route: route.id, source: answer.source }, query, this.#context);
  }

  #keepFailure(failure: Answer): Answer {
    const { cache, clock } = this.#parts;
    const { query } = this;
    this.query.trace?.note(failure.errorText);
    if (!usesCache(query)) return failure;
    const isBogus = failure.security === Security.bogus;
    const remembered = serverFailure(query, isBogus ? failure.errorCode : ErrorCode.CACHED_ERROR);
    remembered.flags = failure.flags & CHECKED_FLAGS | Rcode.SERVFAIL;
    remembered.lifetime = isBogus ? BOGUS_TTL : FAILURE_TTL;
    cache.set(keyOf(query), remembered, stampOf(query, unixSeconds(clock), this.route.id));
    return failure;
  }

  #staleAnswer(mayBeExpired = true): Answer | undefined {
    const stale = staleAnswer(this.query, this.route, this.#parts.cache, unixSeconds(this.#parts.clock));
    if (stale?.source === Source.stale && !mayBeExpired) return undefined;
    if (stale?.source === Source.stale) this.query.trace?.note("upstreams are failing, so the expired entry stands in");
    return stale;
  }

  /** Nobody joins from now on, and those who have no longer count as waiting for an upstream. */
  #close(): void {
    if (this.waiters === 0) return;
    this.#parts.timers.clear(this);
    this.#onClosed(this);
    this.#parts.waiting.release(this.waiters);
    this.waiters = 0;
  }

  #end(answer: Answer): void {
    this.#close();
    this.deliver(this.answer = answer);
  }
}
