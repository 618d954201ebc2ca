// One question to one zone: which of its servers is asked, and when another (RFC 1034 §5.3.3, steps 2 and 3).
//
// In order: each address that is known, the quickest first; hosts without one, once they have been looked up; glue that
// a host's own zone contradicts; silent servers again; and hosts whose glue may be out of date.

import type { Clock } from "../base/clock.ts";
import type { Timer, Timers } from "../base/timers.ts";
import type { Trace } from "../observe/trace.ts";
import type { Question } from "../upstream/question.ts";
import type { WireName } from "../wire/name.ts";
import { printType } from "../wire/records/types.ts";
import { printName } from "../wire/text/names.ts";
import type { Delegation, NameServerHost } from "./delegations.ts";
import type { NameServer } from "./name_servers.ts";
import { classify, describeResponse, type Lame, type Referral, type Reply, type ZoneResponse } from "./responses.ts";
import type { ServerQuery } from "./server_query.ts";

/** A datagram is not taken for lost before this. Each further try waits twice as long. */
const MIN_RESEND_MS = 250;
/** Above any cost that comes from round trips. */
const LAME_COST = 1e6;

/** What the lookup as a whole does for each of its zones. */
export interface Asker {
  readonly trace: Trace | undefined;
  /** Sends a query, within the lookup's budget. */
  send(server: NameServer, question: Question, usesEdns: boolean): ServerQuery;
  serverAt(address: string): NameServer;
  knownAddressesOf(host: NameServerHost): readonly string[];
  /** What any parent has said of it. */
  glueOf(host: NameServerHost): readonly string[];
  /** The lookups that could give further addresses. Each is made when it is taken, and never rejects. */
  lookUpHosts(hosts: readonly NameServerHost[]): Iterator<Promise<readonly string[]>>;
}

export interface ZoneQueryOptions {
  /** How often a silent server is asked. */
  readonly tries: number;
  readonly distrusted?: readonly string[];
  /** The same question, which another lookup has put to this zone. */
  readonly underWay?: ServerQuery;
}

interface Candidate {
  readonly server: NameServer;
  readonly host: WireName | undefined;
  asked: number;
  /** It has replied, or cannot be reached. */
  isSpent: boolean;
  recurses: boolean;
}

export class ZoneQuery implements Timer {
  dueAt = 0;
  heapIndex = -1;
  /** Who gave the response. */
  address = "";
  /** What went wrong last. */
  fault = "it has no server that can be asked";
  readonly #delegation: Delegation;
  readonly #question: Question;
  readonly #asker: Asker;
  readonly #options: ZoneQueryOptions;
  readonly #parts: { clock: Clock; timers: Timers };
  readonly #candidates: Candidate[] = [];
  #withoutGlue: Iterator<Promise<readonly string[]>> | undefined;
  #withGlue: Iterator<Promise<readonly string[]>> | undefined;
  /** Queries and lookups that have yet to end. */
  #awaited = 0;
  #response: Reply | Referral | undefined;
  #wake: () => void = () => {};

  constructor(
    delegation: Delegation,
    question: Question,
    asker: Asker,
    options: ZoneQueryOptions,
    parts: { clock: Clock; timers: Timers },
  ) {
    this.#delegation = delegation;
    this.#question = question;
    this.#asker = asker;
    this.#options = options;
    this.#parts = parts;
    for (const host of delegation.hosts) this.#add(asker.knownAddressesOf(host), host.name);
  }

