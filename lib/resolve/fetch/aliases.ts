// Each name of a chain is answered by whoever would answer it if it were asked directly, whoever gave the alias.
import { type Answer, Checked, FOREVER, hasAnswerOfType } from "../../cache/answer.ts";
import { compose, type Contents, contentsOf } from "../../cache/contents.ts";
import { Variant } from "../../cache/key.ts";
import { Security, Source } from "../../observe/labels.ts";
import { serverFailure } from "../../upstream/question.ts";
import { isConclusive } from "../../upstream/replies/reply.ts";
import { Class, ErrorCode, Rcode } from "../../wire/codes.ts";
import { foldName, isWithin, sameName, type WireName } from "../../wire/name.ts";
import { coveredType, type WireRecord } from "../../wire/records/record.ts";
import { followsAliases, Type } from "../../wire/records/types.ts";
import { printName } from "../../wire/text/names.ts";
import type { Query } from "../query.ts";
import { andThen, type Context, type Eventually } from "../stage.ts";
import { blockedAnswer } from "../stages/blocking.ts";

/** Aliases that lead from one source to another. Those within a zone or within one reply do not count. */
const MAX_ALIASES = 16;

/** The query for a name to which the chain of `query` leads. An exception for one name holds for those after it. */
function queryForTarget(query: Query, name: WireName, from: readonly WireRecord[]): Query {
  const { lists, rebindProtection } = query.view;
  const isAllowed = from.some((record) => lists.verdictFor(foldName(record.name), query.type)?.isAllowed);
  const variant = query.variant | (isAllowed ? Variant.ALLOWED : 0) | (rebindProtection ? Variant.ALIAS_TARGET : 0);
  return { ...query, name, variant, aliases: [...query.aliases, query.name] };
}

/** Answers a query whose chain starts with `head`, and goes on at `target`. */
export function followAlias(head: Contents, target: WireName, query: Query, context: Context): Eventually<Answer> {
  const next = queryForTarget(query, target, head.answers);
  if (next.aliases.length > MAX_ALIASES || next.aliases.some((name) => sameName(name, target))) {
    return serverFailure(
      query,
      ErrorCode.OTHER,
      `the aliases that lead to ${printName(target)} are too many, or a loop`,
    );
  }
  return andThen(context.resolve(next), (tail) => joined(head, tail, query));
}

/**
 * The rcode is that of the chain's last name (RFC 6604 §3), and AA that of its first (RFC 1035 §4.1.1). The lifetime
 * is `FOREVER` where the tail depends on our own data alone.
 */
function joined(head: Contents, tail: Answer, query: Query): Answer {
  // Where the target is not ours to look up, the client may know somebody else to ask.
  if (tail.rcode === Rcode.REFUSED) return Object.assign(compose([query], head, Source.local), { lifetime: FOREVER });
  if (tail.security === Security.bogus) {
    return Object.assign(serverFailure(query, tail.errorCode, tail.errorText), { flags: tail.flags });
  }
  const rest = contentsOf(tail);
  // A denial can name the zone's servers too (RFC 2308 §2).
  const has = (type: number) => rest.authorities.some((record) => record.type === type);
  const isReferral = rest.rcode === Rcode.NOERROR && rest.answers.length === 0 && has(Type.NS) && !has(Type.SOA);
  const contents = {
    ...isReferral ? head : { ...rest, authorities: [...rest.authorities, ...head.authorities.filter(isOfProof)] },
    authoritative: head.authoritative,
    checked: (head.checked ?? 0) & tail.flags,
    answers: [...head.answers, ...rest.answers],
  };
  const answer = compose([query], contents, tail.source).withError(tail.errorCode, tail.errorText);
  const isCurrent = tail.lifetime > 0 && tail.source !== Source.stale && isConclusive(tail.rcode);
  if (tail.isOurOwn) answer.lifetime = tail.lifetime;
  else if (isCurrent && !((tail.flags | (head.checked ?? 0)) & Checked.UNDATED)) answer.lifetime = leastTtl(contents);
  return answer;
}

function leastTtl({ answers, authorities, additionals }: Contents): number {
  return [...answers, ...authorities, ...additionals].reduce((least, { ttl }) => Math.min(least, ttl), FOREVER - 1);
}

/** An alias from a signed wildcard needs its proof that there is no closer name (RFC 4035 §3.1.3.3). */
function isOfProof(record: WireRecord): boolean {
  return coveredType(record) === Type.NSEC || coveredType(record) === Type.NSEC3;
}

/** The step for an answer from outside: its chain holds as far as the names are that upstream's to answer. */
export function followChain(answer: Answer, query: Query, context: Context): Eventually<Answer> {
  if (!hasAnswerOfType(answer.wire, Type.CNAME) || !followsAliases(query.type) || query.class !== Class.IN) {
    return answer;
  }
  const contents = contentsOf(answer);
  const { routes, validator } = query.view;
  const route = routes.find(query);
  const { answers, authorities } = contents;
  const aliasOf = (name: WireName) => answers.find((each) => each.type === Type.CNAME && sameName(each.name, name));
  const isDenial = contents.rcode !== Rcode.NOERROR || authorities.some(({ type }) => type === Type.SOA);

  const checkFrom = (name: WireName, passed: WireName[]): Eventually<Answer> => {
    const alias = aliasOf(name);
    if (!alias || passed.length > answers.length) return answer;
    const target = foldName(alias.rdata);
    const chain = [...passed, name];
    const links = answers.filter((record) => chain.some((each) => isLinkAt(record, each)));
    const head = {
      ...contents,
      rcode: Rcode.NOERROR,
      answers: links,
      authorities: authorities.filter(isOfProof),
      additionals: [],
    };
    const isCut = !isDenial && !aliasOf(target) &&
      !answers.some((record) => record.type === query.type && sameName(record.name, target));
    const next = { ...queryForTarget(query, target, links), trace: undefined };
    const isLoop = query.aliases.length >= MAX_ALIASES || query.aliases.some((each) => sameName(each, target));
    return andThen(isLoop ? undefined : context.resolveLocally(next), (own) => {
      const isSameSource = !own && routes.find(next).id === route.id &&
        validator?.scopeOf(next) === validator?.scopeOf(query);
      if (isSameSource && !isCut && !isLoop) return checkFrom(target, chain);
      // Not even the alias is given, since a client could look up its target elsewhere.
      const verdict = own?.source === Source.blocked && query.view.lists.blockedBy(target, query.type);
      if (verdict) return blockedAnswer(query, target, verdict);
      return andThen(followAlias(head, target, query, context), (whole) => {
        // It holds an upstream's records, so it is none of our own.
        if (whole.source === Source.local) whole.source = answer.source;
        // Only what one upstream could have said in one reply may be kept as such.
        if (!isSameSource || answer.source === Source.stale || whole.isOurOwn) whole.lifetime = 0;
        return whole;
      });
    });
  };
  return checkFrom(query.name, []);
}

/** Whether a record leads on from this name, or signs one that does. */
function isLinkAt(record: WireRecord, name: WireName): boolean {
  const type = coveredType(record);
  return type === Type.CNAME ? sameName(name, record.name) : type === Type.DNAME && isWithin(name, record.name);
}
