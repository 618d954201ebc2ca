// A query's way, from the listener's packet to its reply:
//
//   read → rate limits → reject what is not a query → fast path
//                                                       └ else the stages → write the reply
import type { Client, Handler, LateReply } from "../net/handler.ts";
import type { Packet } from "../net/packet.ts";
import { Count, type Counters } from "../observe/counters.ts";
import { Source, Transport } from "../observe/labels.ts";
import { ErrorCode, Flag, Opcode, Rcode } from "../wire/codes.ts";
import { FLAGS_AT, HEADER_SIZE, RCODE_MASK } from "../wire/header.ts";
import { Type } from "../wire/records/types.ts";
import type { AuthorityRequests } from "./authority/requests.ts";
import { answerFromCache } from "./fast_path.ts";
import type { Policy } from "./query.ts";
import type { RateLimits } from "./clients/rate_limits.ts";
import type { Recorder } from "./replies/recorder.ts";
import { writeEmpty, writeRejection } from "./replies/reply.ts";
import type { Request } from "./request.ts";
import type { Resolver } from "./resolver.ts";
import { Rotation } from "./replies/rotation.ts";
import { WaitingQueries } from "./waiting_queries.ts";

/** The share of limited UDP queries that get TC. It is by chance, so that no client is always the unlucky one. */
const SLIP_SHARE = 0.5;

export interface ResponderParts {
  readonly resolver: Resolver;
  readonly limits: RateLimits;
  readonly recorder: Recorder;
  readonly counters: Counters;
  /** Off where a stage of another program must see every query. */
  readonly usesFastPath: boolean;
}

export class Responder implements Handler {
  /** Present once keys, transfers or updates are set. */
  authority: AuthorityRequests | undefined;
  #policy: Policy;
  readonly #parts: ResponderParts;
  readonly #rotation: Rotation;
  readonly #waitingQueries: WaitingQueries;
  /** Those from `#next` up to `#ahead` have been read and not yet handled. */
  readonly #requests: Request[] = [];
  #next = 0;
  #ahead = 0;
  /** The date of this run: in seconds, and the low 32 bits of it in milliseconds. */
  #seconds = 0;
  #milliseconds = 0;

  constructor(parts: ResponderParts, policy: Policy) {
    this.#policy = policy;
    this.#parts = parts;
    this.#rotation = new Rotation(parts.resolver.cache);
    this.#waitingQueries = new WaitingQueries(parts.resolver, parts.recorder, this.#rotation);
  }

  get policy(): Policy {
    return this.#policy;
  }

  /** Lets go of all that refers to the old views, so that their zones and lists can be freed. */
  set policy(policy: Policy) {
    this.#policy = policy;
    this.#requests.length = 0;
    this.#waitingQueries.advance(policy.views[0].generation);
  }

  /** Queries that have yet to be answered. */
  get pending(): number {
    return this.#waitingQueries.waiting + (this.authority?.waiting ?? 0);
  }

  begin(): void {
    const date = this.#parts.resolver.clock.date();
    this.#seconds = Math.floor(date / 1000);
    this.#milliseconds = date | 0;
    this.#next = this.#ahead = 0;
    this.#parts.recorder.beginRun();
  }

  readAhead(packets: readonly Packet[], clients: readonly Client[], count: number): void {
    const { cache } = this.#parts.resolver;
    try {
      for (; this.#ahead < count; this.#ahead++) {
        const { key } = this.#read(this.#ahead, packets[this.#ahead], clients[this.#ahead]);
        cache.prefetcher.expect(cache.hash(key));
      }
    } catch {
      // The rest are read in their turn, where the exception costs one query alone.
    }
    cache.prefetcher.fetch();
  }

  handle(packet: Packet, client: Client, reply: Packet): boolean | LateReply {
    const isRead = this.#next < this.#ahead;
    const slot = isRead ? this.#next++ : 0;
    // To answer a response could set two servers answering each other for ever.
    if (packet.length < HEADER_SIZE || packet.view.getUint16(FLAGS_AT) & Flag.QR) {
      this.#parts.counters.add(Count.ignoredErrors);
      return false;
    }
    try {
      const outcome = this.#respond(isRead ? this.#requests[slot] : this.#read(slot, packet, client), reply);
      if (typeof outcome === "object") this.#requests[slot] = this.#waitingQueries.spareRequest();
      return outcome;
    } catch (error) {
      this.#parts.recorder.crashed(error);
      return this.#requests[slot].packet === packet && this.#reject(this.#requests[slot], Rcode.SERVFAIL, reply);
    }
  }

  end(): void {
    this.#parts.recorder.endRun();
  }

  #read(slot: number, packet: Packet, client: Client): Request {
    if (slot === this.#requests.length) this.#requests.push(this.#waitingQueries.spareRequest());
    return this.#requests[slot].read(packet, client, this.#policy);
  }

  #respond(request: Request, reply: Packet): boolean | LateReply {
    if (!this.#parts.limits.allow(request, this.#milliseconds)) return this.#limit(request, reply);
    if (this.authority?.takes(request)) return this.authority.respond(request, reply, this);
    return this.answer(request, reply);
  }

  /** Answers an admitted request as an ordinary query. */
  answer(request: Request, reply: Packet): boolean | LateReply {
    const { recorder, resolver, usesFastPath } = this.#parts;
    const objection = objectionTo(request);
    if (objection !== Rcode.NOERROR) return this.#reject(request, objection, reply);
    const trace = recorder.sample();
    const isPlain = usesFastPath && request.questionCount === 1 && !trace;
    const source = isPlain ? answerFromCache(request, resolver.cache, this.#seconds, reply) : Source.none;
    if (source === Source.none) return this.#waitingQueries.start(request, reply, trace) ?? true;
    this.#rotation.rotate(request, reply);
    recorder.answeredInRun(request, reply.view.getUint16(FLAGS_AT) & RCODE_MASK, source);
    return true;
  }

  /** A real client answers TC by coming back over TCP, where addresses cannot be forged. */
  #limit(request: Request, reply: Packet): boolean {
    this.#parts.counters.add(Count.limitedQueries);
    if (request.transport !== Transport.udp) writeEmpty(request, Rcode.REFUSED, reply, ErrorCode.PROHIBITED);
    else if (Math.random() < SLIP_SHARE) writeEmpty(request, Flag.TC, reply);
    else return false;
    return true;
  }

  #reject(request: Request, rcode: number, reply: Packet): boolean {
    if (!request.isWellFormed) this.#parts.counters.add(Count.malformedErrors);
    writeRejection(request, rcode, reply);
    this.#parts.recorder.answeredInRun(request, rcode, Source.none);
    return true;
  }
}

/** The rcode for a packet that is not a query that we can take, or else NOERROR. */
function objectionTo(request: Request): number {
  if (request.opcode !== Opcode.QUERY) return isUpdateOfOurs(request) ? Rcode.REFUSED : Rcode.NOTIMP;
  if (!request.isWellFormed) return Rcode.FORMERR;
  if (request.ednsVersion > 0) return Rcode.BADVERS;
  const count = request.questionCount;
  return count === 1 || count > 1 && !request.view.settings.singleQuestion ? Rcode.NOERROR : Rcode.FORMERR;
}

function isUpdateOfOurs({ opcode, questionCount, key, view }: Request): boolean {
  return opcode === Opcode.UPDATE && questionCount === 1 && view.names.zone(key.name, Type.SOA) !== undefined;
}
