// A client for each transport, for the answers that are checked in full. Each asks one query at a time.
import { Buffer } from "node:buffer";
import { SAFE_UDP_SIZE } from "../../lib/wire/edns.ts";
import { decodeMessage, encodeMessage, Flag, type Message, type Question } from "../../lib/wire/mod.ts";
import { randomBelow } from "./names.ts";

export const LOOPBACK = "127.0.0.1";
export type Transport = "udp" | "tcp" | "tls" | "https" | "quic";

export interface Target {
  port: number;
  caCerts?: string[];
  /** For UDP, another loopback address. */
  address?: string;
  /** For UDP, which otherwise sends each query once. */
  resendMs?: number;
  timeoutMs?: number;
}

interface Link {
  exchange(query: Uint8Array): Promise<Uint8Array>;
  close(): void;
}

const framed = (message: Uint8Array) => Buffer.concat([Uint8Array.of(message.length >> 8, message.length), message]);

function datagramLink({ port, resendMs, address = LOOPBACK }: Target): Link {
  const socket = Deno.listenDatagram({ transport: "udp", hostname: LOOPBACK, port: 0 });
  const buffer = new Uint8Array(4096);
  return {
    close: () => socket.close(),
    async exchange(query) {
      const send = () => socket.send(query, { transport: "udp", hostname: address, port }).catch(() => {});
      const timer = resendMs ? setInterval(send, resendMs) : undefined;
      try {
        await send();
        return (await socket.receive(buffer))[0];
      } finally {
        clearInterval(timer);
      }
    },
  };
}

function streamLink(socket: Deno.Conn): Link {
  async function read(size: number): Promise<Buffer> {
    const bytes = Buffer.alloc(size);
    for (let at = 0; at < size;) {
      const count = await socket.read(bytes.subarray(at));
      if (count === null) throw new Error("the server closed the connection");
      at += count;
    }
    return bytes;
  }
  return {
    close: () => socket.close(),
    async exchange(query) {
      const frame = framed(query);
      for (let at = 0; at < frame.length;) at += await socket.write(frame.subarray(at));
      return read((await read(2)).readUInt16BE());
    },
  };
}

function httpsLink({ port, caCerts }: Target): Link {
  const client = Deno.createHttpClient({ caCerts });
  const request = { client, method: "POST", headers: { "content-type": "application/dns-message" } };
  return {
    close: () => client.close(),
    exchange: async (query) =>
      (await fetch(`https://${LOOPBACK}:${port}/dns-query`, { ...request, body: new Uint8Array(query) })).bytes(),
  };
}

async function quicLink({ port, caCerts }: Target): Promise<Link> {
  const endpoint = new Deno.QuicEndpoint({ hostname: LOOPBACK, port: 0 });
  const connection = await Deno.connectQuic({ endpoint, hostname: LOOPBACK, port, caCerts, alpnProtocols: ["doq"] });
  connection.closed.catch(() => {});
  return {
    close: () => endpoint.close(),
    async exchange(query) {
      const { readable, writable } = await connection.createBidirectionalStream({ waitUntilAvailable: true });
      const writer = writable.getWriter();
      await writer.write(framed(query));
      await writer.close();
      return Buffer.concat(await Array.fromAsync(readable)).subarray(2);
    },
  };
}

const LINKS: Record<Transport, (target: Target) => Link | Promise<Link>> = {
  udp: datagramLink,
  tcp: async ({ port }) => streamLink(await Deno.connect({ hostname: LOOPBACK, port })),
  tls: async ({ port, caCerts }) => streamLink(await Deno.connectTls({ hostname: LOOPBACK, port, caCerts })),
  https: httpsLink,
  quic: quicLink,
};

/** Connects when first asked, and again after `close` or a failure. */
export class Client {
  #link?: Link;

  constructor(readonly transport: Transport, readonly target: Target) {}

  /** Rejects if no proper reply comes in time. */
  async ask(question: Question, { dnssecOk }: { dnssecOk?: boolean } = {}): Promise<Message> {
    const id = this.transport === "quic" ? 0 : randomBelow(65536); // RFC 9250 §4.2.1
    const late = Promise.withResolvers<never>();
    const timer = setTimeout(() => late.reject(new Error("no reply in time")), this.target.timeoutMs ?? 6000);
    try {
      this.#link ??= await Promise.race([LINKS[this.transport](this.target), late.promise]);
      const edns = dnssecOk ? { payloadSize: SAFE_UDP_SIZE, version: 0, dnssecOk, options: [] } : undefined;
      const query = encodeMessage({ id, flags: Flag.RD, questions: [question], edns });
      const reply = decodeMessage(await Promise.race([this.#link.exchange(query), late.promise]));
      if (reply.id !== id) throw new Error("the reply has another query's ID");
      return reply;
    } catch (error) {
      this.close();
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }

  close(): void {
    this.#link?.close();
    this.#link = undefined;
  }

  [Symbol.dispose](): void {
    this.close();
  }
}
