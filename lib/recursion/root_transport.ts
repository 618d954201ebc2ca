// `--resolver root`. To the rest of dnsd it is one more upstream, so it can be a view's, a domain's or a fallback.

import { reasonOf } from "../base/fault.ts";
import type { Timers } from "../base/timers.ts";
import type { Cache } from "../cache/cache.ts";
import { compose } from "../cache/contents.ts";
import { stableId } from "../cache/hash.ts";
import { Variant } from "../cache/key.ts";
import { recordsOf } from "../dnssec/rrsets.ts";
import type { Counters } from "../observe/counters.ts";
import { reportCrash } from "../observe/crash.ts";
import { Source } from "../observe/labels.ts";
import { log } from "../observe/log.ts";
import { Condition, type Health } from "../upstream/health.ts";
import type { Question } from "../upstream/question.ts";
import type { Canceller, OutboundQuery, UpstreamTransport } from "../upstream/transports/transport.ts";
import { MessageBuilder } from "../wire/builder.ts";
import { Class } from "../wire/codes.ts";
import { ROOT } from "../wire/name.ts";
import type { WireRecord } from "../wire/records/record.ts";
import { Type } from "../wire/records/types.ts";
import { printRecord } from "../wire/text/records.ts";
import type { Delegation } from "./delegations.ts";
import { Hierarchy } from "./hierarchy.ts";
import { Budget, Iteration, ResolutionFailure } from "./iteration.ts";
import type { Reply } from "./responses.ts";
import { RootServers, RootUnreachable } from "./root_servers.ts";
import { SharedReferrals } from "./shared_referrals.ts";
import { type SocketParts, Sockets } from "./sockets.ts";

export interface RecursionParts extends SocketParts {
  readonly timers: Timers;
  readonly counters: Counters;
  readonly health: Health;
  /** The records of `--root-hints`. */
  readonly hints: readonly WireRecord[];
  readonly minimises: boolean;
  readonly isLastResort: boolean;
  /** To flush it is meant for delegations too. */
  readonly cache: Cache;
}

const PRIMING: Question = { name: ROOT, type: Type.NS, class: Class.IN, variant: 0 };
/** A health check that comes sooner than this after the last shares its outcome. */
const CHECK_SPACING_MS = 500;

export class RootTransport implements UpstreamTransport {
  readonly #parts: RecursionParts;
  readonly #hierarchy: Hierarchy;
  #flushes: number;

  constructor(parts: RecursionParts) {
    const { clock, timers, counters, hints } = parts;
    const queryParts = { clock, timers, counters, udp: new Sockets("udp", parts), tcp: new Sockets("tcp", parts) };
    const root = new RootServers(hints, (hinted) => this.#prime(hinted), clock);
    const referrals = new SharedReferrals(parts.cache, stableId(hints.map(printRecord).sort().join()));
    this.#parts = parts;
    this.#hierarchy = new Hierarchy(queryParts, root, referrals, parts);
    this.#flushes = parts.cache.flushes;
  }

  send(outbound: OutboundQuery): Canceller {
    const { flushes } = this.#parts.cache;
    if (flushes !== this.#flushes) this.#hierarchy.delegations.clear();
    this.#flushes = flushes;
    const budget = new Budget();
    this.#answer(outbound, budget).catch((error) => {
      const isExpected = error instanceof ResolutionFailure || error instanceof RootUnreachable;
      if (!isExpected) reportCrash(this.#parts.counters, error);
      if (budget.isCancelled) return;
      if (error instanceof ResolutionFailure && outbound.unresolved) outbound.unresolved(error.message);
      else outbound.failed(reasonOf(error));
    });
    return budget;
  }

  close(): void {
    this.#hierarchy.parts.udp.close();
    this.#hierarchy.parts.tcp.close();
  }

  async #answer(outbound: OutboundQuery, budget: Budget): Promise<void> {
    const { question: asked, trace, distrusted } = outbound;
    if (!asked) return this.#answerHealthCheck(outbound, budget);
    if (asked.class !== Class.IN) throw new ResolutionFailure("only the class IN is resolved from the root");
    const question = {
      name: asked.name,
      type: asked.type,
      class: asked.class,
      variant: asked.variant & Variant.DNSSEC_OK,
    };
    const iteration = new Iteration(this.#hierarchy, { budget, trace, distrusted });
    const { rcode, answers, authorities, additionals } = await iteration.resolve(question);
    if (budget.isCancelled) return;
    const isSigned = question.variant !== 0;
    const contents = {
      rcode,
      authoritative: true,
      answers: recordsOf(answers, isSigned),
      authorities: recordsOf(authorities, isSigned),
      // `dig +trace` starts from the root's addresses. Other hints save a stub resolver nothing.
      additionals: question.name[0] === 0 ? additionals : [],
    };
    const { wire } = compose([question], contents, Source.upstream);
    outbound.server = iteration.address;
    if (!outbound.replied(wire, wire.length)) outbound.failed("a name server's answer is malformed");
  }

  async #answerHealthCheck(outbound: OutboundQuery, budget: Budget): Promise<void> {
    await this.#hierarchy.root.check(CHECK_SPACING_MS);
    const reply = new MessageBuilder().respondTo(outbound.query).finish();
    if (!budget.isCancelled) outbound.replied(reply, reply.length);
  }

  async #prime(hints: Delegation): Promise<Reply | string> {
    try {
      // The hints' own addresses are all there is to go by.
      const budget = Object.assign(new Budget(), { hostLookups: 0 });
      const iteration = new Iteration(this.#hierarchy, { budget });
      const reply = await iteration.ask(hints, PRIMING, true) as Reply;
      this.#report(iteration.askedResolver ? "a resolver answers in their place, and is asked instead" : undefined);
      return reply;
    } catch (error) {
      if (!(error instanceof ResolutionFailure)) throw error;
      this.#report(error.message);
      return error.message;
    }
  }

  #report(fault: string | undefined): void {
    if (!this.#parts.health.noteCondition(Condition.rootUnreachable, fault !== undefined)) return;
    if (fault === undefined) return log.info("the root servers can be reached again");
    log.warning("the root servers cannot be reached: the network blocks or intercepts port 53, or is down", {
      reason: fault,
      remedy: "give --fallback a resolver for such networks, such as a tls:// one",
    });
  }
}
