// Expired answers, for when upstreams fail (RFC 8767).
import { ageRecords, type Answer, Checked, CHECKED_FLAGS, recordsAt } from "../../cache/answer.ts";
import type { Cache } from "../../cache/cache.ts";
import type { Found } from "../../cache/found.ts";
import { Source } from "../../observe/labels.ts";
import type { Route } from "../../upstream/route.ts";
import { ErrorCode, Rcode } from "../../wire/codes.ts";
import { isForValidation, keyOf, type Query, usesCache } from "../query.ts";
import { ageOf, FAILURE_TTL, mayServeStale } from "./freshness.ts";

/** RFC 8767 §4. */
const STALE_TTL = 30;

/** The cached answer for a query that upstreams are failing, if it may stand in. They are then left alone a while. */
export function staleAnswer(query: Query, route: Route, cache: Cache, now: number): Answer | undefined {
  const answer = usesCache(query) ? cache.get(keyOf(query)) : undefined;
  const { found } = cache;
  if (!answer || answer.isOurOwn || found.route !== route.id) return undefined;
  if (!mayBeStale(answer, query, found, now)) return undefined;
  cache.amend(keyOf(query), { retryAt: now + FAILURE_TTL });
  return asStale(answer, ageOf(found, now));
}

/** An expired key may have been withdrawn, and what was accepted with a wrong clock ends with that. */
export function mayBeStale(answer: Answer, query: Query, found: Found, now: number): boolean {
  const mustBeFresh = isForValidation(query) || answer.flags & Checked.UNDATED;
  return mayServeStale(found, now, mustBeFresh ? 0 : query.view.settings.maxStaleSecs);
}

/** The entry of a refresh that failed has not expired yet, and is served as any other. */
export function asStale(answer: Answer, age: number): Answer {
  const hasExpired = age >= answer.lifetime;
  ageRecords(answer.wire, recordsAt(answer.wire), hasExpired ? Infinity : age, hasExpired ? STALE_TTL : 0);
  answer.source = hasExpired ? Source.stale : Source.cache;
  // Its signatures may have run out since.
  if (hasExpired && answer.flags & Checked.VALIDATED) answer.flags &= ~CHECKED_FLAGS;
  if (hasExpired) answer.withError(answer.rcode === Rcode.NXDOMAIN ? ErrorCode.STALE_NXDOMAIN : ErrorCode.STALE_ANSWER);
  return answer;
}
