// The serving threads: keeps them on one plan, and replaces any that dies.
import { reasonOf, UserError } from "../../base/fault.ts";
import type { SharedRecords } from "../../local/mod.ts";
import { Count, type Counters } from "../../observe/counters.ts";
import { log } from "../../observe/log.ts";
import type { Explanation } from "../../observe/trace.ts";
import type { ExplainRequest } from "../../resolve/explain.ts";
import type { Binding, Plan, Revision, Setup } from "../plan.ts";
import type { Thread } from "./thread.ts";
import { compileRules } from "../../blocking/mod.ts";
import type { RuleSet } from "../../store/mod.ts";

/** Before each try at replacing a worker. The last is repeated. */
const REPLACE_AFTER_MS = [20, 200, 1000];

export interface WorkerPoolParts {
  workers: number;
  setup: Omit<Setup, "worker">;
  counters: Counters;
  spawn(died: (reason: string) => void): Thread;
}

export class WorkerPool {
  readonly #parts: WorkerPoolParts;
  readonly #threads: Thread[];
  /** Those that have a plan, and so must hear of every change. */
  readonly #serving = new Set<Thread>();
  readonly #dead = new WeakSet<Thread>();
  #plan: Plan | undefined;
  #revision: Revision = { generation: 1, database: undefined, buffered: "none" };
  #bindings: Binding[] = [];
  /** Changes reach the workers one at a time, in order. */
  #turn: Promise<unknown> = Promise.resolve();
  #isClosed = false;

  /** The threads start loading their code now, while the caller loads its files. */
  constructor(parts: WorkerPoolParts) {
    this.#parts = parts;
    this.#threads = Array.from({ length: parts.workers }, (_, worker) => this.#spawn(worker));
  }

  get alive(): number {
    return this.#serving.size;
  }

  start(plan: Plan, bindings: Binding[]): Promise<void> {
    this.#plan = plan;
    this.#bindings = bindings;
    return this.#inTurn(() => this.#putToWork([...this.#threads.keys()], plan));
  }

  /** Resolves, as the next three do, once every worker serves by it. */
  apply(plan: Plan): Promise<void> {
    return this.#change({ generation: 1 }, plan);
  }

  publish(database: SharedRecords): Promise<void> {
    return this.#change({ generation: 1, database });
  }

  publishRules({ rules, pauses }: RuleSet): Promise<void> {
    return this.#change({ generation: 1, rules: rules.length > 0 ? compileRules(rules) : undefined, pauses });
  }

  bufferQueries(buffered: Revision["buffered"]): Promise<void> {
    return this.#change({ generation: 0, buffered });
  }

  explain(asked: ExplainRequest): Promise<Explanation> {
    const [thread] = this.#serving;
    return thread?.call("explain", asked) ?? Promise.reject(new UserError("no worker is serving yet: try again"));
  }

  addressesOf(host: string): Promise<string[]> {
    const [thread] = this.#serving;
    return thread?.call("addressesOf", host) ?? Promise.reject(new Error("no worker is serving"));
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#inTurn(async () => {
      this.#serving.clear();
      await Promise.allSettled(this.#threads.map((thread) => thread.call("close")));
    });
    for (const thread of this.#threads) thread.terminate();
  }

  /** `changes.generation` is by how much it rises. */
  #change(changes: Partial<Revision> & { generation: number }, plan?: Plan): Promise<void> {
    return this.#inTurn(async () => {
      const generation = this.#revision.generation + changes.generation;
      const revision = this.#revision = { ...this.#revision, ...changes, generation };
      this.#plan = plan ?? this.#plan;
      await Promise.all([...this.#serving].map((thread) => {
        const done = plan ? thread.call("apply", plan, revision) : thread.call("advance", revision);
        // The successor of a worker that has died meanwhile starts with the change.
        return done.catch((error) => this.#serving.has(thread) && Promise.reject(error));
      }));
    });
  }

  async #putToWork(workers: number[], plan: Plan): Promise<void> {
    const threads = workers.map((worker) => this.#threads[worker]);
    const setupOf = (index: number) => ({ ...this.#parts.setup, worker: workers[index] });
    await Promise.all(threads.map((thread, index) => thread.open(setupOf(index), plan, this.#revision)));
    await Promise.all(threads.map((thread) => thread.call("listenOnStreams", this.#bindings)));
    await Promise.all(threads.map((thread) => thread.call("listenOnUdp", this.#bindings)));
    if (threads.some((thread) => this.#dead.has(thread))) throw new Error("a worker died while it was starting");
    for (const thread of threads) this.#serving.add(thread);
  }

  #spawn(worker: number): Thread {
    const thread = this.#parts.spawn((reason) => {
      this.#dead.add(thread);
      if (!this.#serving.delete(thread)) return;
      log.error("a worker died, and is being replaced", { worker, reason });
      this.#parts.counters.add(Count.workerRestarts);
      this.#replace(worker, 0);
    });
    return thread;
  }

  #replace(worker: number, failures: number): void {
    const replace = async () => {
      if (this.#isClosed || !this.#plan) return;
      this.#threads[worker] = this.#spawn(worker);
      await this.#putToWork([worker], this.#plan);
    };
    const tryAgain = (error: unknown) => {
      log.error("a worker could not be started", { worker, reason: reasonOf(error) });
      this.#threads[worker].terminate();
      this.#replace(worker, failures + 1);
    };
    setTimeout(() => this.#inTurn(replace).catch(tryAgain), REPLACE_AFTER_MS[failures] ?? REPLACE_AFTER_MS.at(-1));
  }

  #inTurn(work: () => Promise<void>): Promise<void> {
    const done = this.#turn.then(work);
    this.#turn = done.catch(() => {});
    return done;
  }
}
