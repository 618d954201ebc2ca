// Tells the secondaries of `--notify` of each zone at the start, and of each change, until they answer (RFC 1996).

import type { Clock } from "../../base/clock.ts";
import { reasonOf } from "../../base/fault.ts";
import type { Peer } from "../../config/values/authority.ts";
import { printEndpoint } from "../../config/values/endpoints.ts";
import { log } from "../../observe/log.ts";
import { bytesAsKey } from "../../wire/bytes.ts";
import { nameOfCode, Rcode } from "../../wire/codes.ts";
import type { WireName } from "../../wire/name.ts";
import type { WireRecord } from "../../wire/records/record.ts";
import { serialOf } from "../../wire/records/soa.ts";
import { printName } from "../../wire/text/names.ts";
import { Turns } from "../turns.ts";

const MAX_AT_ONCE_A_SECONDARY = 16;
const FIRST_RETRY_MS = 500;
const LONGEST_RETRY_MS = 60_000;
/** A datagram or two may be lost without a word in the log. */
const FAILURES_BEFORE_WARNING = 3;

/** Resolves to the rcode of the reply. */
export type SendNotify = (zone: WireName, secondary: Peer, signal: AbortSignal) => Promise<number>;

/** One zone and one secondary. */
interface Subscription {
  zone: WireName;
  secondary: Peer;
  /** Of the zone in each view, as text. */
  serials: string;
  isSending: boolean;
  failures: number;
  fault?: string;
  cancelRetry?: () => void;
}

export class Notifier {
  readonly #clock: Clock;
  readonly #send: SendNotify;
  readonly #turns = new Turns(MAX_AT_ONCE_A_SECONDARY);
  readonly #closing = new AbortController();
  /** By zone, and then by secondary. */
  #zones = new Map<string, Map<string, Subscription>>();

  constructor(clock: Clock, send: SendNotify) {
    this.#clock = clock;
    this.#send = send;
  }

  faultOf(zone: WireName): string | undefined {
    return this.#zones.get(bytesAsKey(zone))?.values().find(({ fault }) => fault)?.fault;
  }

  /** Takes the SOA of every zone, once queries are answered with it. */
  update(soas: readonly WireRecord[], secondaries: readonly Peer[]): void {
    const earlier = this.#zones;
    const byZone = Map.groupBy(secondaries, ({ zone }) => zone && bytesAsKey(zone));
    this.#zones = new Map();
    for (const [key, ofZone] of Map.groupBy(soas, ({ name }) => bytesAsKey(name))) {
      const subscriptions = new Map<string, Subscription>();
      const serials = ofZone.map(({ rdata }) => serialOf(rdata)).join();
      this.#zones.set(key, subscriptions);
      for (const secondary of [...byZone.get(key) ?? [], ...byZone.get(undefined) ?? []]) {
        const id = idOf(secondary);
        if (subscriptions.has(id)) continue;
        const subscription = earlier.get(key)?.get(id) ??
          { zone: ofZone[0].name.slice(), secondary, serials: "", isSending: false, failures: 0 };
        earlier.get(key)?.delete(id);
        subscriptions.set(id, subscription);
        if (subscription.serials === serials) continue;
        subscription.serials = serials;
        if (!subscription.isSending) this.#notify(subscription);
      }
    }
    for (const ended of earlier.values()) for (const { cancelRetry } of ended.values()) cancelRetry?.();
  }

  close(): void {
    this.update([], []);
    this.#closing.abort();
  }

  #isWanted(subscription: Subscription): boolean {
    return this.#zones.get(bytesAsKey(subscription.zone))?.get(idOf(subscription.secondary)) === subscription;
  }

  /** Never rejects. Changes that come while one message waits for its reply share the next. */
  async #notify(subscription: Subscription): Promise<void> {
    const { zone, secondary } = subscription;
    subscription.cancelRetry?.();
    subscription.isSending = true;
    let told: string | undefined;
    const outcome = await this.#turns.run(printEndpoint(secondary), async () => {
      told = subscription.serials;
      return this.#isWanted(subscription) ? await this.#send(zone, secondary, this.#closing.signal) : Rcode.NOERROR;
    }).catch(reasonOf);
    subscription.isSending = false;
    if (!this.#isWanted(subscription)) return;
    if (typeof outcome === "string") {
      if (++subscription.failures >= FAILURES_BEFORE_WARNING) noteFault(subscription, outcome);
      const delay = Math.min(FIRST_RETRY_MS * 2 ** (subscription.failures - 1), LONGEST_RETRY_MS);
      const wait = told === subscription.serials ? delay : 0;
      subscription.cancelRetry = this.#clock.after(wait, () => this.#notify(subscription));
      return;
    }
    // Any reply ends the repeats (RFC 1996 §3.6).
    subscription.failures = 0;
    if (outcome === Rcode.NOERROR) subscription.fault = undefined;
    else noteFault(subscription, `it answers ${nameOfCode(Rcode, outcome)}`);
    if (told !== subscription.serials) this.#notify(subscription);
  }
}

function idOf(secondary: Peer): string {
  return `${printEndpoint(secondary)}#${secondary.key ? bytesAsKey(secondary.key) : ""}`;
}

function noteFault(subscription: Subscription, reason: string): void {
  const secondary = printEndpoint(subscription.secondary);
  const fault = `NOTIFY to ${secondary}: ${reason}`;
  if (subscription.fault === fault) return;
  subscription.fault = fault;
  log.warning("cannot notify a secondary", { zone: printName(subscription.zone), secondary, reason });
}
