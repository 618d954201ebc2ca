import type { BlockVerdict } from "../../blocking/mod.ts";
import type { Answer } from "../../cache/answer.ts";
import { Variant } from "../../cache/key.ts";
import { madeUpSoa } from "../../local/denial.ts";
import { Source } from "../../observe/labels.ts";
import { ErrorCode, Rcode } from "../../wire/codes.ts";
import { parentOf, type WireName } from "../../wire/name.ts";
import { printName } from "../../wire/text/names.ts";
import { denial, keepOurOwn } from "../replies/compose.ts";
import type { Query } from "../query.ts";
import type { Stage } from "../stage.ts";

/** Short, so that a name works soon after it has been allowed. */
const BLOCKED_TTL = 10;

export const blocklists: Stage = (query, context) => {
  const { lists } = query.view;
  // An exception earlier in the chain lifts the lists, but not the user's own rules.
  const verdict = (query.variant & Variant.ALLOWED ? lists.rules : lists)?.verdictFor(query.name);
  if (verdict?.isAllowed) return void query.trace?.note(`allowed by ${verdict.rule} at ${verdict.place}`);
  return verdict && keepOurOwn(query, blockedAnswer(query, query.name, verdict), context);
};

/** `name` is the question's, or one in its chain: trackers hide behind a site's own names. */
export function blockedAnswer(query: Query, name: WireName, { rule, place }: BlockVerdict): Answer {
  query.trace?.note(`${printName(name)} is blocked by ${rule} at ${place}`, { rule, place });
  const soa = madeUpSoa(parentOf(query.name), BLOCKED_TTL);
  return denial(query, Rcode.NXDOMAIN, soa, Source.blocked).withError(ErrorCode.BLOCKED);
}
