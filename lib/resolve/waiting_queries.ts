// The queries that go to the stages, from there until their reply is written.
import type { Answer } from "../cache/answer.ts";
import type { LateReply, Recipient } from "../net/handler.ts";
import { eventLoop } from "../base/event_loop.ts";
import { Packet } from "../net/packet.ts";
import { Source } from "../observe/labels.ts";
import type { Trace } from "../observe/trace.ts";
import { Rcode } from "../wire/codes.ts";
import { MAX_MESSAGE_SIZE } from "../wire/header.ts";
import { PendingAnswer, type Waiter } from "./pending_answer.ts";
import { resolveRequest } from "./questions.ts";
import type { Recorder, Since } from "./replies/recorder.ts";
import { writeAnswer, writeRejection } from "./replies/reply.ts";
import { Request } from "./request.ts";
import type { Resolver } from "./resolver.ts";
import type { Rotation } from "./replies/rotation.ts";

/** Requests are slow to make, so this many are kept from one burst to the next. */
const MAX_SPARE_REQUESTS = 1024;

/** A query that has to wait. */
class WaitingQuery implements Waiter, LateReply {
  nextWaiter: Waiter | undefined;
  recipient: Recipient | undefined;
  readonly request: Request;
  readonly trace: Trace | undefined;
  readonly startedAt: number;
  readonly #waitingQueries: WaitingQueries;

  constructor(waitingQueries: WaitingQueries, request: Request, trace: Trace | undefined, startedAt: number) {
    this.request = request;
    this.trace = trace;
    this.startedAt = startedAt;
    this.#waitingQueries = waitingQueries;
  }

  sendTo(recipient: Recipient): void {
    this.recipient = recipient;
  }

  take(answer: Answer): void {
    this.#waitingQueries.finish(this, answer);
  }
}

export class WaitingQueries {
  /** Queries that have yet to be answered. */
  waiting = 0;
  readonly #resolver: Resolver;
  readonly #recorder: Recorder;
  readonly #rotation: Rotation;
  readonly #spare: Request[] = [];
  #generation = 0;
  readonly #reply = new Packet(MAX_MESSAGE_SIZE);

  constructor(resolver: Resolver, recorder: Recorder, rotation: Rotation) {
    this.#rotation = rotation;
    this.#resolver = resolver;
    this.#recorder = recorder;
  }

  /** From now on only requests of this generation are reused. An older one would keep its view's old tables in memory. */
  advance(generation: number): void {
    this.#generation = generation;
    this.#spare.length = 0;
  }

  /** In place of one that has been kept. */
  spareRequest(): Request {
    return this.#spare.pop() ?? new Request();
  }

  /** Writes the reply if the stages answer at once. Otherwise it keeps the request, and returns the late reply. */
  start(request: Request, reply: Packet, trace: Trace | undefined): LateReply | undefined {
    const outcome = resolveRequest(request, this.#resolver, trace);
    const { run } = this.#recorder;
    if (!(outcome instanceof PendingAnswer || outcome instanceof Promise)) {
      this.#write(request, outcome, reply, trace, run);
      run.answered++;
      return undefined;
    }
    const query = new WaitingQuery(this, request, trace, run.startedAt);
    request.keep();
    this.waiting++;
    if (outcome instanceof PendingAnswer) outcome.wait(query);
    else {
      eventLoop.isWanted = true;
      outcome.then((answer) => query.take(answer), (error) => this.finish(query, undefined, error));
    }
    return query;
  }

  finish(query: WaitingQuery, answer: Answer | undefined, failure?: unknown): void {
    const { request, trace, recipient } = query;
    const reply = this.#reply;
    try {
      if (!answer) throw failure;
      this.#write(request, answer, reply, trace, query);
    } catch (error) {
      this.#recorder.crashed(error);
      writeRejection(request, Rcode.SERVFAIL, reply);
      this.#recorder.answered(request, Rcode.SERVFAIL, Source.none, query);
    }
    this.#recorder.tookUntilNow(query);
    this.waiting--;
    const isCurrent = request.view.generation === this.#generation;
    if (isCurrent && this.#spare.length < MAX_SPARE_REQUESTS) this.#spare.push(request);
    recipient?.take(reply);
  }

  #write(request: Request, answer: Answer, reply: Packet, trace: Trace | undefined, since: Since): void {
    const { rcode, source } = answer;
    writeAnswer(request, answer, reply);
    this.#rotation.rotate(request, reply);
    this.#recorder.answered(request, rcode, source, since);
    if (trace) this.#recorder.traced(trace, request, rcode, source);
  }
}
