// Reaching a host: its addresses in turn, TCP, and TLS. Only addresses are dialled, so no resolver or proxy has a say.
import type { Clock } from "../../base/clock.ts";
import type { Endpoint } from "../../config/values/endpoints.ts";
import { isIpText } from "../../config/values/network.ts";
import { closeQuietly } from "../../net/streams/frames.ts";
import type { Connection } from "./connection.ts";

/** The next address is tried beside one that has had this long (RFC 8305 §5). */
const HEAD_START_MS = 250;
const MAX_ADDRESSES = 16;

export interface DialParts {
  clock: Clock;
  /** The addresses of a host name. Rejects with the reason where there are none. */
  addressesOf(host: string): Promise<string[]>;
}

/** Connects to one IP address. */
export type Dial<Opened = Connection> = (peer: Endpoint, signal: AbortSignal) => Promise<Opened>;

/** What a certificate is checked against. */
export interface Trust {
  serverName: string;
  roots: readonly string[];
}

/** Gives the first of a host's addresses to connect. If none does, the first one's failure is the reason. */
export function connectInTurn<Opened extends { close(): void }>(
  { host, port }: Endpoint,
  dial: Dial<Opened>,
  parts: DialParts,
): (signal: AbortSignal) => Promise<Opened> {
  return async (signal) => {
    const { promise, resolve, reject } = Promise.withResolvers<Opened>();
    const attempts = new Set<AbortController>();
    const failures: unknown[] = [];
    let isOver = false;
    let stopTimer = () => {};

    const finish = () => {
      isOver = true;
      stopTimer();
      for (const attempt of attempts) attempt.abort();
    };
    const tryNext = async (addresses: string[]) => {
      stopTimer();
      const index = failures.length;
      if (isOver || index === addresses.length) return;
      failures.push(undefined);
      stopTimer = parts.clock.after(HEAD_START_MS, () => tryNext(addresses));
      const attempt = new AbortController();
      attempts.add(attempt);
      try {
        const connection = await dial({ host: addresses[index], port }, attempt.signal);
        attempts.delete(attempt);
        if (isOver) return connection.close();
        finish();
        resolve(connection);
      } catch (error) {
        attempts.delete(attempt);
        failures[index] = error;
        tryNext(addresses);
        if (attempts.size === 0) reject(failures[0]);
      }
    };

    signal.addEventListener("abort", () => {
      finish();
      reject(signal.reason);
    });
    Promise.try(() => isIpText(host) ? [host] : parts.addressesOf(host)).then((addresses) => {
      if (addresses.length === 0) throw new Error(`${host} has no address`);
      return tryNext(addresses.slice(0, MAX_ADDRESSES));
    }).catch(reject);
    return await promise;
  };
}

export async function dialTcp({ host, port }: Endpoint, signal: AbortSignal): Promise<Deno.TcpConn> {
  const socket = await Deno.connect({ hostname: host, port, signal });
  socket.setNoDelay(true);
  return socket;
}

/** Resolves once the certificate has been verified, with the protocol that the server chose, if it chose one. */
export async function dialTls(
  peer: Endpoint,
  signal: AbortSignal,
  { serverName, roots, protocols }: Trust & { protocols: string[] },
): Promise<{ socket: Deno.TlsConn; protocol: string | null }> {
  const plain = await dialTcp(peer, signal);
  let socket: Deno.TlsConn | undefined;
  const close = () => closeQuietly(socket ?? plain);
  signal.addEventListener("abort", close);
  try {
    socket = await Deno.startTls(plain, { hostname: serverName, caCerts: [...roots], alpnProtocols: protocols });
    signal.throwIfAborted();
    return { socket, protocol: (await socket.handshake()).alpnProtocol };
  } catch (error) {
    close();
    throw error;
  } finally {
    signal.removeEventListener("abort", close);
  }
}
