// From a request to the stages and back. A packet may hold several questions, which upstreams would not take.
import type { Answer } from "../cache/answer.ts";
import { compose, contentsOf } from "../cache/contents.ts";
import type { Trace } from "../observe/trace.ts";
import { Rcode } from "../wire/codes.ts";
import { MessageView } from "../wire/message_view.ts";
import { foldName, type WireName } from "../wire/name.ts";
import type { WireRecord } from "../wire/records/record.ts";
import type { PendingAnswer } from "./pending_answer.ts";
import { resolveWithPause } from "./pause.ts";
import { type Query, rememberKey } from "./query.ts";
import type { Request } from "./request.ts";
import type { Resolver } from "./resolver.ts";
import type { Context, Eventually } from "./stage.ts";

const NO_ALIASES: readonly WireName[] = [];

/** That of the first question. */
export function queryOf(request: Request, trace: Trace | undefined): Query {
  const { key, type, variant, view, address: client } = request;
  return { name: key.copyName(), type, class: request.class, variant, view, client, trace, aliases: NO_ALIASES };
}

export function resolveRequest(
  request: Request,
  resolver: Resolver,
  trace?: Trace,
): Eventually<Answer> | PendingAnswer {
  const query = queryOf(request, trace);
  rememberKey(query, request.key);
  if (request.questionCount !== 1) return resolveSeveral(request, query, resolver);
  return request.view.pause?.isRunning ? resolveWithPause(query, resolver) : resolver.start(query);
}

async function resolveSeveral(request: Request, first: Query, context: Context): Promise<Answer> {
  const questions = new MessageView(request.bytes).questions()
    .map((question) => ({ ...question, name: question.name.toWire() })).toArray();
  // Some may outlast the request, if another fails. Its trace holds the steps of none, since they would overlap.
  const common = { ...first, client: first.client.slice(), trace: undefined };
  const answers = await Promise.all(
    questions.map((each) => resolveWithPause({ ...common, ...each, name: foldName(each.name) }, context)),
  );
  const parts = answers.map(contentsOf);
  const leading = answers.find(({ rcode }) => rcode === Rcode.NOERROR) ?? answers[0];
  const merged = {
    rcode: leading.rcode,
    authoritative: parts.every((part) => part.authoritative),
    answers: distinct(parts.flatMap((part) => part.answers)),
    authorities: distinct(parts.flatMap((part) => part.authorities)),
    additionals: distinct(parts.flatMap((part) => part.additionals)),
  };
  return compose(questions, merged, leading.source).withError(leading.errorCode, leading.errorText);
}

function distinct(records: WireRecord[]): WireRecord[] {
  const identity = (record: WireRecord) => `${foldName(record.name)} ${record.type} ${record.class} ${record.rdata}`;
  return [...new Map(records.map((record) => [identity(record), record])).values()];
}
