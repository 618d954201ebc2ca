// The lookups that are under way. It bounds the queries that wait, and lets identical ones share a lookup.
import { unixSeconds } from "../../base/clock.ts";
import { NumberTable } from "../../base/number_table.ts";
import type { Answer } from "../../cache/answer.ts";
import type { SharedCache } from "../../cache/redis/shared_cache.ts";
import { Count } from "../../observe/counters.ts";
import { serverFailure } from "../../upstream/question.ts";
import type { Route } from "../../upstream/route.ts";
import { equalBytes } from "../../wire/bytes.ts";
import { ErrorCode } from "../../wire/codes.ts";
import type { PendingAnswer } from "../pending_answer.ts";
import { isForValidation, keyOf, type Query } from "../query.ts";
import type { Context, Eventually } from "../stage.ts";
import { runWhenServed } from "./answer_steps.ts";
import { type LookupParts, SharedLookup } from "./shared_lookup.ts";
import { staleAnswer } from "./stale.ts";

export class Lookups {
  readonly #parts: LookupParts;
  readonly #context: Context;
  /** By the hash of their key. Of two that collide, only the later can be joined. */
  readonly #underWay = new NumberTable<SharedLookup>();
  readonly #forget = (lookup: SharedLookup) => void this.#underWay.delete(lookup.hash, lookup);

  constructor(parts: LookupParts, context: Context) {
    this.#context = context;
    this.#parts = parts;
  }

  get sharedCache(): SharedCache | undefined {
    return this.#parts.sharedCache;
  }

  fetch(query: Query, route: Route): Eventually<Answer> | PendingAnswer {
    const { cache, counters, waiting } = this.#parts;
    if (!isForValidation(query)) counters.add(Count.cacheMisses);
    // Keys are wanted by a query that has its place already. If those took every place, none could ever finish.
    const limit = isForValidation(query) ? Infinity : query.view.settings.maxConcurrentQueries;
    if (!waiting.acquire(limit)) return this.#shed(query, route);
    const hash = cache.hash(keyOf(query));
    const lookup = this.#underWay.get(hash);
    if (!lookup || !isSameQuestion(lookup.query, query)) return this.#start(query, route, hash, false);
    counters.add(Count.sharedQueries);
    query.trace?.note("waits for the same question, which is on its way already");
    lookup.waiters++;
    return lookup;
  }

  /** Fetches an answer that nobody waits for yet. */
  refresh(query: Query, route: Route): void {
    const { cache, counters, waiting } = this.#parts;
    const hash = cache.hash(keyOf(query));
    if (this.#underWay.has(hash) || !waiting.acquire(query.view.settings.maxConcurrentQueries)) return;
    counters.add(Count.cacheRefreshes);
    this.#start({ ...query, trace: undefined }, route, hash, true);
  }

  #start(query: Query, route: Route, hash: number, isRefresh: boolean): Answer | PendingAnswer {
    const lookup = new SharedLookup(query, route, hash, this.#parts, this.#context, this.#forget);
    this.#underWay.set(hash, lookup);
    lookup.start(isRefresh);
    return lookup.answer ?? lookup;
  }

  #shed(query: Query, route: Route): Eventually<Answer> {
    const { cache, clock, counters } = this.#parts;
    counters.add(Count.shedQueries);
    query.trace?.note("shed: --max-concurrent-queries are waiting already");
    const stale = staleAnswer(query, route, cache, unixSeconds(clock));
    return stale ? runWhenServed(stale, query, this.#context) : serverFailure(query, ErrorCode.OTHER, "overloaded");
  }
}

function isSameQuestion(a: Query, b: Query): boolean {
  return a.view === b.view && a.type === b.type && a.class === b.class && a.variant === b.variant &&
    equalBytes(a.name, b.name);
}
