// The answers that come from our own data and lists.
import { unixSeconds } from "../../base/clock.ts";
import { type Answer, FOREVER } from "../../cache/answer.ts";
import { compose } from "../../cache/contents.ts";
import { Source } from "../../observe/labels.ts";
import { Rcode } from "../../wire/codes.ts";
import type { WireRecord } from "../../wire/records/record.ts";
import { keyOf, type Query, stampOf } from "../query.ts";
import type { Context } from "../stage.ts";

/** A denial that comes from no zone. */
export function denial(query: Query, rcode: number, soa: WireRecord, source: Source): Answer {
  return compose([query], { rcode, authoritative: false, answers: [], authorities: [soa], additionals: [] }, source);
}

/** Stores an answer that holds until settings or local data change, for `lifetime` at most. It is then a hit. */
export function keepOurOwn(query: Query, answer: Answer, { cache, clock }: Context, lifetime = FOREVER): Answer {
  answer.lifetime = lifetime;
  // How far an alias could be followed depends on the way here, and not on this question alone.
  if (query.aliases.length > 0) return answer;
  // Anybody can ask a zone for endless names that it lacks, and to store a denial costs about as much as to make it.
  if (answer.source === Source.local && answer.rcode === Rcode.NXDOMAIN) return answer;
  cache.set(keyOf(query), answer, stampOf(query, unixSeconds(clock)));
  return answer;
}
