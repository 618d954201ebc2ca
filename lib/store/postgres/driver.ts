import postgres from "postgres";
import { reasonOf, UserError } from "../../base/fault.ts";
import { redactUrl } from "../../base/secrets.ts";
import {
  type Access,
  type ChangeListener,
  type Connection,
  type Driver,
  type DriverOptions,
  type Parameter,
  SCAN_BATCH,
} from "../driver.ts";
import { LockedError, StoreUnavailableError } from "../errors.ts";
import { placeholders } from "../rows.ts";
import { type Migratable, migrate, versionOf } from "../migration.ts";
import { type ConnectionParameters, readParameters } from "./parameters.ts";
import { NOTIFY_CHANNEL, POSTGRES_STEPS, WRITERS_LOCK } from "./schema.ts";
import { openSession, type Session } from "./session.ts";

/** Changes are announced, so this poll is there to notice a server that has gone silent. */
const POLL_MS = 2000;
/** How much longer than a lock a reply is awaited. */
const REPLY_GRACE_MS = 500;
/** For statements that may sort or create whole tables. */
const LONG_WAIT_MS = 30_000;
/** Other writers queue up behind one that waits for the whole table, so that wait is short. */
const RETRY_WAIT_MS = 100;
const LOCK_NOT_AVAILABLE = "55P03";

/** Creates or migrates the tables if need be. Gives nothing for a read-only database that has none yet. */
export async function openPostgres(url: string, options: DriverOptions): Promise<Driver | undefined> {
  const label = redactUrl(url);
  let parameters: ConnectionParameters;
  try {
    parameters = readParameters(url, options.environment);
  } catch (error) {
    throw new UserError(`${label} is not a valid URL: ${reasonOf(error)}`);
  }
  const connect = (listener?: ChangeListener) => new PostgresConnection(label, { ...options, parameters, listener });
  const connection = connect();
  const database: Migratable = {
    label,
    connection,
    steps: POSTGRES_STEPS,
    execute: (sql) => connection.execute(sql, LONG_WAIT_MS),
    tables: () => ourTables(connection, label),
  };
  try {
    const found = await versionOf(database);
    const version = options.readOnly ? found : await migrate(database, found);
    return version === 0 ? undefined : { label, version, pollMs: POLL_MS, connect };
  } finally {
    await connection.close();
  }
}

async function ourTables(connection: Connection, label: string): Promise<string[]> {
  // The catalogue is queried, since `to_regclass` may answer from a cache older than another server's commit.
  // A role that has not been granted the tables of a later version uses the database as it did before.
  const tables = await connection.query<{ name: string }>(
    `SELECT relname AS name FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace
     WHERE nspname = ANY (current_schemas(false))
       AND (relname = 'dnsd_schema' OR relname = 'records' AND nspname = current_schema()
         OR relname = 'dnsd_migrations' AND has_table_privilege(pg_class.oid, 'SELECT'))`,
  );
  const names = tables.map(({ name }) => name);
  if (names.length === 0 || names.includes("dnsd_schema")) return names;
  throw new UserError(
    `${label} has a table "records" that is not dnsd's: name another database, or a schema with ?search_path=NAME`,
  );
}

/**
 * Plain SQL locks rows first and takes the writers' lock as it commits, while we need that lock before we read. So we
 * wait only while we hold nothing that plain SQL could want, and otherwise give up and start again: then we are part of
 * no deadlock. Every other attempt queues for the whole table, or a stream of statements would keep us out for ever.
 */
function writersLocks(attempt: number): string {
  if (attempt % 2 === 0) return `SELECT ${WRITERS_LOCK}; LOCK records IN ROW EXCLUSIVE MODE NOWAIT`;
  // Whoever holds the writers' lock by then has not written to the table, and so is not plain SQL.
  return `LOCK records IN EXCLUSIVE MODE; SELECT ${WRITERS_LOCK}`;
}

interface ConnectionOptions extends DriverOptions {
  parameters: ConnectionParameters;
  listener?: ChangeListener;
}

/** A session from the moment that it starts to open. */
interface Opening {
  session: Promise<Session>;
  abort: AbortController;
}

class PostgresConnection implements Connection {
  readonly #label: string;
  readonly #options: ConnectionOptions;
  #opening?: Opening;
  #inTransaction = false;
  #closed = false;

  constructor(label: string, options: ConnectionOptions) {
    this.#label = label;
    this.#options = options;
  }

