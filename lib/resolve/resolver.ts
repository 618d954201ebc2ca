// The stages, in their order. Every transport and `explain` come through here.
import type { Clock } from "../base/clock.ts";
import type { Answer } from "../cache/answer.ts";
import type { Cache } from "../cache/cache.ts";
import type { SharedCache } from "../cache/redis/shared_cache.ts";
import type { Route } from "../upstream/route.ts";
import { Lookups } from "./fetch/lookups.ts";
import type { LookupParts } from "./fetch/shared_lookup.ts";
import { PendingAnswer } from "./pending_answer.ts";
import type { Query } from "./query.ts";
import type { Context, Eventually, NamedStage, Stage } from "./stage.ts";
import { blocklists } from "./stages/blocking.ts";
import { cached, fromCache } from "./stages/cached.ts";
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
  readonly #lookups: Lookups;
  readonly #stages: readonly NamedStage[];
  /** How many of them answer without an upstream. */
  readonly #localStages: number;

  /** `program` is the stage of a program that has dnsd inside it. */
  constructor(parts: LookupParts, program?: Stage) {
    this.cache = parts.cache;
    this.clock = parts.clock;
    this.#lookups = new Lookups(parts, this);
    this.#stages = stagesWith(program);
    this.#localStages = this.#stages.findIndex(({ run }) => run === recursion);
  }

  get sharedCache(): SharedCache | undefined {
    return this.#lookups.sharedCache;
  }

  fetch(query: Query, route: Route): Eventually<Answer> | PendingAnswer {
    return this.#lookups.fetch(query, route);
  }

  refresh(query: Query, route: Route): void {
    this.#lookups.refresh(query, route);
  }

  /** Gives the answer itself unless a stage has to wait. */
  start(query: Query): Eventually<Answer> | PendingAnswer {
    return this.#runFrom(0, query);
  }

  resolve(query: Query): Eventually<Answer> {
    return awaitable(this.start(query));
  }

  resolveOutside(query: Query, route: Route): Eventually<Answer> {
    return awaitable(fromCache(query, this, route) ?? this.fetch(query, route));
  }

  resolveLocally(query: Query, first = 0): Eventually<Answer | undefined> {
    for (let index = first; index < this.#localStages; index++) {
      const outcome = this.#stages[index].run(query, this);
      if (outcome instanceof Promise) return outcome.then((answer) => answer ?? this.resolveLocally(query, index + 1));
      if (outcome) return awaitable(outcome);
    }
    return undefined;
  }

  #runFrom(first: number, query: Query): Eventually<Answer> | PendingAnswer {
    const { trace } = query;
    for (let index = first;; index++) {
      const stage = this.#stages[index];
      trace?.enterStage(stage.name);
      const outcome = stage.run(query, this);
      if (outcome instanceof PendingAnswer) return trace ? this.#resume(outcome.toPromise(), index, query) : outcome;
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

export function awaitable(outcome: Eventually<Answer> | PendingAnswer): Eventually<Answer> {
  return outcome instanceof PendingAnswer ? outcome.toPromise() : outcome;
}
