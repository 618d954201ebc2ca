import type { Answer } from "../../cache/answer.ts";
import { madeUpSoa } from "../../local/denial.ts";
import { DEFAULT_TTL } from "../../local/answer.ts";
import { privateZoneAt } from "../../local/reverse_names.ts";
import { Source } from "../../observe/labels.ts";
import { serverFailure } from "../../upstream/question.ts";
import { ErrorCode, Rcode } from "../../wire/codes.ts";
import type { WireName } from "../../wire/name.ts";
import { denial, keepOurOwn } from "../replies/compose.ts";
import type { PendingAnswer } from "../pending_answer.ts";
import type { Query } from "../query.ts";
import type { Context, Eventually } from "../stage.ts";
import { refuse } from "./refusals.ts";

/** The last stage, which always answers. */
export function upstreams(query: Query, context: Context): Eventually<Answer> | PendingAnswer {
  const { routes } = query.view;
  const route = routes.find(query);
  if (!route.isEmpty) return context.fetch(query, route);
  if (route.awaitsSystem) {
    query.trace?.note("resolv.conf lists no name server yet");
    return serverFailure(query, ErrorCode.NO_REACHABLE_AUTHORITY, "the system has no name server yet");
  }
  if (route.homeDomain) return keptAtHome(query, route.homeDomain, "--forward keeps this domain at home", context);
  if (route !== routes.private || !routes.forwardsAny) {
    return refuse(query, ErrorCode.NOT_AUTHORITATIVE, "no resolver is set for this name");
  }
  const zone = query.name.subarray(privateZoneAt(query.name));
  return keptAtHome(query, zone, "the name is private and no resolver is: name one for it with --forward", context);
}

/** REFUSED would end a client's search list. NXDOMAIN also denies the names below (RFC 8020), so some get NODATA. */
function keptAtHome(query: Query, zone: WireName, reason: string, context: Context): Answer {
  query.trace?.note(reason);
  const rcode = query.view.names.hasSingleAtOrBelow(query.name) ? Rcode.NOERROR : Rcode.NXDOMAIN;
  return keepOurOwn(query, denial(query, rcode, madeUpSoa(zone, DEFAULT_TTL), Source.local), context);
}
