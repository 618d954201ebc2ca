// One message to one upstream, and what came of it.
import { type Answer, countRecords } from "../cache/answer.ts";
import { Variant } from "../cache/key.ts";
import { UpstreamCount } from "../observe/counters.ts";
import type { Step, Trace } from "../observe/trace.ts";
import { getU16 } from "../wire/bytes.ts";
import { ErrorCode, Flag, nameOfCode, Rcode } from "../wire/codes.ts";
import { WireError } from "../wire/errors.ts";
import { FLAGS_AT } from "../wire/header.ts";
import type { QueryMode } from "./query_mode.ts";
import { queryFor, type Question, serverFailure } from "./question.ts";
import { isConclusive, lastReplyHadOpt, readCutReply, readReply } from "./replies/reply.ts";
import type { Canceller, OutboundQuery } from "./transports/transport.ts";
import type { Upstream } from "./upstream.ts";
import type { UpstreamQuery } from "./upstream_query.ts";

export class Attempt implements OutboundQuery {
  readonly query: Uint8Array;
  readonly question: Question;
  readonly upstream: Upstream;
  /** Whether its answer is for us to validate. */
  readonly isValidated: boolean;
  /** Who answered, as `UpstreamQuery.distrusted` names them. */
  server: string;
  readonly mode: QueryMode;
  /** Whether a fault of the upstream has led to this mode. */
  readonly isFallback: boolean;
  readonly sentAt: number;
  isWaiting = true;
  gaveError = false;
  #wasGarbled = false;
  readonly #asker: UpstreamQuery;
  readonly #canceller: Canceller;
  readonly #step: Step | undefined;

  constructor(asker: UpstreamQuery, upstream: Upstream, mode: QueryMode, isFallback: boolean, now: number) {
    const { question } = asker;
    this.isValidated = asker.validates(upstream);
    // With CD the upstream passes on what it takes for bogus, so that the verdict is ours (RFC 6840 §5.9).
    const variant = question.variant | Variant.DNSSEC_OK | Variant.CHECKING_DISABLED;
    this.question = this.isValidated
      ? { name: question.name, type: question.type, class: question.class, variant }
      : question;
    this.server = upstream.spec.label;
    this.query = queryFor(this.question, mode.usesEdns);
    this.upstream = upstream;
    this.sentAt = now;
    this.#asker = asker;
    this.mode = mode;
    this.isFallback = isFallback;
    this.#step = asker.trace?.begin("attempt", { upstream: upstream.spec.label });
    this.#canceller = (mode.overTcp ? upstream.tcpTransport : upstream.transport).send(this);
    upstream.count(UpstreamCount.queries);
    upstream.addWaiting(1);
  }

  get trace(): Trace | undefined {
    return this.#asker.trace;
  }

  get distrusted(): readonly string[] | undefined {
    return this.#asker.distrusted;
  }

  get isDatagram(): boolean {
    return this.upstream.spec.protocol === "udp" && !this.mode.overTcp;
  }

  replied(reply: Uint8Array, length: number): boolean {
    try {
      return !this.isWaiting || this.#read(reply, length);
    } catch (error) {
      this.#asker.crashed(error);
      return true;
    }
  }

  unresolved(reason: string): void {
    this.failed(reason, serverFailure(this.question, ErrorCode.NO_REACHABLE_AUTHORITY));
  }

  failed(reason: string, answer?: Answer): void {
    try {
      if (this.isWaiting) this.#fail(reason, answer);
    } catch (error) {
      this.#asker.crashed(error);
    }
  }

  /** Stops waiting. `outcome` is for the trace. */
  end(outcome: string): void {
    this.isWaiting = false;
    this.#canceller.cancel(this);
    this.upstream.addWaiting(-1);
    if (!this.#step) return;
    const mode = `${this.mode.overTcp ? " over TCP" : ""}${this.mode.usesEdns ? "" : " without EDNS"}`;
    this.#asker.trace?.end(this.#step, `${this.upstream.spec.label}${mode}: ${outcome}`);
  }

  #read(reply: Uint8Array, length: number): boolean {
    const { question } = this;
    const { bounds } = this.#asker;
    if (getU16(reply, FLAGS_AT) & Flag.TC) {
      this.#keepCutAnswer(reply, length);
      if (this.isDatagram) this.#retry("its reply is truncated", { ...this.mode, overTcp: true }, false);
      else this.#fail("its reply is truncated");
      return true;
    }
    let answer: Answer;
    try {
      answer = readReply(question, reply, length, bounds);
    } catch (error) {
      if (!(error instanceof WireError)) throw error;
      this.#keepCutAnswer(reply, length);
      return this.#passOverGarbled();
    }
    this.#judge(answer, lastReplyHadOpt());
    return true;
  }

  /** Part of a set cannot be validated. */
  #keepCutAnswer(reply: Uint8Array, length: number): void {
    if (!this.isValidated) this.#asker.cutAnswer ??= readCutReply(this.question, reply, length);
  }

  /** A datagram may have been forged, so the real reply is still awaited while a plainer query goes out. */
  #passOverGarbled(): boolean {
    const { usesEdns } = this.mode;
    if (usesEdns && !this.isDatagram) {
      this.#retry("its reply is malformed", { ...this.mode, usesEdns: false }, true);
      return true;
    }
    if (!this.#wasGarbled) {
      this.#asker.gotMalformed(this, this.isDatagram ? { usesEdns: false, overTcp: !usesEdns } : undefined);
    }
    this.#wasGarbled = true;
    return false;
  }

  #judge(answer: Answer, hasOpt: boolean): void {
    const { rcode } = answer;
    if (this.#step) this.#step.facts.rcode = nameOfCode(Rcode, rcode, "RCODE");
    const mayRejectEdns = this.mode.usesEdns && this.#mayRejectEdns(answer, hasOpt);
    if (isConclusive(rcode) && !mayRejectEdns) {
      this.end(this.#step ? `it said ${this.#step.facts.rcode}` : "");
      this.upstream.count(UpstreamCount.answers);
      if (hasOpt && this.mode.usesEdns) this.upstream.modes.answeredWithEdns(this.sentAt);
      return this.#asker.answered(this, answer);
    }
    const said = answer.errorText || `it said ${nameOfCode(Rcode, rcode, "RCODE")}`;
    if (mayRejectEdns) this.#retry(said, { ...this.mode, usesEdns: false }, true);
    else this.#fail(said, answer);
  }

  /** RFC 6891 §7 prescribes FORMERR, and routers give any reply that is without records. */
  #mayRejectEdns({ rcode, wire, errorText }: Answer, hasOpt: boolean): boolean {
    if (rcode === Rcode.FORMERR || rcode === Rcode.NOTIMP) return true;
    return !hasOpt && this.isDatagram && countRecords(wire) === 0 && !errorText &&
      !this.upstream.modes.knowsEdns(this.sentAt);
  }

  #retry(reason: string, mode: QueryMode, isFallback: boolean): void {
    this.end(reason);
    this.#asker.retry(this, mode, isFallback);
  }

  #fail(reason: string, answer?: Answer): void {
    this.gaveError = answer !== undefined;
    if (this.#step) this.#step.facts.error = reason;
    this.end(reason);
    this.upstream.count(UpstreamCount.failures);
    this.#asker.failed(this, reason, answer);
  }
}
