// Logging in, in libpq's order: each host, each of its addresses, and with and without TLS as `sslmode` allows.
import { isIP, type Socket } from "node:net";
import postgres from "postgres";
import { reasonOf } from "../../base/fault.ts";
import type { HostLookup } from "../../base/host_lookup.ts";
import { type ConnectionParameters, type Host, isSocketFolder, SOCKET_FOLDERS } from "./parameters.ts";
import { type Encryption, openSocket, TlsError } from "./socket.ts";
import { storedPassword } from "./user_files.ts";

const ENCRYPTIONS: Record<string, Encryption[]> = {
  disable: ["none"],
  allow: ["none", "offered"],
  prefer: ["offered", "none"],
};
const CANNOT_CONNECT_NOW = "57P03";
/** libpq's least `connect_timeout`. */
const SHORTEST_TIMEOUT_SECS = 2;
const KEEPALIVE_SECS = 60;

/** One physical connection. It is reserved, so that the client never carries on a transaction over another. */
export interface Session {
  sql: postgres.ReservedSql;
  end(): Promise<void>;
}

export interface SessionOptions {
  /** For each address, unless `connect_timeout` is set. */
  timeoutMs: number;
  lookup?: HostLookup;
  /** Gives up opening. */
  signal: AbortSignal;
  listensTo?: string;
  onNotify(): void;
  onClose(): void;
}

/** A server has turned us down, after which libpq tries no other. */
class Refusal extends Error {}

/** Rejects with the reason for each address that was tried. */
export async function openSession(parameters: ConnectionParameters, options: SessionOptions): Promise<Session> {
  const { target_session_attrs: target, load_balance_hosts: balance } = parameters.keywords;
  const inOrder = <Item>(items: Item[]) => balance === "random" ? shuffled(items) : items;
  const reasons = new Set<string>();
  const note = (error: unknown) => {
    reasons.add(reasonOf(error instanceof AggregateError ? error.errors[0] : error));
    if (error instanceof Refusal || options.signal.aborted) throw new Error([...reasons].join("; "));
  };
  for (const wanted of target === "prefer-standby" ? ["standby", "any"] : [target]) {
    for (const host of inOrder(parameters.hosts)) {
      for (const address of inOrder(await addressesOf(host, options.lookup).catch(note) ?? [])) {
        const session = await tryAddress(parameters, { ...host, address }, { ...options, wanted }).catch(note);
        if (session) return session;
      }
    }
  }
  throw new Error([...reasons].join("; "));
}

function shuffled<Item>(items: Item[]): Item[] {
  return items.map((item) => ({ item, rank: Math.random() })).sort((a, b) => a.rank - b.rank).map(({ item }) => item);
}

function addressesOf({ name, address }: Host, lookup?: HostLookup): Promise<string[]> {
  return address || !lookup || isIP(name) || isSocketFolder(name) ? Promise.resolve([address || name]) : lookup(name);
}

async function tryAddress(
  parameters: ConnectionParameters,
  host: Host,
  options: SessionOptions & { wanted: string },
): Promise<Session> {
  const { sslmode, connect_timeout: timeout } = parameters.keywords;
  const limitMs = Number(timeout) > 0 ? Math.max(Number(timeout), SHORTEST_TIMEOUT_SECS) * 1000 : options.timeoutMs;
  const reasons = new Set<string>();
  for (const encryption of isSocketFolder(host.address) ? ["none" as const] : ENCRYPTIONS[sslmode] ?? ["required"]) {
    const attempt = new AbortController();
    const { signal } = attempt;
    const aborted = new Promise<never>((_, reject) => signal.addEventListener("abort", () => reject(signal.reason)));
    const cancel = () => attempt.abort(options.signal.reason);
    const timer = setTimeout(() => attempt.abort(new Error(`no reply within ${limitMs / 1000} s`)), limitMs);
    options.signal.addEventListener("abort", cancel);
    let socket: Socket | undefined;
    try {
      options.signal.throwIfAborted();
      socket = await Promise.race([aborted, openSocket(parameters, host, { encryption, signal })]);
      return await Promise.race([aborted, logIn(parameters, host, { ...options, socket, signal })]);
    } catch (error) {
      attempt.abort();
      const isRefusal = error instanceof postgres.PostgresError && error.code !== CANNOT_CONNECT_NOW;
      if (!isRefusal && !(error instanceof TlsError) && reasons.size === 0) throw error;
      reasons.add(reasonOf(error));
      if (encryption === "offered" && socket && !("encrypted" in socket)) break;
    } finally {
      clearTimeout(timer);
      options.signal.removeEventListener("abort", cancel);
    }
  }
  throw new Refusal([...reasons].join("; "));
}

