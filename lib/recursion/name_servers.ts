// What one worker has learnt of each name server's address: how soon it answers, and whether it takes EDNS.

import { RecentTable } from "../base/recent_table.ts";
import { Type } from "../wire/records/types.ts";

const MAX_SERVERS = 20_000;
/** What is learnt is forgotten after this, so that a server which was down or slow is tried again. */
const REMEMBERED_MS = 900_000;
/** A server that has not been asked yet is preferred to one that is slower than this. */
const UNMEASURED_MS = 120;
const UNMEASURED_LATE_MS = 300;
const [MIN_LATE_MS, MAX_LATE_MS] = [30, 1000];
/** For each query in a row that a server, or any of its address family, has left unanswered. */
const [SILENCE_COST_MS, FAMILY_SILENCE_COST_MS] = [500, 40];
const MAX_SILENCES = 8;
/** One choice in so many is by chance, so that a server which is nearer is found. */
const EXPLORE_SHARE = 1 / 50;

export class NameServer {
  readonly address: string;
  readonly knownSince: number;
  usesEdns = true;
  hasShownEdns = false;
  /** A machine often has no route for one family, and that should not be found out for each server. */
  readonly #family: { silences: number };
  #smoothedMs = 0;
  #variationMs = 0;
  #silences = 0;

  constructor(address: string, family: { silences: number }, now: number) {
    this.address = address;
    this.#family = family;
    this.knownSince = now;
  }

  get lateAfterMs(): number {
    if (this.#smoothedMs === 0) return UNMEASURED_LATE_MS;
    return Math.min(Math.max(this.#smoothedMs + 4 * this.#variationMs, MIN_LATE_MS), MAX_LATE_MS);
  }

  /** The lowest is asked first. Chance spreads queries over servers that are about as near (RFC 5452 §9.2). */
  cost(): number {
    const chance = Math.random();
    const expected = chance < EXPLORE_SHARE ? 0 : (this.#smoothedMs || UNMEASURED_MS) * (1 + chance / 2);
    return expected + this.#silences * SILENCE_COST_MS + this.#family.silences * FAMILY_SILENCE_COST_MS;
  }

  /** Smooths as TCP does (RFC 6298 §2). */
  answeredAfter(milliseconds: number): void {
    const sample = Math.max(milliseconds, 0.001);
    const smoothed = this.#smoothedMs;
    this.#variationMs = smoothed ? (3 * this.#variationMs + Math.abs(smoothed - sample)) / 4 : sample / 2;
    this.#smoothedMs = smoothed ? (7 * smoothed + sample) / 8 : sample;
    this.#silences = this.#family.silences = 0;
  }

  wasSilent(): void {
    this.#silences = Math.min(this.#silences + 1, MAX_SILENCES);
    this.#family.silences = Math.min(this.#family.silences + 1, MAX_SILENCES);
  }
}

export class NameServers {
  readonly #servers = new RecentTable<string, NameServer>(MAX_SERVERS);
  readonly #ipv4 = { silences: 0 };
  readonly #ipv6 = { silences: 0 };

  /** The type of address that has lately done better. */
  get preferredType(): number {
    return this.#ipv6.silences < this.#ipv4.silences ? Type.AAAA : Type.A;
  }

  get(address: string, now: number): NameServer {
    const known = this.#servers.get(address);
    if (known && now - known.knownSince < REMEMBERED_MS) return known;
    const server = new NameServer(address, address.includes(":") ? this.#ipv6 : this.#ipv4, now);
    this.#servers.set(address, server);
    return server;
  }
}
