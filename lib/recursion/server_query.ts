// One question to one name server: over UDP, again over TCP if the reply is truncated, or without EDNS if it is rejected.

import type { Clock } from "../base/clock.ts";
import { eventLoop } from "../base/event_loop.ts";
import type { Timer, Timers } from "../base/timers.ts";
import { type Contents, readContents } from "../cache/contents.ts";
import { Count, type Counters } from "../observe/counters.ts";
import { queryFor, type Question } from "../upstream/question.ts";
import { RecordIndex } from "../upstream/replies/record_index.ts";
import { isConclusive } from "../upstream/replies/reply.ts";
import type { OutboundQuery } from "../upstream/transports/transport.ts";
import { getU16 } from "../wire/bytes.ts";
import { Flag, Rcode } from "../wire/codes.ts";
import { WireError } from "../wire/errors.ts";
import { FLAGS_AT, QUESTIONS_AT, RCODE_MASK } from "../wire/header.ts";
import type { NameServer } from "./name_servers.ts";
import type { Release, Sockets } from "./sockets.ts";

/** A server that has said nothing for so long is given up. Another has been asked well before. */
const TIMEOUT_MS = 3000;

export interface ServerQueryParts {
  readonly clock: Clock;
  readonly timers: Timers;
  readonly counters: Counters;
  readonly udp: Sockets;
  readonly tcp: Sockets;
}

/** A reply, or why there is none. */
export type Outcome = Contents & { readonly recursionAvailable: boolean } | string;

const index = new RecordIndex();

export class ServerQuery implements OutboundQuery, Timer {
  dueAt = 0;
  heapIndex = -1;
  query!: Uint8Array;
  readonly nameServer: NameServer;
  /** Each is called once, and never throws. Lookups that have the same question for a zone share one query. */
  readonly listeners: ((outcome: Outcome) => void)[] = [];
  readonly #question: Question;
  readonly #parts: ServerQueryParts;
  #usesEdns: boolean;
  /** Silence is no such sign: datagrams get lost, and a server that is asked without EDNS gives no signatures. */
  #wasRejected = false;
  #overTcp = false;
  #sentAt = 0;
  #release: Release | undefined;

  constructor(server: NameServer, question: Question, usesEdns: boolean, parts: ServerQueryParts) {
    this.nameServer = server;
    this.#question = question;
    this.#usesEdns = usesEdns;
    this.#parts = parts;
    this.#send();
  }

  replied(reply: Uint8Array, length: number): boolean {
    if (!this.#release) return true;
    if (!this.#overTcp) this.nameServer.answeredAfter(this.#parts.clock.now() - this.#sentAt);
    const flags = getU16(reply, FLAGS_AT);
    const contents = flags & Flag.TC ? undefined : read(reply, length);
    if (flags & Flag.TC && !this.#overTcp) {
      this.#overTcp = true;
      this.#send();
    } else if (this.#usesEdns && (!contents || rejectsEdns(contents.rcode))) {
      this.#usesEdns = false;
      this.#wasRejected = true;
      this.#send();
    } else if (contents) {
      this.nameServer.hasShownEdns ||= index.hasOpt;
      if (this.#wasRejected && !this.nameServer.hasShownEdns && isConclusive(contents.rcode)) {
        this.nameServer.usesEdns = false;
      }
      this.#finish(Object.assign(contents, { recursionAvailable: (flags & Flag.RA) !== 0 }));
    } else this.#finish("its reply is malformed");
    return true;
  }

  failed(reason: string): void {
    if (!this.#release) return;
    this.nameServer.wasSilent();
    this.#finish(this.#overTcp ? `its reply is truncated, and TCP fails: ${reason}` : reason);
  }

  onExpiry(): void {
    this.failed("no reply");
  }

  #send(): void {
    const { clock, timers, counters, udp, tcp } = this.#parts;
    this.#release?.();
    this.query = queryFor(this.#question, this.#usesEdns);
    this.#sentAt = clock.now();
    this.#release = (this.#overTcp ? tcp : udp).send(this.nameServer.address, this);
    timers.set(this, this.#sentAt + TIMEOUT_MS);
    counters.add(Count.nameServerQueries);
  }

  #finish(outcome: Outcome): void {
    this.#parts.timers.clear(this);
    this.#release?.();
    this.#release = undefined;
    eventLoop.isWanted = true;
    for (const listener of this.listeners) listener(outcome);
  }
}

function read(reply: Uint8Array, length: number): Contents | undefined {
  try {
    if (getU16(reply, QUESTIONS_AT) === 0) return undefined;
    const { count, rcode } = index.read(reply, length);
    return readContents(reply, count, rcode);
  } catch (error) {
    if (error instanceof WireError) return undefined;
    throw error;
  }
}

/** RFC 6891 §7. An extended rcode is about EDNS too. */
function rejectsEdns(rcode: number): boolean {
  return rcode === Rcode.FORMERR || rcode === Rcode.NOTIMP || rcode > RCODE_MASK;
}