  async begin(access: Access, attempt: number): Promise<void> {
    // A table that has just grown has no statistics, and the planner would read it whole for each batch of names.
    const settings = `SET LOCAL lock_timeout = ${attempt > 0 ? RETRY_WAIT_MS : this.#options.lockWaitMs};
      SET LOCAL enable_seqscan = off; SET LOCAL jit = off`;
    // The short timeout is for locks that cannot be foreseen, as of users' own triggers and foreign keys.
    const locks = access === "write"
      ? `${writersLocks(attempt)}; SET LOCAL lock_timeout = 10`
      : `SELECT ${WRITERS_LOCK}`;
    await this.execute(
      access === "read"
        // A snapshot from before a TRUNCATE sees an empty table, so the table's lock must come first.
        ? `BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; ${settings}; LOCK records IN ACCESS SHARE MODE`
        // An acknowledged write must be on disk. A stalled writer must not keep the lock from the other servers.
        : `BEGIN ISOLATION LEVEL READ COMMITTED; ${settings}; SET CONSTRAINTS ALL IMMEDIATE;
           SET LOCAL idle_in_transaction_session_timeout = ${LONG_WAIT_MS};
           SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off';
           ${locks}`,
    );
    this.#inTransaction = true;
  }

  async lockRows(ids: number[]): Promise<void> {
    await this.query(`SELECT 1 FROM records WHERE id IN (${placeholders(ids.length)}) FOR UPDATE NOWAIT`, ids);
  }

  async execute(sql: string, waitMs?: number): Promise<void> {
    await this.#send(sql, [], waitMs);
  }

  query<Row>(sql: string, parameters: Parameter[] = []): Promise<Row[]> {
    return this.#send(sql, parameters);
  }

  async *scan<Row>(sql: string, parameters: Parameter[] = []): AsyncIterable<Row[]> {
    await this.query(`DECLARE scan NO SCROLL CURSOR FOR ${sql}`, parameters);
    for (let rows; (rows = await this.#send<Row>(`FETCH ${SCAN_BATCH} FROM scan`, [], LONG_WAIT_MS)).length;) {
      yield rows;
    }
    await this.execute("CLOSE scan");
  }

  async commit(): Promise<void> {
    // A commit that notifies queues behind all others that do, which is no deadlock and must not time out.
    await this.execute("SET LOCAL lock_timeout = 0; COMMIT");
    this.#inTransaction = false;
  }

  async rollback(): Promise<void> {
    if (this.#opening) await this.execute("ROLLBACK").catch(() => this.#drop(this.#opening));
    this.#inTransaction = false;
  }

  close(): Promise<void> {
    this.#closed = true;
    return this.#drop(this.#opening);
  }

  async #send<Row>(sql: string, parameters: Parameter[], waitMs = 0): Promise<Row[]> {
    let opening = this.#opening;
    let timer;
    try {
      if (this.#closed || this.#inTransaction && !opening) throw new Error("the connection was closed");
      opening = this.#opening ??= this.#open();
      const session = await opening.session;
      const limit = Math.max(waitMs, this.#options.lockWaitMs);
      const silence = new Promise<never>((_, reject) => {
        // In two steps, so that a reply that came while this thread was busy is read before it is given up.
        const giveUp = () => reject(new Error(`no reply within ${(limit + REPLY_GRACE_MS) / 1000} s`));
        timer = setTimeout(() => timer = setTimeout(giveUp, REPLY_GRACE_MS), limit);
      });
      let count = 0;
      const numbered = parameters.length ? sql.replaceAll("?", () => `$${++count}`) : sql;
      const reply = session.sql.unsafe(numbered, parameters);
      return await Promise.race([reply, silence]) as unknown as Row[];
    } catch (error) {
      // A statement that the server refused leaves the connection sound.
      if (!(error instanceof postgres.PostgresError && error.severity === "ERROR")) await this.#drop(opening);
      else if (error.code === LOCK_NOT_AVAILABLE) throw new LockedError(this.#label, this.#options.lockWaitMs);
      throw new StoreUnavailableError(`cannot use the database ${this.#label}: ${reasonOf(error)}`);
    } finally {
      clearTimeout(timer);
    }
  }

  #open(): Opening {
    const { parameters, listener, lookup, lockWaitMs } = this.#options;
    const abort = new AbortController();
    const session = openSession(parameters, {
      timeoutMs: lockWaitMs + REPLY_GRACE_MS,
      lookup,
      signal: abort.signal,
      listensTo: listener && NOTIFY_CHANNEL,
      onNotify: () => listener?.changed(),
      onClose: () => this.#drop(opening),
    });
    const opening: Opening = { session, abort };
    return opening;
  }

  async #drop(opening: Opening | undefined): Promise<void> {
    if (!opening || opening !== this.#opening) return;
    this.#opening = undefined;
    this.#options.listener?.lost();
    opening.abort.abort(new Error("the connection was closed"));
    await opening.session.then((session) => session.end(), () => {});
  }
}
