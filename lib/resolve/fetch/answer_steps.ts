// The way of an answer from outside, in its order:
//
//   fetch (Redis, an upstream or the root) → check → validate → store → follow the chain → filter → reply
//
// Fetching and checking are the work of `upstream/` and `recursion/`. The rest is listed here.
import { unixSeconds } from "../../base/clock.ts";
import { type Answer, hasAnswerOfType } from "../../cache/answer.ts";
import type { EntryIdentity } from "../../cache/cache.ts";
import { Source } from "../../observe/labels.ts";
import { isConclusive } from "../../upstream/replies/reply.ts";
import { getU16 } from "../../wire/bytes.ts";
import { AUTHORITIES_AT } from "../../wire/header.ts";
import { Type } from "../../wire/records/types.ts";
import { isForValidation, keyOf, type Query, stampOf, usesCache } from "../query.ts";
import { andThen, type Context, type Eventually } from "../stage.ts";
import { blockListedAddresses, filtersAddresses, haveSameAddresses, stopRebinding } from "./address_filters.ts";
import { followChain } from "./aliases.ts";
import type { Origin } from "./origin.ts";

/** Older than every generation, so that the fast path leaves the entry to the stages. */
const NEVER_CHECKED = 0;

/** Run once for each answer, before any query gets it. */
const WHEN_FETCHED: readonly ((answer: Answer, origin: Origin, context: Context) => Eventually<Answer>)[] = [
  validate,
  store,
];

/** They depend on our own data and lists, so they run again for a cached answer after those have changed. */
const WHEN_SERVED: readonly ((answer: Answer, query: Query, context: Context) => Eventually<Answer>)[] = [
  followChain,
  blockListedAddresses,
  stopRebinding,
];

export function runWhenFetched(answer: Answer, origin: Origin, context: Context): Eventually<Answer> {
  return runSteps(WHEN_FETCHED, answer, origin, context);
}

export function runWhenServed(answer: Answer, query: Query, context: Context): Eventually<Answer> {
  return isForValidation(query) ? answer : runSteps(WHEN_SERVED, answer, query, context);
}

/** Whether a step of `WHEN_SERVED` could change it. The usual answer is open to the fast path as it is stored. */
export function mayChangeWhenServed(answer: Answer, { view }: Query): boolean {
  return filtersAddresses(view) || hasAnswerOfType(answer.wire, Type.CNAME);
}

/** As `runWhenServed`, for the answer in an entry. If no step changes it, the fast path serves it from now on. */
export function serveEntry(answer: Answer, entry: EntryIdentity, query: Query, context: Context): Eventually<Answer> {
  return andThen(runWhenServed(answer, query, context), (served) => {
    // Another worker may have stored other addresses within the same second, as a site that rebinds would arrange.
    if (filtersAddresses(query.view)) entry = { ...entry, isSame: (stored) => haveSameAddresses(stored, answer) };
    if (served === answer) context.cache.amend(keyOf(query), { generation: query.view.generation }, entry);
    else if (served.lifetime > 0 && !served.isOurOwn) {
      // A chain that was cut is now whole, and need not be put together for each query.
      context.cache.set(keyOf(query), served, stampOf(query, unixSeconds(context.clock), entry.route));
    }
    return served;
  });
}

function runSteps<Subject>(
  steps: readonly ((answer: Answer, subject: Subject, context: Context) => Eventually<Answer>)[],
  answer: Answer,
  subject: Subject,
  context: Context,
): Eventually<Answer> {
  for (let index = 0; index < steps.length; index++) {
    const outcome = steps[index](answer, subject, context);
    if (outcome instanceof Promise) {
      return outcome.then((next) => runSteps(steps.slice(index + 1), next, subject, context));
    }
    answer = outcome;
  }
  return answer;
}

function validate(answer: Answer, origin: Origin, context: Context): Eventually<Answer> {
  const { validator } = origin.query.view;
  return validator ? validator.validate(answer, origin, context) : answer;
}

function store(answer: Answer, { query, route, hash, storedAt }: Origin, { cache, sharedCache }: Context): Answer {
  if (!usesCache(query) || !isConclusive(answer.rcode)) return answer;
  const key = keyOf(query).withHash(hash);
  const stamp = stampOf(query, storedAt, route.id);
  if (mayChangeWhenServed(answer, query)) stamp.generation = NEVER_CHECKED;
  // An older answer must not come back as a stale one, now that there is a newer.
  if (answer.lifetime === 0) cache.delete(key);
  else cache.set(key, answer, stamp);
  if (sharedCache && answer.source === Source.upstream && isWhole(answer, query)) sharedCache.set(key, answer, stamp);
  return answer;
}

/** A server of version 0.1 beside us would take a chain that is cut short for the whole answer. */
function isWhole({ wire }: Answer, { type }: Query): boolean {
  return hasAnswerOfType(wire, type) || !hasAnswerOfType(wire, Type.CNAME) || getU16(wire, AUTHORITIES_AT) > 0;
}
