// The circuit breaker of one upstream. Failed queries only raise a suspicion, since one dead domain can cause any
// number of those. It is unanswered health checks that open the breaker, and any answer closes it.
import { Variant } from "../cache/key.ts";
import type { Timer, Timers } from "../base/timers.ts";
import type { Clock } from "../base/clock.ts";
import { log } from "../observe/log.ts";
import { getU16 } from "../wire/bytes.ts";
import { Class } from "../wire/codes.ts";
import { FLAGS_AT, RCODE_MASK } from "../wire/header.ts";
import { ROOT } from "../wire/name.ts";
import { Type } from "../wire/records/types.ts";
import { type Health, State } from "./health.ts";
import type { OutboundQuery, UpstreamTransport } from "./transports/transport.ts";
import { queryFor, type Question } from "./question.ts";
import { isConclusive } from "./replies/reply.ts";

const CHECK_INTERVAL_MS = 1000;
/** Timers run a little early or late, and a round must not be lost to that. */
const CHECK_SPACING_MS = 900;
/** The breaker opens after this much silence, beyond the upstream's round trip. */
const OPEN_AFTER_MS = 2000;
/** A check is listened for until this many later ones have gone out. */
const MAX_OPEN_CHECKS = 8;
/** So many errors in a row, to questions that another upstream could answer, are the upstream's own fault. */
const MAX_LONE_FAILURES = 5;
/** An open breaker still lets one query through in this time, where there is nobody else to ask. */
const TRIAL_INTERVAL_MS = 100;

/** Without RD this is answered at once and never forwarded, so servers that forward to each other fall quiet. */
const LOCAL_CHECK: Question = { name: ROOT, type: Type.SOA, class: Class.IN, variant: 0 };
/** For servers that ignore queries without RD. */
const RECURSIVE_CHECK: Question = { ...LOCAL_CHECK, type: Type.NS, variant: Variant.RECURSION_DESIRED };

export interface BreakerParts {
  label: string;
  health: Health;
  transport: UpstreamTransport;
  clock: Clock;
  timers: Timers;
}

export class Breaker implements Timer {
  dueAt = 0;
  heapIndex = -1;
  /** When a health check was last answered, by the clock's `now`. */
  heardAt = -Infinity;
  readonly #parts: BreakerParts;
  readonly #checks: (() => void)[] = [];
  #isChecking = false;
  #checksSent = 0;
  #reason = "no answer";
  #loneFailures = 0;
  /** The last question that it failed and another upstream answered. */
  #lastFailed: Question | undefined;
  /** An authoritative server refuses all but its own zones, and only this shows that those are still well. */
  readonly #lastAnswered = { ...RECURSIVE_CHECK };
  #triedAt = -Infinity;
  #probedAt = -Infinity;

  constructor(parts: BreakerParts) {
    this.#parts = parts;
  }

  /** Another worker may have raised the suspicion and died, so whoever sees it helps to check. */
  lookAtState(): State {
    const { state } = this.#parts.health;
    if (state !== State.up) this.#startChecking();
    return state;
  }

  /** It gave a conclusive answer. */
  answered(question: Question): void {
    copyQuestion(question, this.#lastAnswered);
    this.#reset();
  }

  suspect(reason: string): void {
    this.#reason = reason;
    this.#parts.health.suspect(this.#parts.clock.date());
    this.#startChecking();
  }

  /** It gave an error for a question that another upstream then answered. */
  failedAlone(question: Question): void {
    if (++this.#loneFailures < MAX_LONE_FAILURES) return;
    this.#lastFailed = copyQuestion(question, { ...RECURSIVE_CHECK });
    this.suspect("it fails queries that other upstreams answer");
  }

  /** One that gives errors at least gives them quickly, so there is no reason to spare it. */
  allowsTrial(now: number): boolean {
    if (!this.#lastFailed && now - this.#triedAt < TRIAL_INTERVAL_MS) return false;
    this.#triedAt = now;
    return true;
  }

  /** Asks for a sign of life, without raising a suspicion. */
  probe(now: number): void {
    if (now - this.#probedAt < TRIAL_INTERVAL_MS) return;
    this.#probedAt = now;
    for (const question of [LOCAL_CHECK, RECURSIVE_CHECK]) this.#check(question);
  }

  onExpiry(now: number): void {
    const { health, label, clock, timers } = this.#parts;
    if (health.state === State.up) return this.stopChecking();
    const isOverdue = health.suspectedForMs(clock.date()) >= OPEN_AFTER_MS + health.roundTripMs;
    if (isOverdue && health.change(State.suspect, State.down)) {
      log.warning("an upstream is down", { upstream: label, reason: this.#reason });
    }
    if (health.claimCheck(clock.date(), CHECK_SPACING_MS)) {
      const turns = this.#lastFailed
        ? [this.#lastAnswered, this.#lastFailed, RECURSIVE_CHECK]
        : [LOCAL_CHECK, RECURSIVE_CHECK];
      this.#check(turns[this.#checksSent++ % turns.length]);
    }
    timers.set(this, now + CHECK_INTERVAL_MS);
  }

  stopChecking(): void {
    this.#isChecking = false;
    this.#parts.timers.clear(this);
    for (const cancel of this.#checks.splice(0)) cancel();
  }

  #reset(): void {
    this.#loneFailures = 0;
    this.#lastFailed = undefined;
    const { health, label } = this.#parts;
    if (health.state === State.up) return;
    health.change(State.suspect, State.up);
    if (health.change(State.down, State.up)) log.info("an upstream is up again", { upstream: label });
    this.stopChecking();
  }

  #startChecking(): void {
    if (this.#isChecking) return;
    this.#isChecking = true;
    this.#checksSent = 0;
    this.#parts.timers.set(this, this.#parts.clock.now());
  }

  #check(question: Question): void {
    const check: OutboundQuery = {
      query: queryFor(question, false),
      replied: (reply) => {
        this.heardAt = this.#parts.clock.now();
        // Any reply ends a silence, but one that is suspected for its errors has to do better than another error.
        if (!this.#lastFailed || isConclusive(getU16(reply, FLAGS_AT) & RCODE_MASK)) this.#reset();
        return true;
      },
      failed: (reason) => this.#reason = reason,
    };
    const canceller = this.#parts.transport.send(check);
    if (this.#checks.push(() => canceller.cancel(check)) > MAX_OPEN_CHECKS) this.#checks.shift()?.();
  }
}

/** A client's question refers to its view, and to keep it would keep that view's tables past a reload. */
function copyQuestion(from: Question, to: { -readonly [Name in keyof Question]: Question[Name] }): Question {
  to.name = from.name;
  to.type = from.type;
  to.class = from.class;
  to.variant = from.variant;
  return to;
}
