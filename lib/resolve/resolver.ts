// The stages, in their order. Every transport and `explain` come through here.
import type { Route } from "../upstream/route.ts";
import type { Answer } from "../cache/answer.ts";
import type { Cache } from "../cache/cache.ts";
import type { SharedCache } from "../cache/redis/shared_cache.ts";
import type { Clock } from "../base/clock.ts";
import type { FlightParts } from "./fetch/shared_lookup.ts";
import { Forwarder } from "./fetch/lookups.ts";
import { Pending } from "./pending_answer.ts";
import type { Query } from "./query.ts";
import type { Context, Eventually, NamedStage, Stage } from "./stage.ts";
import { blocklists } from "./stages/blocking.ts";
import { cached } from "./stages/cached.ts";
import { singleNames, specialNames, zones } from "./stages/own_names.ts";
import { recursion, strangers, unsupported } from "./stages/refusals.ts";
import { upstreams } from "./stages/upstreams.ts";

function stagesWith(program: Stage | undefined): NamedStage[] {
  return [
    { name: "type", run: unsupported },
    ...program ? [{ name: "program", run: program }] : [],
    { name: "records", run: singleNames },
    { name: "zones", run: zones },
    { name: "clients", run: strangers },
    { name: "blocklists", run: blocklists },
    { name: "special names", run: specialNames },
    { name: "recursion", run: recursion },
    { name: "cache", run: cached },
    { name: "upstreams", run: upstreams },
  ];
}

export class Resolver implements Context {
  readonly cache: Cache;
  readonly clock: Clock;
  readonly #forwarder: Forwarder;
  readonly #stages: readonly NamedStage[];
  /** How many of them answer without an upstream. */
  readonly #localStages: number;

  /** `program` is the stage of a program that has dnsd inside it. */
  constructor(parts: FlightParts, program?: Stage) {
    this.cache = parts.cache;
    this.clock = parts.clock;
    this.#forwarder = new Forwarder(parts, this);
    this.#stages = stagesWith(program);
    this.#localStages = this.#stages.findIndex(({ run }) => run === recursion);
  }

  get sharedCache(): SharedCache | undefined {
    return this.#forwarder.sharedCache;
  }

  fetch(query: Query, route: Route): Eventually<Answer> | Pending {
    return this.#forwarder.fetch(query, route);
  }

  refresh(query: Query, route: Route): void {
    this.#forwarder.refresh(query, route);
  }

  /** Gives the answer itself unless a stage has to wait. */
  start(query: Query): Eventually<Answer> | Pending {
    return this.#runFrom(0, query);
  }

  resolve(query: Query): Eventually<Answer> {
    return awaitable(this.start(query));
  }

  resolveLocally(query: Query, first = 0): Eventually<Answer | undefined> {
    for (let index = first; index < this.#localStages; index++) {
      const outcome = this.#stages[index].run(query, this);
      if (outcome instanceof Promise) return outcome.then((answer) => answer ?? this.resolveLocally(query, index + 1));
      if (outcome) return awaitable(outcome);
    }
    return undefined;
  }

  #runFrom(first: number, query: Query): Eventually<Answer> | Pending {
    const { trace } = query;
    for (let index = first;; index++) {
      const stage = this.#stages[index];
      trace?.enterStage(stage.name);
      const outcome = stage.run(query, this);
      if (outcome instanceof Pending) return trace ? this.#resume(outcome.toPromise(), index, query) : outcome;
      if (outcome instanceof Promise) return this.#resume(outcome, index, query);
      trace?.leaveStage(outcome !== undefined);
      if (outcome) return outcome;
    }
  }

  async #resume(outcome: Promise<Answer | undefined>, index: number, query: Query): Promise<Answer> {
    const answer = await outcome;
    query.trace?.leaveStage(answer !== undefined);
    return answer ?? awaitable(this.#runFrom(index + 1, query));
  }
}

export function awaitable(outcome: Eventually<Answer> | Pending): Eventually<Answer> {
  return outcome instanceof Pending ? outcome.toPromise() : outcome;
}
