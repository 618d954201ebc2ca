import type { BlockVerdict } from "../../blocking/mod.ts";
import type { Answer } from "../../cache/answer.ts";
import { compose } from "../../cache/contents.ts";
import { Variant } from "../../cache/key.ts";
import { madeUpSoa } from "../../local/denial.ts";
import { Source } from "../../observe/labels.ts";
import { Class, ErrorCode, Rcode } from "../../wire/codes.ts";
import { parentOf, type WireName } from "../../wire/name.ts";
import { Type } from "../../wire/records/types.ts";
import { printName } from "../../wire/text/names.ts";
import { denial, keepOurOwn } from "../replies/compose.ts";
import type { Query } from "../query.ts";
import type { Stage } from "../stage.ts";

/** Short, so that a name works soon after it has been allowed. */
const BLOCKED_TTL = 10;
/** `0.0.0.0` and `::`. */
const NULL_ADDRESSES = new Map([[Type.A, new Uint8Array(4)], [Type.AAAA, new Uint8Array(16)]]);

export const blocklists: Stage = (query, context) => {
  const { lists } = query.view;
  // An exception earlier in the chain lifts the lists, but not the user's own rules.
  const verdict = query.variant & Variant.ALLOWED
    ? lists.rules?.verdictFor(query.name)
    : lists.verdictFor(query.name, query.type);
  if (verdict?.isAllowed) return void query.trace?.note(`allowed by ${verdict.rule} at ${verdict.place}`);
  return verdict && keepOurOwn(query, blockedAnswer(query, query.name, verdict), context);
};

/** `subject` is the question's name, one in its chain (trackers hide behind a site's own names), or an address. */
export function blockedAnswer(query: Query, subject: WireName | string, verdict: BlockVerdict): Answer {
  const { rule, place, isNoData } = verdict;
  query.trace?.note(`${typeof subject === "string" ? subject : printName(subject)} is blocked by ${rule} at ${place}`, {
    rule,
    place,
  });
  const isNull = query.view.blockAnswer === "null";
  const rdata = isNull && !isNoData && query.class === Class.IN && NULL_ADDRESSES.get(query.type);
  if (!rdata) {
    const soa = madeUpSoa(parentOf(query.name), BLOCKED_TTL);
    return denial(query, isNull || isNoData ? Rcode.NOERROR : Rcode.NXDOMAIN, soa, Source.blocked)
      .withError(ErrorCode.BLOCKED);
  }
  const answers = [{ name: query.name, type: query.type, class: Class.IN, ttl: BLOCKED_TTL, rdata }];
  const contents = { rcode: Rcode.NOERROR, authoritative: false, answers, authorities: [], additionals: [] };
  return compose([query], contents, Source.blocked).withError(ErrorCode.BLOCKED);
}
