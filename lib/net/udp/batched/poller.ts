// The batched engine's loop: wait on `epoll`, serve the sockets that are ready, and share the thread with Deno.
import { systemClock } from "../../../base/clock.ts";
import { eventLoop } from "../../../base/event_loop.ts";
import type { Descriptors } from "./descriptors.ts";
import type { Libc } from "./libc.ts";

const [EPOLL_CLOEXEC, EPOLLIN, EPOLL_CTL_ADD, EPOLL_CTL_DEL] = [0x80000, 1, 1, 2];
// `struct epoll_event`, in words. It is packed on x86-64 alone.
const EVENT_WORDS = Deno.build.arch === "x86_64" ? 3 : 4;
const EVENT_DATA = EVENT_WORDS - 2;
const MAX_EVENTS = 64;

/** The longest idle wait, and so the longest that closing takes. */
const IDLE_WAIT_MS = 250;
/** After a datagram, the next is awaited on this thread for so long: waking through a helper thread takes 30 µs. */
const LINGER_MS = 1;
/** The longest that the event loop is kept waiting, when it has no known work and when it has. */
const LONG_SLICE_MS = 10;
const SHORT_SLICE_MS = 0.5;
/** How long after the event loop was last wanted the slices stay short. */
const COURTESY_MS = 200;

export interface Pollable {
  /** Reads one batch. */
  onReadable(): void;
}

export interface Flushable {
  flush(): void;
}

export class Poller {
  readonly #libc: Libc;
  readonly #descriptors: Descriptors;
  readonly #epoll: number;
  readonly #events = new Int32Array(new ArrayBuffer(MAX_EVENTS * EVENT_WORDS * 4));
  readonly #eventsPointer = Deno.UnsafePointer.of(this.#events);
  readonly #newEvent = new Int32Array(new ArrayBuffer(EVENT_WORDS * 4));
  readonly #sockets = new Map<number, Pollable>();
  readonly #unflushed: Flushable[] = [];
  readonly #running: Promise<void>;
  #courteousUntil: number;
  #isServing = false;
  #isOpen = true;

  /** A poller that does not own its thread, as in another program's, always gives way often. */
  constructor(libc: Libc, descriptors: Descriptors, { ownsThread }: { ownsThread: boolean }) {
    this.#libc = libc;
    this.#descriptors = descriptors;
    this.#courteousUntil = ownsThread ? 0 : Infinity;
    this.#epoll = descriptors.adopt(libc.checked(libc.call.epoll_create1(EPOLL_CLOEXEC)));
    this.#running = this.#run();
  }

  add(descriptor: number, socket: Pollable): void {
    this.#newEvent[0] = EPOLLIN;
    this.#newEvent[EVENT_DATA] = descriptor;
    this.#libc.checked(this.#libc.call.epoll_ctl(this.#epoll, EPOLL_CTL_ADD, descriptor, this.#newEvent));
    this.#sockets.set(descriptor, socket);
  }

  /** Polls a new socket of our own, which is closed if that fails. */
  adopt(descriptor: number, socket: Pollable): number {
    try {
      this.add(this.#descriptors.adopt(descriptor), socket);
      return descriptor;
    } catch (error) {
      this.closeSocket(descriptor);
      throw error;
    }
  }

  /** Stops polling a socket that stays open. */
  remove(descriptor: number): void {
    if (this.#sockets.delete(descriptor)) this.#libc.call.epoll_ctl(this.#epoll, EPOLL_CTL_DEL, descriptor, null);
  }

  /** Closes a socket of our own, which takes it out of the `epoll` set too. */
  closeSocket(descriptor: number): void {
    this.#sockets.delete(descriptor);
    this.#descriptors.close(this.#libc, descriptor);
  }

  /** Flushes the socket once the work at hand has added all its datagrams. */
  flushSoon(socket: Flushable): void {
    if (this.#unflushed.push(socket) === 1 && !this.#isServing) queueMicrotask(() => this.#flush());
  }

  async close(): Promise<void> {
    this.#isOpen = false;
    await this.#running;
    this.#descriptors.close(this.#libc, this.#epoll);
  }

  /** Only the wait on a helper thread lets Deno look at its own sockets. A mere turn of its loop seldom does. */
  async #run(): Promise<void> {
    while (this.#isOpen) {
      const ready = await this.#libc.call.epoll_wait_aside(this.#epoll, this.#events, MAX_EVENTS, IDLE_WAIT_MS);
      if (ready > 0) this.#serveSlice(ready);
    }
  }

  /** Serves until the event loop is due a turn, or no socket is ready. */
  #serveSlice(ready: number): void {
    const start = systemClock.now();
    if (eventLoop.isWanted) this.#courteousUntil = Math.max(this.#courteousUntil, start + COURTESY_MS);
    eventLoop.isWanted = false;
    const isCourteous = start < this.#courteousUntil;
    const end = start + (isCourteous ? SHORT_SLICE_MS : LONG_SLICE_MS);
    while (ready > 0 && this.#serve(ready, end) && !eventLoop.isWanted) {
      ready = this.#libc.call.epoll_wait(this.#epoll, this.#eventsPointer, MAX_EVENTS, isCourteous ? 0 : LINGER_MS);
    }
  }

  /** Returns whether the slice has time left. */
  #serve(ready: number, end: number): boolean {
    systemClock.hold();
    const hasTimeLeft = systemClock.now() < end;
    this.#isServing = true;
    try {
      for (let event = 0; event < ready; event++) {
        this.#sockets.get(this.#events[event * EVENT_WORDS + EVENT_DATA])?.onReadable();
      }
      this.#flush();
    } finally {
      this.#isServing = false;
      systemClock.release();
    }
    return hasTimeLeft;
  }

  #flush(): void {
    for (let socket = this.#unflushed.pop(); socket; socket = this.#unflushed.pop()) socket.flush();
  }
}
