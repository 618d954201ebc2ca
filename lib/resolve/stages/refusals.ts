// The stages that turn queries away.
import type { Answer } from "../../cache/answer.ts";
import { Variant } from "../../cache/key.ts";
import { bareAnswer } from "../../upstream/question.ts";
import { ErrorCode, Rcode } from "../../wire/codes.ts";
import { Type } from "../../wire/records/types.ts";
import { isFromOurClient, mayRecurse, type Query } from "../query.ts";
import type { Context, Eventually } from "../stage.ts";

export function unsupported(query: Query): Answer | undefined {
  if (query.type === Type.AXFR || query.type === Type.IXFR) {
    return refuse(query, ErrorCode.NOT_SUPPORTED, "zone transfers are not offered");
  }
  if (query.type !== Type.OPT && query.type !== Type.TSIG && query.type !== Type.NXNAME) return undefined;
  query.trace?.note("this type cannot be asked for");
  return bareAnswer(query, Rcode.FORMERR);
}

/** An open resolver would be used to flood others (RFC 5358). */
export function strangers(query: Query): Answer | undefined {
  if (isFromOurClient(query)) return void query.trace?.note("the client is in --clients");
  query.trace?.note("the client is not in --clients, so it gets zones only");
  // No text, so that the reply is hardly larger than a query with a forged address.
  return bareAnswer(query, Rcode.REFUSED).withError(ErrorCode.PROHIBITED);
}

/** Without RD a client would learn what others have looked up. */
export function recursion(query: Query, context: Context): Eventually<Answer> | undefined {
  if (mayRecurse(query)) return undefined;
  // `dig +trace` starts with this question, whose answer is no secret.
  if (query.name[0] === 0 && query.type === Type.NS) {
    return context.resolve({ ...query, variant: query.variant | Variant.RECURSION_DESIRED });
  }
  return refuse(query, ErrorCode.NOT_AUTHORITATIVE, "the query does not set RD");
}

export function refuse(query: Query, errorCode: number, reason: string): Answer {
  query.trace?.note(reason);
  return bareAnswer(query, Rcode.REFUSED).withError(errorCode, reason);
}
