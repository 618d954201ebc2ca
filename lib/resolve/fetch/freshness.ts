// When a cached answer may be served. Times are in whole seconds. An entry from the future, after the clock was set
// back, has an enormous age.
import type { Found } from "../../cache/cache.ts";
import { Source } from "../../observe/labels.ts";

/** How long a failure is remembered before upstreams are asked again (RFC 9520 §3.2). */
export const FAILURE_TTL = 3;
/** An entry that has been hit so often is fetched again in the last tenth of its life. */
const POPULAR_HITS = 2;
const REFRESH_SHARE = 10;
/** Shorter lives end before a refresh could help. */
const MIN_REFRESH_LIFETIME = 3;

export function ageOf(found: Found, now: number): number {
  return now - found.storedAt >>> 0;
}

export function isFresh(found: Found, now: number): boolean {
  return ageOf(found, now) < found.lifetime;
}

/** For an entry that is fresh. */
export function isDueForRefresh(found: Found, now: number): boolean {
  const left = found.lifetime - ageOf(found, now);
  return (left === 1 || left * REFRESH_SHARE <= found.lifetime) && found.hits >= POPULAR_HITS &&
    found.lifetime >= MIN_REFRESH_LIFETIME && found.source !== Source.none && now >= found.retryAt;
}

/** Whether an entry could stand in while upstreams fail (RFC 8767). A remembered failure cannot. */
export function mayServeStale(found: Found, now: number, maxStaleSecs: number): boolean {
  return found.source !== Source.none && ageOf(found, now) < found.lifetime + maxStaleSecs;
}
