// A cached answer, straight from shared memory into the reply. It is synchronous and allocates nothing.
// Whatever needs a decision is left to the stages.
import { ageRecords, capTtls } from "../cache/answer.ts";
import type { Cache } from "../cache/cache.ts";
import type { Packet } from "../net/packet.ts";
import { Source } from "../observe/labels.ts";
import { ageOf, isDueForRefresh } from "./fetch/freshness.ts";
import { echoQuestions, finishReply, roomFor } from "./replies/reply.ts";
import type { View } from "./query.ts";
import type { Request } from "./request.ts";

/** For a request with one question. Returns the source of the reply, or `none` if it wrote none. */
export function answerFromCache(request: Request, cache: Cache, now: number, reply: Packet): Source {
  const { view } = request;
  let length = cache.read(request.key, reply);
  const { found } = cache;
  const pause = view.pause !== undefined && length > 0 && found.source === Source.blocked && view.pause.isRunning &&
    view.pause;
  if (pause) length = found.generation < view.generation ? 0 : readInView(pause.unblocked, request, cache, reply);
  if (length === 0 || found.generation < view.generation || length > roomFor(request, found.errorCode)) {
    return Source.none;
  }
  const isOurOwn = found.source === Source.local || found.source === Source.blocked;
  const age = ageOf(found, now);
  if (age >= found.lifetime) return Source.none;
  if (!isOurOwn) {
    if (isDueForRefresh(found, now) && view.settings.refresh) return Source.none;
    if (age > 0) ageRecords(reply.bytes, request.questionsEnd, age, 0);
  }
  if (pause) capTtls(reply.bytes, request.questionsEnd, pause.secondsLeft);
  reply.length = length;
  echoQuestions(request, reply);
  finishReply(request, reply, found.errorCode, "");
  return isOurOwn ? found.source : Source.cache;
}

function readInView(other: View, { key, view }: Request, cache: Cache, reply: Packet): number {
  const length = cache.read(key.setRest(key.type, key.class, other.id, key.variant), reply);
  key.setRest(key.type, key.class, view.id, key.variant);
  return length;
}