async function logIn(
  { keywords, settings }: ConnectionParameters,
  host: Host,
  options: SessionOptions & { wanted: string; socket: Socket },
): Promise<Session> {
  const { user, dbname, passfile } = keywords;
  const sockets = [options.socket as postgres.SocketLike];
  let isOpen = false;
  const client = postgres({
    // Every option is given, since the library would fill the gaps from the variables by rules of its own.
    ...{ ssl: false, sslnegotiation: null, channel_binding: keywords.channel_binding as "prefer" },
    ...{ max: 1, max_lifetime: null, idle_timeout: null, connect_timeout: 0, backoff: () => 0, fetch_types: false },
    host: isSocketFolder(host.address) ? "localhost" : host.address,
    port: host.port,
    user,
    database: dbname,
    require_auth: keywords.require_auth,
    target_session_attrs: "primary",
    keep_alive: keywords.keepalives === "0" ? 0 : Math.max(Number(keywords.keepalives_idle), 0) || KEEPALIVE_SECS,
    socket: () => sockets.pop() ?? Promise.reject(new Error("the server hung up, or has too many clients")),
    password() {
      const name = SOCKET_FOLDERS.includes(host.name) ? ["localhost", host.name] : [host.name];
      const stored = () => name.map((each) => storedPassword(passfile, [each, `${host.port}`, dbname, user]));
      const password = keywords.password || stored().find(Boolean);
      if (password) return password;
      throw new Error("the server wants a password: give it in the URL, PGPASSWORD or ~/.pgpass");
    },
    connection: {
      application_name: keywords.application_name || keywords.fallback_application_name || "dnsd",
      ...keywords.options && { options: keywords.options },
    },
    // Row ids are checked to fit a number, and no log gets that far.
    types: { bigint: { to: 20, from: [20], parse: Number, serialize: String } },
    onnotice: () => {},
    onnotify: options.onNotify,
    onclose: () => isOpen && options.onClose(),
  });
  // The library has no word for "any", and would fail on that in the variable. The kind of server is checked below.
  client.options.target_session_attrs = undefined;
  const end = () => client.end({ timeout: 0 });
  options.signal.addEventListener("abort", end);
  const sql = await client.reserve();
  // These are not sent with the login, where PgBouncer refuses all but a few.
  for (const setting of settings) await sql.unsafe("SELECT set_config($1, $2, false)", setting);
  if (options.wanted !== "any") {
    const [{ kinds }] = await sql.unsafe(
      `SELECT CASE WHEN pg_is_in_recovery() THEN 'standby' ELSE 'primary' END ||
         CASE current_setting('transaction_read_only') WHEN 'on' THEN ' read-only' ELSE ' read-write' END AS kinds`,
    );
    if (!kinds.includes(options.wanted)) throw new Error(`${host.name}:${host.port} is not ${options.wanted}`);
  }
  if (options.listensTo) await sql.unsafe(`LISTEN ${options.listensTo}`).catch(ignoreOnStandby);
  isOpen = true;
  return { sql, end };
}

/** A standby refuses LISTEN as a write (SQLSTATE 25006), and is followed by polling alone. */
function ignoreOnStandby(error: unknown): void {
  if (!(error instanceof postgres.PostgresError && error.code === "25006")) throw error;
}
