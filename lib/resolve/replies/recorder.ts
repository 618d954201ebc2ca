// What is noted of each query: always the counters, and on demand the query buffer, a trace and the debug log.
import { type Clock, exactTime } from "../../base/clock.ts";
import { Count, type Counters } from "../../observe/counters.ts";
import { reportCrash } from "../../observe/crash.ts";
import { Source, SOURCE_NAMES, TRANSPORT_NAMES } from "../../observe/labels.ts";
import { log } from "../../observe/log.ts";
import type { QueryBuffer } from "../../observe/query_buffer.ts";
import { type QueryTrace, type StepFacts, Trace } from "../../observe/trace.ts";
import { printAddress } from "../../wire/address.ts";
import { nameOfCode, Opcode, Rcode } from "../../wire/codes.ts";
import { Header, HEADER_SIZE } from "../../wire/header.ts";
import { printType } from "../../wire/records/types.ts";
import { printFlags } from "../../wire/text/messages.ts";
import { printName } from "../../wire/text/names.ts";
import type { Request } from "../request.ts";

export interface RecorderParts {
  readonly clock: Clock;
  readonly counters: Counters;
  readonly queryBuffer: QueryBuffer;
  /** The share of queries to trace, and where their traces go. */
  readonly traceShare: number;
  exportTrace(trace: QueryTrace): void;
}

/** What the control thread wants noted. */
export interface Interest {
  /** `all` counts what does not fit in the query buffer as lost. */
  buffered: "none" | "sample" | "all";
  debug: boolean;
  /** Turns an address into what may be shown of it. */
  showClient(address: string): string;
}

/** When a query was read, by the clock's `now`. */
export interface Since {
  readonly startedAt: number;
}

export class Recorder {
  /** The queries that a listener hands over in one go. */
  readonly run = { startedAt: NaN, answered: 0 };
  readonly #parts: RecorderParts;
  #interest: Interest = { buffered: "none", debug: false, showClient: (address) => address };
  #wantsDetails = false;

  constructor(parts: RecorderParts) {
    this.#parts = parts;
  }

  set interest(interest: Interest) {
    this.#interest = interest;
    this.#wantsDetails = interest.buffered !== "none" || interest.debug;
  }

  /** A trace for the queries that are sampled. */
  sample(): Trace | undefined {
    const { traceShare } = this.#parts;
    return traceShare > 0 && Math.random() < traceShare ? this.#newTrace() : undefined;
  }

  beginRun(): void {
    this.run.startedAt = this.#parts.clock.now();
    this.run.answered = 0;
  }

  answeredInRun(request: Request, rcode: number, source: Source): void {
    this.answered(request, rcode, source, this.run);
    this.run.answered++;
  }

  /** The replies of a run leave together, so each has taken as long as all of them. */
  endRun(): void {
    const { run } = this;
    if (run.answered === 0) return;
    this.#parts.counters.addLatency(Math.round((exactTime(this.#parts.clock) - run.startedAt) * 1000), run.answered);
  }

  tookUntilNow({ startedAt }: Since): void {
    this.#parts.counters.addLatency(Math.round((this.#parts.clock.now() - startedAt) * 1000), 1);
  }

  answered(request: Request, rcode: number, source: Source, since: Since): void {
    const { counters } = this.#parts;
    counters.addQuery(request.transport, request.type, rcode, source);
    if (source === Source.cache) counters.add(Count.cacheHits);
    if (this.#wantsDetails) this.#noteDetails(request, rcode, source, since.startedAt);
  }

  traced(trace: Trace, request: Request, rcode: number, source: Source): void {
    const durationMs = trace.elapsedMs;
    const facts = { ...this.#factsOf(request, rcode, source), view: request.view.name };
    this.#parts.exportTrace({
      startedAt: this.#parts.clock.date() - durationMs,
      durationMs,
      facts,
      steps: trace.steps,
    });
  }

  crashed(error: unknown): void {
    reportCrash(this.#parts.counters, error);
  }

  #newTrace(): Trace {
    return new Trace(() => exactTime(this.#parts.clock));
  }

  #noteDetails(request: Request, rcode: number, source: Source, startedAt: number): void {
    const { clock, counters, queryBuffer } = this.#parts;
    const wanted = this.#interest.buffered;
    if (wanted !== "none" && !queryBuffer.isFull) {
      queryBuffer.write(request, rcode, source, clock.date(), exactTime(clock) - startedAt);
    } else if (wanted === "all") counters.add(Count.droppedQueryLogLines);
    if (!this.#interest.debug) return;
    const header = new Header(request);
    const { id, opcode, questionCount: questions } = header;
    const decoded = { id, opcode: nameOfCode(Opcode, opcode), flags: printFlags(header), questions };
    log.debug("answered a query", { ...decoded, ...this.#factsOf(request, rcode, source) });
  }

  #factsOf(request: Request, rcode: number, source: Source): StepFacts {
    return {
      name: request.questionCount > 0 ? printName(request.bytes, HEADER_SIZE) : "",
      type: printType(request.type),
      client: this.#interest.showClient(printAddress(request.address)),
      transport: TRANSPORT_NAMES[request.transport],
      rcode: nameOfCode(Rcode, rcode, "RCODE"),
      source: SOURCE_NAMES[source],
    };
  }
}
