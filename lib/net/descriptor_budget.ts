// How the process's file descriptors are shared out, so that clients' connections cannot take those of upstreams.
import { reasonOf } from "../base/fault.ts";
import { SharedGauge } from "../observe/gauge.ts";
import { log } from "../observe/log.ts";

// The shared cells. The last counts down the ticks until a shortage is taken to be over.
const [CONNECTIONS, ADMIN_CONNECTIONS, PORTS_PER_WORKER, CONNECTIONS_IN_SHORTAGE, SHORTAGE_TICKS] = [0, 1, 2, 3, 4];
const CELLS = 5;
const UNLIMITED = 2 ** 31 - 1;

/** For the runtime, files, the database and Redis. Each listener takes two more in each worker. */
const RESERVED = 40;
const RESERVED_PER_WORKER = 8;
/** What connections leave to all else: half of the descriptors, but no more than this for each worker. */
const MOST_SPARED_PER_WORKER = 2048;
const FEWEST_CONNECTIONS = 8;
const SHORTAGE_LASTS_TICKS = 10;
/** Closed connections take a moment to give their descriptors back, so failures within this time are one shortage. */
const SAME_SHORTAGE_MS = 100;

export interface Demand {
  workers: number;
  listeners: number;
  maxConnections: number;
}

export function isOutOfDescriptors(error: unknown): boolean {
  return /too many open|EMFILE|ENFILE/i.test(reasonOf(error));
}

/** One thread's view of the shares. The control thread sets them, and any thread may report a shortage. */
export class DescriptorBudget {
  /** Lets this thread close its idle connections at once. Other threads do so when they next look. */
  onShortage: () => void = () => {};
  readonly #cells: Int32Array;
  readonly #connections: SharedGauge;
  #shortAt = -Infinity;

  static allocate(): SharedArrayBuffer {
    const memory = new SharedArrayBuffer(CELLS * Int32Array.BYTES_PER_ELEMENT);
    new Int32Array(memory).fill(UNLIMITED, 0, SHORTAGE_TICKS);
    return memory;
  }

  constructor(memory: SharedArrayBuffer = DescriptorBudget.allocate(), connections: SharedGauge = new SharedGauge()) {
    this.#cells = new Int32Array(memory);
    this.#connections = connections;
  }

  /** Clients' connections, over all workers. */
  get connections(): number {
    return Math.min(this.#cells[CONNECTIONS], this.#cells[CONNECTIONS_IN_SHORTAGE]);
  }

  get adminConnections(): number {
    return Math.min(this.#cells[ADMIN_CONNECTIONS], this.#cells[CONNECTIONS_IN_SHORTAGE]);
  }

  /** One worker's UDP sockets to upstreams. */
  get ports(): number {
    return this.#cells[SHORTAGE_TICKS] > 0 ? 0 : this.#cells[PORTS_PER_WORKER];
  }

  /** Shares out the process's limit, and returns how many connections that allows. */
  fit(limit: number, { workers, listeners, maxConnections }: Demand): number {
    const free = Math.min(limit, UNLIMITED) - RESERVED - workers * (RESERVED_PER_WORKER + 2 * listeners);
    const room = Math.floor(free - Math.min(free / 2, workers * MOST_SPARED_PER_WORKER));
    const connections = this.#cells[CONNECTIONS] = Math.max(room, FEWEST_CONNECTIONS);
    // The last quarter is left for connections to upstreams.
    const spare = free - Math.min(connections, maxConnections);
    this.#cells[PORTS_PER_WORKER] = spare / 2 / workers;
    this.#cells[ADMIN_CONNECTIONS] = Math.max(spare / 4, FEWEST_CONNECTIONS);
    return connections;
  }

  /** Called once a second, by one thread. */
  tick(): void {
    if (this.#cells[SHORTAGE_TICKS] > 0) Atomics.sub(this.#cells, SHORTAGE_TICKS, 1);
    else this.#cells[CONNECTIONS_IN_SHORTAGE] = UNLIMITED;
  }

  /** The limit may be unknown, just lowered, or used up by others. If this error says so, connections are halved. */
  noteFailure(error: unknown): void {
    const now = performance.now();
    if (!isOutOfDescriptors(error) || now - this.#shortAt < SAME_SHORTAGE_MS) return;
    this.#shortAt = now;
    const connections = Math.max(this.#connections.total >> 1, FEWEST_CONNECTIONS);
    const isNew = Atomics.exchange(this.#cells, SHORTAGE_TICKS, SHORTAGE_LASTS_TICKS) <= 0;
    this.#cells[CONNECTIONS_IN_SHORTAGE] = connections;
    if (isNew) log.warning("out of file descriptors, so idle connections are closed", { connections });
    this.onShortage();
  }
}
