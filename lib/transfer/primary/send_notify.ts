// One NOTIFY over UDP, and the wait for its reply.

import type { Clock } from "../../base/clock.ts";
import { UserError } from "../../base/fault.ts";
import type { Peer } from "../../config/values/authority.ts";
import type { Listen } from "../../config/values/endpoints.ts";
import { isLoopbackHost, isWildcardHost } from "../../config/values/network.ts";
import type { TsigKey } from "../../dnssec/tsig/keys.ts";
import { closeQuietly } from "../../net/streams/frames.ts";
import { getU16 } from "../../wire/bytes.ts";
import { Opcode } from "../../wire/codes.ts";
import { HEADER_SIZE, ID_AT } from "../../wire/header.ts";
import type { WireName } from "../../wire/name.ts";
import { Type } from "../../wire/records/types.ts";
import { printName } from "../../wire/text/names.ts";
import { PeerQuery } from "../messages/peer_query.ts";

const TIMEOUT_MS = 2000;

export interface NotifyParts {
  clock: Clock;
  key: TsigKey | undefined;
  listen: readonly Listen[];
  signal: AbortSignal;
}

/** Resolves to the reply's rcode. The message has no SOA, since the secondary may be in any view. */
export async function sendNotify(
  zone: WireName,
  to: Peer,
  { clock, key, listen, signal }: NotifyParts,
): Promise<number> {
  if (to.key && !key) throw new UserError(`there is no key ${printName(to.key)}`);
  const query = new PeerQuery({ zone, type: Type.SOA, opcode: Opcode.NOTIFY }, key, clock);
  const socket = openSocket(to, listen);
  const close = () => closeQuietly(socket);
  const cancelTimer = clock.after(TIMEOUT_MS, close);
  signal.addEventListener("abort", close);
  try {
    await socket.send(query.bytes, { transport: "udp", hostname: to.host, port: to.port });
    for (const buffer = new Uint8Array(4096);;) {
      const [reply] = await socket.receive(buffer);
      if (reply.length >= HEADER_SIZE && getU16(reply, ID_AT) === getU16(query.bytes, ID_AT)) return query.check(reply);
    }
  } catch (error) {
    const isClosed = error instanceof Deno.errors.BadResource || error instanceof Deno.errors.Interrupted;
    throw isClosed ? new UserError("it does not answer") : error;
  } finally {
    signal.removeEventListener("abort", close);
    cancelTimer();
    close();
  }
}

/** A secondary heeds only its primary's address. Where we listen on just one that can reach it, that must be the one. */
function openSocket({ host }: Peer, listen: readonly Listen[]): Deno.DatagramConn {
  const isIpv6 = (address: string) => address.includes(":");
  const bind = (hostname: string) => Deno.listenDatagram({ transport: "udp", hostname, port: 0 });
  const any = isIpv6(host) ? "::" : "0.0.0.0";
  const own = new Set(
    listen.filter(({ protocol }) => protocol === "dns").map((each) => each.host).filter((each) =>
      isWildcardHost(each) || isIpv6(each) === isIpv6(host) && isLoopbackHost(each) === isLoopbackHost(host)
    ),
  );
  const [only] = own;
  if (own.size !== 1 || isWildcardHost(only)) return bind(any);
  try {
    return bind(only);
  } catch {
    return bind(any); // `--allow-net` permits no other.
  }
}
