// A pause of blocking. Queries take the stages as ever, and one that is blocked takes them again in a view without
// lists or rules, which has cache entries of its own. So nothing is stored that must go when the pause ends, and only
// what the pause lets through has its TTL cut.
import type { Clock } from "../base/clock.ts";
import { Answer, capTtls, recordsAt } from "../cache/answer.ts";
import { Source } from "../observe/labels.ts";
import type { Query, View, ViewPause } from "./query.ts";
import { andThen, type Context, type Eventually } from "./stage.ts";

export class TimedPause implements ViewPause {
  readonly unblocked: View;
  readonly #endsAt: number;
  readonly #clock: Clock;

  /** `endsAt` is in milliseconds since 1970. */
  constructor(unblocked: View, endsAt: number, clock: Clock) {
    this.unblocked = unblocked;
    this.#endsAt = endsAt;
    this.#clock = clock;
  }

  get isRunning(): boolean {
    return this.#clock.date() < this.#endsAt;
  }

  get secondsLeft(): number {
    return Math.max(Math.floor((this.#endsAt - this.#clock.date()) / 1000), 0);
  }
}

/** Answers the question of a client, whether or not its view has a pause. */
export function resolveWithPause(query: Query, context: Context): Eventually<Answer> {
  const { pause } = query.view;
  return andThen(context.resolve(query), (usual) => {
    if (usual.source !== Source.blocked || !pause?.isRunning) return usual;
    const { trace } = query;
    const step = trace?.begin("pause");
    if (step) trace?.end(step, `blocking is paused for another ${pause.secondsLeft} s, so the query starts again`);
    return andThen(context.resolve({ ...query, view: pause.unblocked }), (answer) => {
      // Other queries may be waiting for the same answer.
      const wire = answer.wire.slice();
      capTtls(wire, recordsAt(wire), pause.secondsLeft);
      return Object.assign(new Answer(wire, answer.source), answer, { wire });
    });
  });
}
