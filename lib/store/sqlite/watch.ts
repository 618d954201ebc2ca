// SQLite tells nobody of a commit, and waking often to ask costs an idle server more than all else that it does.

export const BLIND_POLL_MS = 400;
const ACTIVE_POLL_MS = 200;
/** A commit shows only after its write has been flushed, so polling goes on for a while. */
const ACTIVE_FOR_MS = 3000;

/**
 * Calls `poll` often while the write-ahead log is being written, or always where that cannot be told.
 *
 * Never watch the database or its folder: `Deno.watchFs` opens and closes each file that it reports, and closing a file
 * drops all of this process's POSIX locks on it. The next program to leave would then delete the log from under us.
 * SQLite holds no lock on the log itself.
 */
export class LogWatch {
  readonly #poll: () => void;
  #watcher?: Deno.FsWatcher;
  #timer?: ReturnType<typeof setInterval>;
  #lastWrite = 0;
  #closed = false;

  constructor(database: string, poll: () => void) {
    this.#poll = poll;
    const pollBlindly = () => {
      clearInterval(this.#timer);
      if (!this.#closed) this.#timer = setInterval(poll, BLIND_POLL_MS);
    };
    this.#watch(database).then(pollBlindly, pollBlindly);
  }

  close(): void {
    this.#closed = true;
    clearInterval(this.#timer);
    this.#watcher?.close();
    this.#watcher = undefined;
  }

  async #watch(database: string): Promise<void> {
    // Other systems may hold back their report until the writer closes the file.
    if (Deno.build.os !== "linux") return;
    this.#watcher = Deno.watchFs(`${Deno.realPathSync(database)}-wal`, { recursive: false });
    // A write may have been under way already.
    this.#written();
    try {
      for await (const { kind } of this.#watcher) if (kind !== "access") this.#written();
    } finally {
      this.#watcher = undefined;
    }
  }

  #written(): void {
    if (this.#closed) return;
    this.#lastWrite = performance.now();
    this.#timer ??= setInterval(() => {
      this.#poll();
      if (performance.now() - this.#lastWrite < ACTIVE_FOR_MS) return;
      clearInterval(this.#timer);
      this.#timer = undefined;
    }, ACTIVE_POLL_MS);
  }
}
