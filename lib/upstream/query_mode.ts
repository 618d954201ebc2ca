// How an upstream is asked. Home routers drop or garble what they do not know, so a plainer way is tried next.

export interface QueryMode {
  readonly usesEdns: boolean;
  readonly overTcp: boolean;
}

export const USUAL_MODE: QueryMode = { usesEdns: true, overTcp: false };

/** So many answers in a row must have needed a plainer mode, which one lost or forged packet cannot bring about. */
const FALLBACKS_TO_REMEMBER = 3;
/** A plainer mode is kept this long at first, and twice as long each time that the usual one fails again. */
const FIRST_HOLD_MS = 10_000;
const LONGEST_HOLD_MS = 600_000;
/** For this long after a reply with EDNS, silence is put down to loss. */
const EDNS_TRUSTED_MS = 60_000;

/** What has worked with one upstream. */
export class ModeMemory {
  #plainer = USUAL_MODE;
  #heldUntil = -Infinity;
  #holdMs = FIRST_HOLD_MS;
  #fallbacks = 0;
  #ednsSeenAt = -Infinity;

  firstMode(now: number): QueryMode {
    return now < this.#heldUntil ? this.#plainer : USUAL_MODE;
  }

  knowsEdns(now: number): boolean {
    return now - this.#ednsSeenAt < EDNS_TRUSTED_MS;
  }

  answeredWithEdns(now: number): void {
    this.#ednsSeenAt = now;
    this.#fallbacks = 0;
    this.#holdMs = FIRST_HOLD_MS;
    this.#heldUntil = -Infinity;
  }

  /** It answered in this mode, after a fault in another. Returns whether the mode is the first from now on. */
  answeredOnlyIn(mode: QueryMode, now: number): boolean {
    if (now < this.#heldUntil || ++this.#fallbacks < FALLBACKS_TO_REMEMBER) return false;
    this.#plainer = mode;
    this.#heldUntil = now + this.#holdMs;
    this.#holdMs = Math.min(this.#holdMs * 2, LONGEST_HOLD_MS);
    return this.#fallbacks === FALLBACKS_TO_REMEMBER;
  }

  /** The remembered mode has stopped working. */
  forget(): void {
    this.#heldUntil = -Infinity;
  }
}
