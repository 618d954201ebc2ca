// A worker's part in TSIG, transfers, NOTIFY and updates. It checks and makes every signature, refuses strangers, and
// passes the rest to the control thread.
import { type Clock, unixSeconds } from "../../base/clock.ts";
import { eventLoop } from "../../base/event_loop.ts";
import { NO_ERROR_CODE } from "../../cache/answer.ts";
import { checkRequest, type SignedRequest } from "../../dnssec/tsig/exchange.ts";
import type { TsigKey } from "../../dnssec/tsig/keys.ts";
import { TsigError } from "../../dnssec/tsig/record.ts";
import type { LateReply, Recipient } from "../../net/handler.ts";
import { Packet } from "../../net/packet.ts";
import { Count, type Counters } from "../../observe/counters.ts";
import { Source } from "../../observe/labels.ts";
import { log } from "../../observe/log.ts";
import type { Verdict, ZoneReply, ZoneRequest, ZoneService } from "../../transfer/mod.ts";
import { ErrorCode, nameOfCode, Rcode } from "../../wire/codes.ts";
import { WireError } from "../../wire/errors.ts";
import { HEADER_SIZE } from "../../wire/header.ts";
import { expandName, foldName, ROOT } from "../../wire/name.ts";
import { printName } from "../../wire/text/names.ts";
import type { Recorder } from "../replies/recorder.ts";
import { roomFor } from "../replies/reply.ts";
import type { Request } from "../request.ts";
import { kindOf, objectionTo } from "./admission.ts";
import { Replies } from "./replies.ts";

/** The requests of one worker that may be with the control thread. */
const MAX_WAITING = 256;
/** For a header, and an OPT record with an error. */
const MIN_ROOM = 32;
const BUSY: Verdict = {
  rcode: Rcode.SERVFAIL,
  error: { code: ErrorCode.OTHER, text: "too many requests are waiting" },
};

export interface AuthorityParts {
  readonly clock: Clock;
  readonly recorder: Recorder;
  readonly counters: Counters;
  readonly control: ZoneService;
}

interface Ordinary {
  answer(request: Request, reply: Packet): boolean | LateReply;
}

export class AuthorityRequests {
  keys: readonly TsigKey[] = [];
  /** Requests whose first reply has yet to come. The rest of a transfer does not hold up a stop. */
  waiting = 0;
  readonly #parts: AuthorityParts;

  constructor(parts: AuthorityParts) {
    this.#parts = parts;
  }

  takes(request: Request): boolean {
    return (request.hasTsig || kindOf(request) !== undefined) && request.isWellFormed;
  }

  /** As a `Handler` does. */
  respond(request: Request, reply: Packet, ordinary: Ordinary): boolean | LateReply {
    const outcome = this.#respond(request, reply, ordinary);
    if (!(outcome instanceof Packet)) return outcome;
    if (outcome !== reply) reply.load(outcome.message);
    return true;
  }

  #respond(request: Request, reply: Packet, ordinary: Ordinary): Packet | false | LateReply {
    const { clock } = this.#parts;
    let signed: SignedRequest | undefined;
    try {
      if (request.hasTsig) signed = checkRequest(request.packet.message, this.keys, unixSeconds(clock));
      // Only names longer than any real key's would leave no room for a header.
      if (signed && signed.overhead > request.replyLimit - MIN_ROOM) throw new WireError("the TSIG record is too long");
    } catch (error) {
      if (!(error instanceof WireError)) throw error;
      return this.#refuse(new Replies(request, undefined, clock), { rcode: Rcode.FORMERR });
    }
    request.replyLimit -= signed?.overhead ?? 0;
    const replies = new Replies(request, signed, clock);
    if (signed?.error) {
      this.#parts.counters.add(Count.tsigErrors);
      log.debug("a signature was refused", {
        key: printName(signed.keyName),
        error: nameOfCode(TsigError, signed.error),
      });
      return this.#refuse(replies, { rcode: Rcode.NOTAUTH });
    }
    const kind = request.ednsVersion > 0 ? undefined : kindOf(request);
    if (kind) return this.#passOn(replies, kind, signed);
    const outcome = ordinary.answer(request, reply);
    if (typeof outcome === "boolean") return outcome && replies.sign(reply);
    return { sendTo: (recipient) => outcome.sendTo({ take: (late) => recipient.take(replies.sign(late)) }) };
  }

  #refuse(replies: Replies, verdict: Verdict): Packet {
    this.#parts.recorder.answeredInRun(replies.request, verdict.rcode, Source.none);
    return replies.verdict(verdict);
  }

  #passOn(replies: Replies, kind: ZoneRequest["kind"], signed: SignedRequest | undefined): Packet | LateReply {
    const { request } = replies;
    const zone = request.questionCount > 0 ? foldName(expandName(request.bytes, HEADER_SIZE)) : ROOT;
    const asked = { kind, zone, address: request.address, keyName: signed?.keyName };
    const objection = objectionTo(request, asked) ?? (this.waiting >= MAX_WAITING ? BUSY : undefined);
    if (objection) return this.#refuse(replies, objection);
    const passed: ZoneRequest = {
      ...asked,
      message: signed?.message ?? request.packet.message.slice(),
      view: request.view.name,
      room: roomFor(request, NO_ERROR_CODE),
      isStream: request.isOnStream,
    };
    request.keep();
    eventLoop.isWanted = true;
    return { sendTo: (recipient) => void this.#relay(passed, replies, recipient) };
  }

  /** Never rejects. */
  async #relay(passed: ZoneRequest, replies: Replies, recipient: Recipient): Promise<void> {
    const { control, recorder, clock } = this.#parts;
    const since = { startedAt: clock.now() };
    const failed = (error: unknown): ZoneReply => {
      recorder.crashed(error);
      return { rcode: Rcode.SERVFAIL };
    };
    this.waiting++;
    let reply = await control.begin(passed).catch(failed);
    this.waiting--;
    const rcode = "rcode" in reply ? reply.rcode : Rcode.NOERROR;
    recorder.answered(replies.request, rcode, rcode === Rcode.NOERROR ? Source.local : Source.none, since);
    recorder.tookUntilNow(since);
    while ("messages" in reply) {
      const { messages, transfer } = reply;
      const last = transfer === undefined ? messages.pop() : undefined;
      // The control thread makes the next part while this one is written.
      const next = transfer === undefined ? undefined : control.more(transfer).catch(failed);
      const earlier = messages.map((message) => replies.message(message).message.slice());
      const isOpen = earlier.length === 0 || await recipient.takeEarlier?.(earlier);
      if (last) return recipient.take(replies.message(last));
      if (!isOpen && transfer !== undefined) await control.abandon(transfer).catch(failed);
      reply = isOpen && await next || { rcode: Rcode.SERVFAIL };
    }
    recipient.take(replies.verdict(reply));
  }
}
