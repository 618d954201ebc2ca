import type { Answer } from "../../cache/answer.ts";
import type { Attempt } from "../../upstream/attempt.ts";
import type { Route } from "../../upstream/route.ts";
import type { Query } from "../query.ts";

/** Where an answer came from, and when. */
export interface Origin {
  readonly query: Query;
  readonly route: Route;
  /** Of the query's key. */
  readonly hash: number;
  /** In seconds since 1970. */
  readonly storedAt: number;
  /** The one that brought it. Nothing for an answer from Redis. */
  readonly attempt: Attempt | undefined;
  /** Gets the answer again, from a server that has not given one yet. */
  askAnother(): Promise<Answer>;
}
