// What a secondary asks of one primary. Each request has a TCP connection of its own.

import type { Clock } from "../../base/clock.ts";
import { UserError } from "../../base/fault.ts";
import type { Peer } from "../../config/values/authority.ts";
import type { TsigKey } from "../../dnssec/tsig/keys.ts";
import { Packet } from "../../net/packet.ts";
import { type ByteStream, closeQuietly, FrameReader, FrameWriter } from "../../net/streams/frames.ts";
import { getU16 } from "../../wire/bytes.ts";
import { Flag, nameOfCode, Rcode } from "../../wire/codes.ts";
import { WireError } from "../../wire/errors.ts";
import { FLAGS_AT, MAX_MESSAGE_SIZE } from "../../wire/header.ts";
import { sameName, type WireName } from "../../wire/name.ts";
import { serialOf } from "../../wire/records/soa.ts";
import { printType, Type } from "../../wire/records/types.ts";
import { printName } from "../../wire/text/names.ts";
import { type Asked, PeerQuery } from "../messages/peer_query.ts";
import { forEachAnswer } from "../messages/reader.ts";
import { type Copy, slicer } from "./copy.ts";
import { type Expected, IncomingTransfer } from "./incoming.ts";

export const LIMITS = {
  /** For the connection and the reply to an SOA query. */
  queryMs: 5000,
  /** For each message of a transfer, and for them all. */
  stallMs: 30_000,
  transferMs: 3600_000,
  bytes: 1024 ** 3,
};

export interface ClientParts {
  clock: Clock;
  key: TsigKey | undefined;
  signal: AbortSignal;
  dial?(primary: Peer, signal: AbortSignal): Promise<ByteStream>;
  limits?: typeof LIMITS;
}

export interface Received {
  copy: Copy;
  kind: IncomingTransfer["kind"];
}

function dialTcp({ host, port }: Peer, signal: AbortSignal): Promise<ByteStream> {
  return Deno.connect({ hostname: host, port, signal });
}

export class PrimaryClient {
  readonly #zone: WireName;
  readonly #primary: Peer;
  readonly #parts: ClientParts;

  constructor(zone: WireName, primary: Peer, parts: ClientParts) {
    if (primary.key && !parts.key) throw new UserError(`there is no key ${printName(primary.key)}`);
    this.#zone = zone;
    this.#primary = primary;
    this.#parts = parts;
  }

  async serial(): Promise<number> {
    let serial: number | undefined;
    await this.#exchange({ type: Type.SOA }, (message) => {
      if (!(getU16(message, FLAGS_AT) & Flag.AA)) return true;
      forEachAnswer(message, ({ name, type, rdata }) => {
        if (type === Type.SOA && sameName(name, this.#zone)) serial = serialOf(rdata);
      });
      return true;
    });
    if (serial === undefined) throw new WireError("it is not a server of the zone");
    return serial;
  }

  /** Asks for an IXFR if there is a `base`, and else for an AXFR. */
  async transfer(expected: Omit<Expected, "origin">): Promise<Received> {
    const incoming = new IncomingTransfer({ ...expected, origin: this.#zone });
    const soa = expected.base?.soa;
    await this.#exchange({ type: soa ? Type.IXFR : Type.AXFR, soa }, (message) => incoming.take(message));
    return { copy: await incoming.finish(this.#parts.clock), kind: incoming.kind };
  }

  /** `take` tells whether a message was the last. */
  async #exchange(asked: Omit<Asked, "zone">, take: (message: Uint8Array) => boolean): Promise<void> {
    const { clock, key, dial = dialTcp, limits = LIMITS, signal: closing } = this.#parts;
    const ending = new AbortController();
    const { signal } = ending;
    const stop = () => ending.abort(closing.reason);
    const limit = (ms: number, what: string) =>
      clock.after(ms, () => ending.abort(new UserError(`${what} within ${ms / 1000} s`)));
    closing.throwIfAborted();
    closing.addEventListener("abort", stop);
    const cancelWhole = limit(limits.transferMs, "the transfer does not end");
    let cancelWait = limit(limits.queryMs, "it does not answer");
    try {
      const stream = await dial(this.#primary, signal);
      if (signal.aborted) closeQuietly(stream);
      signal.addEventListener("abort", () => closeQuietly(stream));
      const query = new PeerQuery({ ...asked, zone: this.#zone }, key, clock);
      const [writer, pause] = [new FrameWriter(stream), slicer(clock)];
      const awaitNext = () => {
        cancelWait();
        cancelWait = limit(limits.stallMs, "it sends nothing more");
      };
      if (asked.type !== Type.SOA) awaitNext();
      writer.add(query.bytes);
      await writer.flush();
      for await (const message of messagesOf(stream, limits.bytes)) {
        const rcode = query.check(message);
        if (rcode !== Rcode.NOERROR) throw new WireError(refusalOf(asked.type, rcode));
        if (take(message)) return query.finish();
        awaitNext();
        await pause();
      }
      throw new WireError("it closed the connection before the end of its reply");
    } catch (error) {
      throw signal.aborted ? signal.reason : error;
    } finally {
      closing.removeEventListener("abort", stop);
      cancelWhole();
      cancelWait();
      ending.abort();
    }
  }
}

/** Each is valid until the next is asked for. */
async function* messagesOf(stream: ByteStream, mostBytes: number): AsyncGenerator<Uint8Array> {
  const [reader, packet] = [new FrameReader(stream), new Packet(MAX_MESSAGE_SIZE)];
  for (let bytes = 0; reader.hasFrame || await reader.fill();) {
    if (!reader.hasFrame) continue;
    reader.take(packet);
    if ((bytes += packet.length) > mostBytes) throw new WireError(`the transfer is over ${mostBytes} bytes`);
    yield packet.message;
  }
}

function refusalOf(type: number, rcode: number): string {
  const mayLackPermission = type !== Type.SOA && (rcode === Rcode.REFUSED || rcode === Rcode.NOTAUTH);
  const remedy = mayLackPermission ? ": check that it has the zone, and allows this address or key to transfer it" : "";
  return `it answers ${printType(type)} with ${nameOfCode(Rcode, rcode)}${remedy}`;
}
