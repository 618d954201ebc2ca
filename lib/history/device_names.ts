// The names of devices, by reverse lookups. They are made only when somebody looks at the history.
import type { Clock } from "../base/clock.ts";
import { RecentTable } from "../base/recent_table.ts";
import { waitAtMost } from "../base/wait.ts";
import type { Explanation } from "../observe/trace.ts";

const MOST_DEVICES = 4096;
const MOST_LOOKUPS = 32;
/** Short, so that a new record soon shows. The cache spares the upstreams. */
const KEEP_MS = 15_000;
/** Our own data and a router answer within this. A slower name shows on the next page. */
const WAIT_MS = 100;

/** Takes a question through the stages without counting it as a client's. */
export type Explain = (question: { name: string; type: string; client: string }) => Promise<Explanation>;

export class DeviceNames {
  readonly #known = new RecentTable<string, { name: string | undefined; askedAt: number }>(MOST_DEVICES);
  readonly #lookups = new Map<string, Promise<void>>();
  readonly #explain: Explain;
  readonly #clock: Clock;

  constructor(explain: Explain, clock: Clock) {
    this.#explain = explain;
    this.#clock = clock;
  }

  /** The names that are known in time, by address. */
  async of(addresses: string[]): Promise<Map<string, string | undefined>> {
    const distinct = [...new Set(addresses)];
    const queue = Iterator.from(distinct);
    const askInTurn = async () => {
      for (const address of queue) await this.#refresh(address);
    };
    await waitAtMost(WAIT_MS, Promise.all(Array.from({ length: MOST_LOOKUPS / 2 }, askInTurn)));
    return new Map(distinct.map((address) => [address, this.#known.get(address)?.name]));
  }

  /** For when our own data has changed. */
  forget(): void {
    this.#known.clear();
  }

  #refresh(address: string): Promise<void> | undefined {
    const known = this.#known.get(address);
    if (known && this.#clock.now() - known.askedAt < KEEP_MS) return undefined;
    if (!this.#lookups.has(address) && this.#lookups.size < MOST_LOOKUPS) {
      this.#lookups.set(address, this.#lookUp(address, known?.name).finally(() => this.#lookups.delete(address)));
    }
    return this.#lookups.get(address);
  }

  async #lookUp(address: string, oldName: string | undefined): Promise<void> {
    // It is asked as the device itself, whose view may have its own names.
    const result = await this.#explain({ name: address, type: "PTR", client: address }).catch(() => undefined);
    if (!result) return;
    const name = result.rcode === "SERVFAIL"
      ? oldName
      : /^[^;\s]\S*\s+\d+\s+IN\s+PTR\s+(\S+)\.$/m.exec(result.answer)?.[1];
    this.#known.set(address, { name, askedAt: this.#clock.now() });
  }
}
