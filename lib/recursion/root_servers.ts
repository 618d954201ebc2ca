// Priming (RFC 8109): the hints say whom to ask for the root's servers. It also shows whether port 53 is open.

import { type Clock, unixSeconds } from "../base/clock.ts";
import { recordsOf } from "../dnssec/rrsets.ts";
import { equalBytes } from "../wire/bytes.ts";
import { ROOT } from "../wire/name.ts";
import type { WireRecord } from "../wire/records/record.ts";
import { Delegation, expiryOf, hostsIn, unexpired } from "./delegations.ts";
import type { Reply } from "./responses.ts";
import { addressFilter, rootHints } from "./root_hints.ts";

/** For so long after one priming, its outcome stands. */
const [RECHECK_MS, RETRY_MS] = [10_000, 1000];
/** How long the hints stand in, where their servers answer but do not give the list. */
const HINTS_TTL = 600;

export class RootUnreachable extends Error {
  override name = "RootUnreachable";
}

/** Asks a delegation for the root's NS records. It gives the reason where no server answers as the root's. */
export type Prime = (hints: Delegation) => Promise<Reply | string>;

export class RootServers {
  readonly mayAsk: (address: string) => boolean;
  readonly #hints: Delegation;
  readonly #prime: Prime;
  readonly #clock: Clock;
  #current: Delegation | undefined;
  #priming: Promise<Delegation> | undefined;
  #primedAt = 0;

  constructor(hints: readonly WireRecord[], prime: Prime, clock: Clock) {
    this.#hints = rootHints(hints);
    this.mayAsk = addressFilter(this.#hints);
    this.#prime = prime;
    this.#clock = clock;
  }

  /** This and the next reject with `RootUnreachable`. */
  delegation(): Delegation | Promise<Delegation> {
    return unexpired(this.#current, unixSeconds(this.#clock)) ?? this.check(RETRY_MS);
  }

  /** Asks the servers anew, unless that was done within so long. */
  check(withinMs: number = RECHECK_MS): Promise<Delegation> {
    if (this.#priming && this.#clock.now() - this.#primedAt < withinMs) return this.#priming;
    this.#primedAt = Infinity;
    return this.#priming = this.#ask().finally(() => this.#primedAt = this.#clock.now());
  }

  async #ask(): Promise<Delegation> {
    const reply = await this.#prime(this.#hints);
    if (typeof reply === "string") {
      this.#current = undefined;
      throw new RootUnreachable(`the root servers cannot be reached (${reply})`);
    }
    const now = unixSeconds(this.#clock);
    const records = recordsOf(reply.answers, false);
    const hosts = hostsIn(ROOT, records, reply.additionals, this.mayAsk).map(({ name, glue }) => {
      const hinted = this.#hints.hosts.find((host) => equalBytes(host.name, name));
      return { name, glue: glue.length > 0 ? glue : hinted?.glue ?? [] };
    });
    return this.#current = hosts.some(({ glue }) => glue.length > 0)
      ? new Delegation(ROOT, hosts, Math.max(expiryOf(records, now), now + 1))
      : new Delegation(ROOT, this.#hints.hosts, now + HINTS_TTL);
  }
}
