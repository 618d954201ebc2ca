// Counters in shared memory. Each thread writes only its own block, with no atomics, and readers sum the blocks.
import { Rcode } from "../wire/codes.ts";
import { Type } from "../wire/records/types.ts";
import { type Source, SOURCE_NAMES, type Transport, TRANSPORT_NAMES } from "./labels.ts";

function numbered<const Name extends string>(...names: Name[]): Readonly<Record<Name, number>> {
  return Object.fromEntries(names.map((name, index) => [name, index])) as Record<Name, number>;
}

export const Count = numbered(
  "cacheHits",
  "cacheMisses",
  "cacheRefreshes",
  "sharedQueries",
  "shedQueries",
  "limitedQueries",
  "hedges",
  "nameServerQueries",
  "secureAnswers",
  "insecureAnswers",
  "bogusAnswers",
  "undatedAnswers",
  "redisHits",
  "redisMisses",
  "droppedLogLines",
  "droppedQueryLogLines",
  "droppedTraces",
  "reloads",
  "failedReloads",
  "workerRestarts",
  "refusedConnections",
  // Errors, by kind.
  "malformedErrors",
  "ignoredErrors",
  "sendErrors",
  "handshakeErrors",
  "redisErrors",
  "tsigErrors",
  "internalErrors",
);

/** Kept for each upstream. `waiting` and `sockets` go down as well as up. */
export const UpstreamCount = numbered("queries", "answers", "failures", "timeouts", "waiting", "sockets");
/** Twice the upstreams that settings may name, since the old and the new overlap during a reload. */
export const UPSTREAM_SLOTS = 1024;

/** Upper bounds of the latency histogram's buckets, in milliseconds. One more bucket holds the rest. */
// deno-fmt-ignore
export const LATENCY_BOUNDS: readonly number[] = [
  0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 25, 50, 100, 250, 500, 1000, 2500, 5000,
];

// Labels are bounded: all other types and rcodes count as "other".
const TYPES = ["A", "AAAA", "HTTPS", "SVCB", "CNAME", "MX", "NS", "PTR", "SOA", "SRV", "TXT", "DS", "ANY"] as const;
const TYPE_NAMES = ["other", ...TYPES];
const TYPE_LABELS = new Uint8Array(256);
TYPES.forEach((name, index) => TYPE_LABELS[Type[name]] = index + 1);
const RCODE_NAMES = [...Object.keys(Rcode).slice(0, Rcode.REFUSED + 1), "other"];

const SOURCES = SOURCE_NAMES.length;
const RCODES = RCODE_NAMES.length;
const TYPE_COUNT = TYPE_NAMES.length;
const UPSTREAM_WIDTH = Object.keys(UpstreamCount).length;
const LATENCY_AT = Object.keys(Count).length;
const LATENCY_SUM_AT = LATENCY_AT + LATENCY_BOUNDS.length + 1;
const QUERIES_AT = LATENCY_SUM_AT + 1;
const UPSTREAMS_AT = QUERIES_AT + TRANSPORT_NAMES.length * TYPE_COUNT * RCODES * SOURCES;
const BLOCK_BYTES = (UPSTREAMS_AT + UPSTREAM_SLOTS * UPSTREAM_WIDTH) * Float64Array.BYTES_PER_ELEMENT;

export function allocateCounters(threads: number): SharedArrayBuffer {
  return new SharedArrayBuffer(threads * BLOCK_BYTES);
}

/** One thread's block. */
export class Counters {
  readonly #cells: Float64Array;

  constructor(memory: SharedArrayBuffer = allocateCounters(1), thread = 0) {
    this.#cells = new Float64Array(memory, thread * BLOCK_BYTES, BLOCK_BYTES / Float64Array.BYTES_PER_ELEMENT);
  }

  add(count: number, amount = 1): void {
    this.#cells[count] += amount;
  }

  addForUpstream(slot: number, count: number, amount = 1): void {
    this.#cells[UPSTREAMS_AT + slot * UPSTREAM_WIDTH + count] += amount;
  }

  addQuery(transport: Transport, type: number, rcode: number, source: Source): void {
    const kind = transport * TYPE_COUNT + (type < TYPE_LABELS.length ? TYPE_LABELS[type] : 0);
    this.#cells[QUERIES_AT + (kind * RCODES + Math.min(rcode, RCODES - 1)) * SOURCES + source]++;
  }

  /** The time is a whole number, since a fraction would be put on the heap to be passed. */
  addLatency(microseconds: number, queries: number): void {
    const milliseconds = microseconds / 1000;
    let bucket = 0;
    while (bucket < LATENCY_BOUNDS.length && milliseconds > LATENCY_BOUNDS[bucket]) bucket++;
    this.#cells[LATENCY_AT + bucket] += queries;
    this.#cells[LATENCY_SUM_AT] += milliseconds * queries;
  }

  /** For a thread that takes over the block of one that died, whose sockets and waiting queries are gone. */
  clearGauges(): void {
    for (let at = UPSTREAMS_AT; at < this.#cells.length; at += UPSTREAM_WIDTH) {
      for (const gauge of [at + UpstreamCount.waiting, at + UpstreamCount.sockets]) this.#cells[gauge] &&= 0;
    }
  }
}

export interface QueryTotal {
  transport: string;
  type: string;
  rcode: string;
  source: string;
  count: number;
}

/** Reads the sums over all threads. */
export class CounterTotals {
  readonly #cells: Float64Array;

  constructor(memory: SharedArrayBuffer) {
    this.#cells = new Float64Array(memory);
  }

  get(count: number): number {
    let sum = 0;
    for (let at = count; at < this.#cells.length; at += BLOCK_BYTES / Float64Array.BYTES_PER_ELEMENT) {
      sum += this.#cells[at];
    }
    return sum;
  }

  forUpstream(slot: number, count: number): number {
    return this.get(UPSTREAMS_AT + slot * UPSTREAM_WIDTH + count);
  }

  /** The queries by the number of their source. */
  bySource(): number[] {
    const totals = SOURCE_NAMES.map(() => 0);
    for (let at = QUERIES_AT; at < UPSTREAMS_AT; at++) totals[(at - QUERIES_AT) % SOURCES] += this.get(at);
    return totals;
  }

  /** Every combination of labels that has occurred. */
  queries(): QueryTotal[] {
    const totals: QueryTotal[] = [];
    let at = QUERIES_AT;
    for (const transport of TRANSPORT_NAMES) {
      for (const type of TYPE_NAMES) {
        for (const rcode of RCODE_NAMES) {
          for (const source of SOURCE_NAMES) {
            const count = this.get(at++);
            if (count > 0) totals.push({ transport, type, rcode, source, count });
          }
        }
      }
    }
    return totals;
  }

  /** The queries in each bucket alone, not cumulative, and the sum of their times. */
  latency(): { buckets: number[]; sumMs: number } {
    const buckets = Array.from({ length: LATENCY_BOUNDS.length + 1 }, (_, bucket) => this.get(LATENCY_AT + bucket));
    return { buckets, sumMs: this.get(LATENCY_SUM_AT) };
  }
}
