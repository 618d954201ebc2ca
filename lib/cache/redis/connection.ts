// The one file that knows the Redis client library.
import { isIP } from "node:net";
import { reasonOf, UserError } from "../../base/fault.ts";
import { type HostLookup, lookupOption } from "../../base/host_lookup.ts";
import { redactUrl } from "../../base/secrets.ts";

const DEFAULT_PORT = 6379;

export interface RedisAddress {
  /** For logs and errors: it holds no secret. */
  label: string;
  host: string;
  port: number;
  isEncrypted: boolean;
  database: number;
  username?: string;
  password?: string;
}

export type RedisCommand = readonly (string | Uint8Array)[];

/** One connection, which is never reopened. */
export interface RedisConnection {
  connect(): Promise<void>;
  subscribe(channel: string, onMessage: () => void): Promise<void>;
  /** Strings in the reply come as bytes. */
  send(command: RedisCommand): Promise<unknown>;
  /** Rejects whatever is waiting. */
  destroy(): void;
}

export type Connector = (onError: (error: unknown) => void) => RedisConnection;

export function parseRedisUrl(text: string): RedisAddress {
  const url = URL.parse(text);
  const database = /^\/?(\d{0,5})$/.exec(url?.pathname ?? "");
  const login = url && decodeAll([url.username, url.password]);
  if (!url?.hostname || !/^(redis|valkey)s?:$/.test(url.protocol) || url.search || url.hash || !database || !login) {
    throw new UserError(
      `"${redactUrl(text)}" is not a Redis URL: write redis://[USER:PASSWORD@]HOST[:PORT][/DATABASE], ` +
        "with signs such as / ? # % in the password percent-encoded",
    );
  }
  const port = Number(url.port || DEFAULT_PORT);
  // A lone word before the "@" is the password, as it is to redis-cli.
  const [username, password] = login[1] ? login : ["", login[0]];
  return {
    label: `${url.protocol}//${url.hostname}:${port}${url.pathname}`,
    host: url.hostname.replace(/^\[|\]$/g, ""),
    port,
    isEncrypted: /^(redis|valkey)s:$/.test(url.protocol),
    database: Number(database[1]),
    username: username || undefined,
    password: password || undefined,
  };
}

function decodeAll(parts: string[]): string[] | undefined {
  try {
    return parts.map(decodeURIComponent);
  } catch {
    return undefined;
  }
}

/** A server that does not know a command repeats its arguments, and those of the greeting hold the password. */
export function safeReason(error: unknown, { password }: RedisAddress): string {
  // A host with several addresses fails with an error for each, and no message of its own.
  const reason = reasonOf(error instanceof AggregateError ? error.errors[0] : error).replace(/,? with args .*/s, "");
  return (password ? reason.replaceAll(password, "***") : reason).slice(0, 300);
}

/** Loads the library, and returns the way to make connections. `roots` are trusted beside the usual authorities. */
export async function loadRedisClient(
  { host, port, isEncrypted, database, username, password }: RedisAddress,
  { roots, lookup }: { roots: readonly string[]; lookup?: HostLookup },
): Promise<Connector> {
  // In a bundle, a CommonJS package that is loaded lazily has only its default export.
  const [{ default: { createClient, RESP_TYPES } }, { Buffer }] = await Promise.all([
    import("@redis/client"),
    import("node:buffer"),
  ]);
  const tls = { tls: true as const, rejectUnauthorized: true, servername: isIP(host) ? undefined : host };
  const newClient = (signal: AbortSignal, ca?: string[]) =>
    createClient({
      socket: {
        host,
        port,
        reconnectStrategy: false,
        signal,
        ...lookupOption(lookup),
        ...isEncrypted && { ...tls, ca },
      },
      username,
      password,
      database,
      // RESP3 lets one connection both subscribe and ask.
      RESP: 3,
      disableOfflineQueue: true,
      disableClientInfo: true,
      // These would read the environment, and let the server send us to another address.
      maintNotifications: "disabled",
      // The library's own time limit costs a timer for each command.
      commandOptions: { timeout: undefined, typeMapping: { [RESP_TYPES.BLOB_STRING]: Buffer } },
    }).on("error", () => {});
  const toArgument = (part: string | Uint8Array) =>
    typeof part === "string" ? part : Buffer.from(part.buffer, part.byteOffset, part.length);

  return (onError) => {
    const abort = new AbortController();
    let client = newClient(abort.signal, roots.length > 0 ? [...roots] : undefined);
    return {
      async connect() {
        await client.connect().catch((error: unknown) => {
          if (roots.length === 0 || !isAboutCertificate(error) || abort.signal.aborted) throw error;
          // `ca` replaces the usual authorities, and listing those takes --allow-sys. So they get a try of their own.
          client = newClient(abort.signal);
          return client.connect().catch((second: unknown) =>
            Promise.reject(isAboutCertificate(second) ? error : second)
          );
        });
        client.on("error", onError);
      },
      subscribe: (channel, onMessage) => client.subscribe(channel, onMessage),
      send: (command) => client.sendCommand(command.map(toArgument)),
      destroy() {
        if (client.isOpen) client.destroy();
        abort.abort();
      },
    };
  };
}

function isAboutCertificate(error: unknown): boolean {
  return /certificate/i.test(reasonOf(error));
}
