// What the fast path leaves undecided: an entry that is from before a reload, due for a refresh, or expired.
import { unixSeconds } from "../../base/clock.ts";
import { ageRecords, type Answer, recordsAt } from "../../cache/answer.ts";
import { Security, Source } from "../../observe/labels.ts";
import type { Route } from "../../upstream/route.ts";
import { runWhenServed, serveEntry } from "../fetch/answer_steps.ts";
import { ageOf, FAILURE_TTL, isDueForRefresh, isFresh } from "../fetch/freshness.ts";
import { asStale, mayBeStale } from "../fetch/stale.ts";
import { keyOf, type Query, usesCache } from "../query.ts";
import type { Context, Eventually, Stage } from "../stage.ts";

export const cached: Stage = (query, context) => fromCache(query, context);

/** `route` is where the entry must have come from, if that is not the name's own. */
export function fromCache(query: Query, context: Context, route?: Route): Eventually<Answer> | undefined {
  const { cache, clock } = context;
  const { view, trace } = query;
  if (!usesCache(query)) return void trace?.note("the cache is off");
  const answer = cache.get(keyOf(query));
  if (!answer || answer.isOurOwn) return void trace?.note("no entry");
  if (trace?.isExplanation && answer.security === Security.bogus) {
    return void trace.note("it has just failed to validate");
  }
  route ??= view.routes.find(query);
  const { found } = cache;
  if (found.route !== route.id) return void trace?.note("the entry came from other upstreams than are now set");
  const now = unixSeconds(clock);
  const age = ageOf(found, now);
  const facts = { age, lifetime: found.lifetime };
  if (isFresh(found, now)) {
    trace?.note(`an entry ${age} s old, with ${found.lifetime - age} s to live`, facts);
    const isDue = view.settings.refresh && isDueForRefresh(found, now);
    // The mark keeps every other query, in any worker, from starting the same refresh.
    const retryAt = Math.min(now + FAILURE_TTL, found.storedAt + found.lifetime);
    const entry = { storedAt: found.storedAt, route: found.route, source: found.source };
    if (isDue) {
      cache.amend(keyOf(query), { retryAt });
      context.refresh(query, route);
    }
    ageRecords(answer.wire, recordsAt(answer.wire), age, 0);
    answer.source = Source.cache;
    return serveEntry(answer, entry, query, context);
  }
  const hasJustFailed = now < found.retryAt && mayBeStale(answer, query, found, now);
  const outcome = hasJustFailed ? ", and serves because upstreams have just failed" : "";
  trace?.note(`an entry ${age} s old, which expired ${age - found.lifetime} s ago${outcome}`, facts);
  return hasJustFailed ? runWhenServed(asStale(answer, age), query, context) : undefined;
}