  /** Gives nothing if every server has failed. */
  async run(): Promise<Reply | Referral | undefined> {
    const { clock, timers } = this.#parts;
    for (let patience = this.#join() ?? this.#goOn(); this.#awaited > 0; patience = this.#goOn()) {
      if (patience !== undefined) timers.set(this, clock.now() + patience);
      await new Promise<void>((resolve) => this.#wake = resolve);
      timers.clear(this);
      if (this.#response) break;
    }
    return this.#response;
  }

  /** Whether the only answer to be had is a resolver's. */
  get foundResolver(): boolean {
    return this.#candidates.some(({ recurses }) => recurses);
  }

  onExpiry(): void {
    this.#wake();
  }

  /** Takes the next step, and returns how long it is given before another. Nothing if there is none left. */
  #goOn(): number | undefined {
    const next = this.#best();
    if (next?.asked === 0) return this.#ask(next);
    const hosts = (hasAddress: boolean) =>
      this.#asker.lookUpHosts(
        this.#delegation.hosts.filter((host) => this.#asker.knownAddressesOf(host).length > 0 === hasAddress),
      );
    const patience = this.#lookUp(this.#withoutGlue ??= hosts(false));
    if (patience !== undefined) return patience;
    for (const host of this.#delegation.hosts) this.#add(this.#asker.glueOf(host), host.name);
    const last = this.#best();
    return last ? this.#ask(last) : this.#lookUp(this.#withGlue ??= hosts(true));
  }

  #best(): Candidate | undefined {
    let best: Candidate | undefined;
    let lowest = Infinity;
    for (const candidate of this.#candidates) {
      const { server, asked, isSpent } = candidate;
      if (isSpent || asked >= this.#options.tries) continue;
      const cost = server.cost() + (2 * asked + Number(this.#delegation.lame.has(server.address))) * LAME_COST;
      if (cost >= lowest) continue;
      best = candidate;
      lowest = cost;
    }
    return best;
  }

  #add(addresses: readonly string[], host?: WireName): void {
    for (const address of addresses) {
      if (
        this.#options.distrusted?.includes(address) || this.#candidates.some(({ server }) => server.address === address)
      ) continue;
      this.#candidates.push({ server: this.#asker.serverAt(address), host, asked: 0, isSpent: false, recurses: false });
    }
  }

  #lookUp(lookups: Iterator<Promise<readonly string[]>>): number | undefined {
    const { value: lookup, done } = lookups.next();
    if (done) return undefined;
    this.#awaited++;
    lookup.then((addresses) => {
      this.#awaited--;
      this.#add(addresses);
      this.#wake();
    });
    return 2 * MIN_RESEND_MS;
  }

  #join(): number | undefined {
    const { underWay } = this.#options;
    const candidate = underWay && this.#candidates.find(({ server }) => server.address === underWay.nameServer.address);
    return candidate && this.#await(candidate, underWay);
  }

  #ask(candidate: Candidate): number {
    const { server, asked } = candidate;
    // Some firewalls drop a query with EDNS.
    const usesEdns = server.usesEdns && (server.hasShownEdns || asked < 2);
    return this.#await(candidate, this.#asker.send(server, this.#question, usesEdns));
  }

  #await(candidate: Candidate, query: ServerQuery): number {
    const { server } = candidate;
    const { trace } = this.#asker;
    const step = trace?.begin(printName(this.#delegation.zone), { server: server.address });
    if (step) step.detail = `${this.#describe(candidate)}: no reply yet`;
    this.#awaited++;
    query.listeners.push((outcome) => {
      const response = typeof outcome === "string"
        ? { kind: "lame", reason: outcome } as Lame
        : classify(outcome, this.#question, this.#delegation.zone);
      const facts = response.kind === "lame" ? { error: response.reason } : undefined;
      if (step) trace?.end(step, `${this.#describe(candidate)}: ${describeResponse(response)}`, facts);
      this.#take(candidate, response, typeof outcome !== "string");
    });
    const resendAfter = Math.max(server.lateAfterMs, MIN_RESEND_MS) << candidate.asked++;
    const hasOther = this.#candidates.length > 1 && this.#candidates.some(({ asked }) => asked === 0);
    return hasOther ? server.lateAfterMs : resendAfter;
  }

  #take(candidate: Candidate, response: ZoneResponse, hasReplied: boolean): void {
    const { address } = candidate.server;
    this.#awaited--;
    candidate.isSpent = true;
    if (response.kind === "lame") {
      candidate.recurses = response.recurses === true;
      if (hasReplied) this.#delegation.lame.add(address);
      this.fault = `${address}: ${response.reason}`;
    } else if (!this.#response) {
      this.#delegation.lame.delete(address);
      this.#response = response;
      this.address = address;
    }
    this.#wake();
  }

  #describe({ server, host }: Candidate): string {
    const { name, type } = this.#question;
    return `${printName(name)} ${printType(type)} at ${
      host ? `${printName(host)} (${server.address})` : server.address
    }`;
  }
}
