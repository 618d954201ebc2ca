import type { Route } from "../upstream/route.ts";
import type { Answer } from "../cache/answer.ts";
import type { Cache } from "../cache/cache.ts";
import type { SharedCache } from "../cache/redis/shared_cache.ts";
import type { Clock } from "../base/clock.ts";
import type { PendingAnswer } from "./pending_answer.ts";
import type { Query } from "./query.ts";

export type Eventually<Value> = Value | Promise<Value>;

/** As `then`, without a promise where there is nothing to wait for. */
export function andThen<Value, Next>(
  value: Eventually<Value>,
  next: (value: Value) => Eventually<Next>,
): Eventually<Next> {
  return value instanceof Promise ? value.then(next) : next(value);
}

/** What a stage may use. */
export interface Context {
  readonly cache: Cache;
  readonly clock: Clock;
  readonly sharedCache: SharedCache | undefined;
  /** Gets the answer from outside, together with every query that asks the same. */
  fetch(query: Query, route: Route): Eventually<Answer> | PendingAnswer;
  /** The same, for an answer that nobody waits for yet. */
  refresh(query: Query, route: Route): void;
  /** Takes a further question through all the stages. */
  resolve(query: Query): Eventually<Answer>;
  /** Takes it to the cache and this route alone, past our own data and lists. */
  resolveOutside(query: Query, route: Route): Eventually<Answer>;
  /** Takes it through those that answer from our own data and lists. */
  resolveLocally(query: Query): Eventually<Answer | undefined>;
}

/** Answers a query, or passes it on by giving nothing. It never writes to a socket. */
export type Stage = (query: Query, context: Context) => Eventually<Answer | undefined> | PendingAnswer;

export interface NamedStage {
  readonly name: string;
  readonly run: Stage;
}
