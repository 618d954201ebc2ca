// The record of one query's way, which `explain` shows and tracing exports as spans.

export type StepFacts = Record<string, string | number | boolean>;

export interface Step {
  /** The stage, or "attempt" for one message to one upstream. */
  name: string;
  /** What happened, in words. */
  detail: string;
  /** Milliseconds from the start of the trace. */
  startMs: number;
  durationMs: number;
  /** The same for programs: `place`, `upstream`, `rcode`, `age` and so on. */
  facts: StepFacts;
  /** The index of the step within which this one ran, or -1. */
  parent: number;
}

/** A finished trace of a sampled query. */
export interface QueryTrace {
  /** Milliseconds since 1970. */
  startedAt: number;
  durationMs: number;
  facts: StepFacts;
  steps: Step[];
}

export interface Explanation {
  name: string;
  type: string;
  client: string;
  view: string;
  rcode: string;
  source: string;
  /** The verdict, where the answer was validated. */
  dnssec?: string;
  durationMs: number;
  steps: Step[];
  /** The reply as dig prints it. */
  answer: string;
}

export class Trace {
  readonly steps: Step[] = [];
  /** Somebody will read it, so a failure that is only remembered is to be found out anew. */
  readonly isExplanation: boolean;
  readonly #now: () => number;
  readonly #startedAt: number;
  /** The stages that have begun and not ended. They nest when a stage follows an alias. */
  readonly #open: Step[] = [];

  constructor(now: () => number, isExplanation = false) {
    this.isExplanation = isExplanation;
    this.#now = now;
    this.#startedAt = now();
  }

  get elapsedMs(): number {
    return this.#now() - this.#startedAt;
  }

  /** For a further query whose steps are not to be shown. */
  aside(): Trace | undefined {
    return this.isExplanation ? new Trace(this.#now, true) : undefined;
  }

  /** Starts a step within the current stage, which may overlap with others. */
  begin(name: string, facts: StepFacts = {}): Step {
    const parent = this.steps.indexOf(this.#open[this.#open.length - 1]);
    const step = { name, detail: "", startMs: this.elapsedMs, durationMs: 0, facts, parent };
    this.steps.push(step);
    return step;
  }

  end(step: Step, detail: string, facts?: StepFacts): void {
    step.durationMs = this.elapsedMs - step.startMs;
    step.detail = detail;
    Object.assign(step.facts, facts);
  }

  enterStage(name: string): void {
    this.#open.push(this.begin(name));
  }

  /** Says what the current stage found. */
  note(detail: string, facts?: StepFacts): void {
    const stage = this.#open.at(-1);
    if (stage) this.end(stage, detail, facts);
  }

  leaveStage(answered: boolean): void {
    const stage = this.#open.pop();
    if (stage) this.end(stage, stage.detail || (answered ? "answered" : "passed on"), { answered });
  }
}
