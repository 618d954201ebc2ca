// The replies to one request that is signed, or that is about a whole zone.
import { type Clock, unixSeconds } from "../../base/clock.ts";
import { NO_ERROR_CODE } from "../../cache/answer.ts";
import type { SignedRequest } from "../../dnssec/tsig/exchange.ts";
import { Packet } from "../../net/packet.ts";
import type { Verdict } from "../../transfer/mod.ts";
import { Flag, Rcode } from "../../wire/codes.ts";
import { FLAGS_AT, MAX_MESSAGE_SIZE } from "../../wire/header.ts";
import { finishReply, writeEmpty } from "../replies/reply.ts";
import type { Request } from "../request.ts";

const scratch = new Packet(MAX_MESSAGE_SIZE);

/** Each method gives a packet that is valid until the next call. */
export class Replies {
  readonly request: Request;
  readonly #signed: SignedRequest | undefined;
  readonly #clock: Clock;

  constructor(request: Request, signed: SignedRequest | undefined, clock: Clock) {
    this.request = request;
    this.#signed = signed;
    this.#clock = clock;
  }

  verdict({ rcode, error }: Verdict): Packet {
    const isNotified = rcode === Rcode.NOERROR && this.request.flags & Flag.AA; // RFC 1996 §4.7
    writeEmpty(this.request, rcode | (isNotified ? Flag.AA : 0), scratch, error?.code, error?.text);
    return this.#signZoneReply();
  }

  /** For a message that has its questions and records. */
  message(message: Uint8Array): Packet {
    finishReply(this.request, scratch.load(message), NO_ERROR_CODE, "");
    return this.#signZoneReply();
  }

  sign(reply: Packet): Packet {
    return this.#signed ? scratch.load(this.#signed.sign(reply.message, unixSeconds(this.#clock))) : reply;
  }

  /** In the reply to an update RA must be zero (RFC 2136 §2.2), and in the others it means nothing. */
  #signZoneReply(): Packet {
    scratch.view.setUint16(FLAGS_AT, scratch.view.getUint16(FLAGS_AT) & ~Flag.RA);
    return this.sign(scratch);
  }
}
