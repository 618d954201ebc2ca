// Each upstream's place in the shared counters and health table, which it keeps through reloads.
import type { UpstreamStatus } from "../../admin/backend.ts";
import type { UpstreamSpec } from "../../config/values/endpoints.ts";
import { UPSTREAM_SLOTS } from "../../observe/counters.ts";
import { Health, STATE_NAMES } from "../../upstream/health.ts";

export class UpstreamSlots {
  readonly #health: SharedArrayBuffer;
  #slots = new Map<string, number>();
  #specs = new Map<string, UpstreamSpec>();
  /** Slots are given out in a circle, so that one rests as long as it can before another upstream gets it. */
  #next = 0;

  constructor(health: SharedArrayBuffer) {
    this.#health = health;
  }

  /** Takes upstreams by their identity. */
  assign(specs: Map<string, UpstreamSpec>): ReadonlyMap<string, number> {
    const before = this.#slots;
    const taken = new Set(before.values());
    this.#specs = specs;
    return this.#slots = new Map(specs.keys().map((identity) => [identity, before.get(identity) ?? this.#take(taken)]));
  }

  statuses(): UpstreamStatus[] {
    return [...this.#specs].map(([identity, { label }]) => {
      const slot = this.#slots.get(identity) ?? 0;
      const { state, roundTripMs } = new Health(this.#health, slot);
      return { label, slot, state: STATE_NAMES[state], roundTripMs };
    });
  }

  #take(taken: Set<number>): number {
    while (taken.has(this.#next)) this.#next = (this.#next + 1) % UPSTREAM_SLOTS;
    const slot = this.#next;
    this.#next = (slot + 1) % UPSTREAM_SLOTS;
    taken.add(slot);
    new Health(this.#health, slot).reset();
    return slot;
  }
}
