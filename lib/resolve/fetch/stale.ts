// Expired answers, for when upstreams fail (RFC 8767).
import { ageRecords, type Answer, recordsAt } from "../../cache/answer.ts";
import type { Cache } from "../../cache/cache.ts";
import { Source } from "../../observe/labels.ts";
import type { Route } from "../../upstream/route.ts";
import { ErrorCode, Rcode } from "../../wire/codes.ts";
import { ageOf, FAILURE_TTL, mayServeStale } from "./freshness.ts";
import { keyOf, type Query } from "../query.ts";

/** RFC 8767 §4. */
const STALE_TTL = 30;

/** The cached answer for a query that upstreams are failing, if it may stand in. They are then left alone a while. */
export function staleAnswer(query: Query, route: Route, cache: Cache, now: number): Answer | undefined {
  const { settings } = query.view;
  const answer = settings.cache ? cache.get(keyOf(query)) : undefined;
  const { found } = cache;
  if (!answer || answer.isOurOwn || found.route !== route.id) return undefined;
  if (!mayServeStale(found, now, settings.maxStaleSecs)) return undefined;
  cache.amend(keyOf(query), { retryAt: now + FAILURE_TTL });
  return asStale(answer, ageOf(found, now));
}

/** The entry of a refresh that failed has not expired yet, and is served as any other. */
export function asStale(answer: Answer, age: number): Answer {
  const hasExpired = age >= answer.lifetime;
  ageRecords(answer.wire, recordsAt(answer.wire), hasExpired ? Infinity : age, hasExpired ? STALE_TTL : 0);
  answer.source = hasExpired ? Source.stale : Source.cache;
  if (hasExpired) answer.withError(answer.rcode === Rcode.NXDOMAIN ? ErrorCode.STALE_NXDOMAIN : ErrorCode.STALE_ANSWER);
  return answer;
}
