import type { Access, Connection } from "../driver.ts";
import { LockedError, StoreUnavailableError } from "../errors.ts";

const MAX_WAITING = 10_000;
const RETRY_STEP_MS = 10;
const LONGEST_PAUSE_MS = 250;

/** One connection, whose users take turns. */
export class Channel {
  readonly #connection: Connection;
  #last: Promise<unknown> = Promise.resolve();
  #waiting = 0;
  #outage?: StoreUnavailableError;
  #closed = false;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** An outage fails all who were waiting when it struck, so that nobody waits out the time limits of the others. */
  use<T>(work: (connection: Connection) => Promise<T>): Promise<T> {
    if (this.#waiting >= MAX_WAITING) {
      return Promise.reject(new StoreUnavailableError(`${MAX_WAITING} requests await the database: try again later`));
    }
    this.#waiting++;
    const earlierOutage = this.#outage;
    const result = this.#last.then(async () => {
      try {
        if (this.#closed) throw new StoreUnavailableError("the database is closed");
        if (this.#outage !== earlierOutage) throw this.#outage;
        return await work(this.#connection);
      } catch (error) {
        if (error instanceof StoreUnavailableError) this.#outage = error;
        throw error;
      } finally {
        this.#waiting--;
      }
    });
    this.#last = result.catch(() => {});
    return result;
  }

  transaction<T>(access: Access, work: (connection: Connection) => Promise<T>): Promise<T> {
    return this.use((connection) => inTransaction(connection, access, () => work(connection)));
  }

  /** Work in progress fails at its next statement, and is rolled back. */
  async close(): Promise<void> {
    this.#closed = true;
    await this.#connection.close();
    await this.#last;
  }
}

/** `work` is run again where it met a lock: at least once, however long it had taken to get there. */
export async function inTransaction<T>(connection: Connection, access: Access, work: () => Promise<T>): Promise<T> {
  const startedAt = performance.now();
  for (let attempt = 0;; attempt++) {
    try {
      await connection.begin(access, attempt);
      const result = await work();
      await connection.commit();
      return result;
    } catch (error) {
      await connection.rollback();
      const mayRetry = access === "write" && error instanceof LockedError && error.retryForMs > 0;
      if (!mayRetry || attempt > 0 && performance.now() - startedAt >= error.retryForMs) throw error;
    }
    const pauseMs = Math.random() * Math.min(RETRY_STEP_MS * 2 ** attempt, LONGEST_PAUSE_MS);
    await new Promise((resolve) => setTimeout(resolve, pauseMs));
  }
}
