// The stages that answer from our own data, and follow its aliases wherever they lead.
import { type Answer, FOREVER } from "../../cache/answer.ts";
import { compose } from "../../cache/contents.ts";
import { Variant } from "../../cache/key.ts";
import type { LocalAnswer } from "../../local/answer.ts";
import { loadProofs } from "../../local/signed/dnssec_of.ts";
import { specialName } from "../../local/special_names.ts";
import { Source } from "../../observe/labels.ts";
import { bareAnswer } from "../../upstream/question.ts";
import { Class, ErrorCode, Rcode } from "../../wire/codes.ts";
import type { WireName } from "../../wire/name.ts";
import { printName } from "../../wire/text/names.ts";
import { followAlias } from "../fetch/aliases.ts";
import { isFromOurClient, mayRecurse, type Query } from "../query.ts";
import { keepOurOwn } from "../replies/compose.ts";
import { andThen, type Context, type Eventually, type Stage } from "../stage.ts";
import { refuse } from "./refusals.ts";

export const singleNames: Stage = (query, context) => {
  if (!isFromOurClient(query)) return undefined;
  return answerWith(query.view.names.single(query.name, query.type, isDnssecOk(query)), query, context);
};

export const zones: Stage = answerFromZone;

function answerFromZone(query: Query, context: Context): Eventually<Answer | undefined> {
  const local = query.view.names.zone(query.name, query.type, isFromOurClient(query), isDnssecOk(query));
  if (local?.lacksProofs) return loadProofs().then(() => answerFromZone(query, context));
  return answerWith(local, query, context);
}

function isDnssecOk(query: Query): boolean {
  return (query.variant & Variant.DNSSEC_OK) !== 0;
}

export const specialNames: Stage = (query, context) => {
  return answerWith(specialName(query.name, query.type), query, context);
};

function answerWith(local: LocalAnswer | undefined, query: Query, context: Context): Eventually<Answer> | undefined {
  if (!local) return undefined;
  // Passing it on would tell an upstream of our names.
  if (query.class !== Class.IN && query.class !== Class.ANY) {
    return refuse(query, ErrorCode.NOT_SUPPORTED, "this name is served in the class IN alone");
  }
  if (local.rcode === Rcode.SERVFAIL && !local.authoritative) {
    const reason = "the secondary zone's copy is missing or has expired";
    query.trace?.note(reason);
    return bareAnswer(query, Rcode.SERVFAIL).withError(ErrorCode.INVALID_DATA, reason);
  }
  const alias = mayRecurse(query) ? local.alias : undefined;
  query.trace?.note(describe(local, alias), { place: local.places().join(", ") });
  const lifetime = local.lifetime ?? FOREVER;
  if (!alias) return keepOurOwn(query, compose([query], local, Source.local), context, lifetime);
  // An upstream's part is in the cache under its own name, where it ages.
  const keep = (answer: Answer) =>
    answer.isOurOwn && answer.lifetime > 0
      ? keepOurOwn(query, answer, context, Math.min(lifetime, answer.lifetime))
      : answer;
  return andThen(followAlias(local, alias, query, context), keep);
}

function describe(local: LocalAnswer, alias: WireName | undefined): string {
  const places = local.places().join(", ") || "our own data";
  if (alias) return `${places} makes it an alias of ${printName(alias)}`;
  if (local.answers.length > 0) return `answered by ${places}`;
  if (local.rcode === Rcode.NXDOMAIN) return `no such name, by ${places}`;
  return local.authoritative ? `no record of this type, by ${places}` : `delegated by ${places}`;
}
