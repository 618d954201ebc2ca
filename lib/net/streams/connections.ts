import { Count, type Counters } from "../../observe/counters.ts";
import type { SharedGauge } from "../../observe/gauge.ts";
import { DescriptorBudget } from "../descriptor_budget.ts";

const SWEEP_MS = 250;

/** A client's connection of any transport. */
export interface Connection {
  /** When, by `performance.now()`, it opened or last had a whole query or a reply. Stray bytes do not count. */
  readonly activeAt: number;
  /** Whether a query of its own is being resolved. */
  readonly isWaiting: boolean;
  close(): void;
}

export interface ConnectionsOptions {
  budget?: DescriptorBudget;
  /** How many connections there are descriptors for. By default, the budget's share for clients. */
  room?: () => number;
}

/** One thread's open connections: it holds them to the cap, and closes the idle ones (RFC 7766 §6.2.3). */
export class Connections {
  limit = 1;
  idleTimeoutMs = 0;
  /** How many connections have had to make way for another. */
  evictions = 0;
  readonly budget: DescriptorBudget;
  readonly #gauge: SharedGauge;
  readonly #counters: Counters | undefined;
  readonly #room: () => number;
  readonly #open = new Set<Connection>();
  #sweeper: ReturnType<typeof setInterval> | undefined;

  constructor(gauge: SharedGauge, counters?: Counters, options: ConnectionsOptions = {}) {
    const { budget = new DescriptorBudget(), room = () => budget.connections } = options;
    this.budget = budget;
    this.#room = room;
    budget.onShortage = () => this.#closeExcess();
    this.#gauge = gauge;
    this.#counters = counters;
  }

  /** At the cap the longest idle connection makes way, so that idle ones cannot lock clients out. */
  admit(connection: Connection): boolean {
    const cap = Math.min(this.limit, this.#room());
    // While a lowered cap is still passed, one connection may yet take the place of another.
    const total = this.#gauge.total;
    if (!this.#gauge.acquire(cap) && !(this.#closeIdlest() && this.#gauge.acquire(Math.max(cap, total)))) {
      this.#counters?.add(Count.refusedConnections);
      return false;
    }
    this.#open.add(connection);
    this.#sweeper ??= setInterval(() => this.#sweep(), SWEEP_MS);
    return true;
  }

  release(connection: Connection): void {
    if (this.#open.delete(connection)) this.#gauge.release();
    if (this.#open.size > 0) return;
    clearInterval(this.#sweeper);
    this.#sweeper = undefined;
  }

  #close(connection: Connection): void {
    this.release(connection);
    connection.close();
  }

  #closeIdlest(): boolean {
    let idlest: Connection | undefined;
    for (const each of this.#open) if (!each.isWaiting && each.activeAt < (idlest?.activeAt ?? Infinity)) idlest = each;
    if (idlest) this.#close(idlest);
    if (idlest) this.evictions++;
    return idlest !== undefined;
  }

  /** Closes this thread's part of the connections for which there is no longer room. */
  #closeExcess(): void {
    const excess = Math.ceil(this.#open.size * (1 - this.#room() / this.#gauge.total));
    if (!(excess > 0)) return;
    const idle = [...this.#open].filter((each) => !each.isWaiting).sort((a, b) => a.activeAt - b.activeAt);
    for (const each of idle.slice(0, excess)) this.#close(each);
  }

  #sweep(): void {
    this.#closeExcess();
    const cutoff = performance.now() - this.idleTimeoutMs;
    for (const each of this.#open) if (!each.isWaiting && each.activeAt < cutoff) this.#close(each);
  }
}
