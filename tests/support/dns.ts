// A scripted upstream and a client, on real loopback sockets. Records are written as zone text.
import { parseRecordLine } from "../../lib/local/mod.ts";
import { FrameReader, FrameWriter } from "../../lib/net/streams/frames.ts";
import { Packet } from "../../lib/net/packet.ts";
import { decodeMessage, encodeMessage, Flag, MessageView, printRecord, Rcode, Type } from "../../lib/wire/mod.ts";

export const SOA = "example. 300 SOA ns.example. admin.example. 1 3600 600 86400 300";

export const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** Waits until the condition gives something, and returns that. A function as `what` is called on failure. */
export async function eventually(condition, what = String(condition), seconds = 20) {
  for (const deadline = Date.now() + seconds * 1000; Date.now() < deadline; await sleep(25)) {
    const result = await condition();
    if (result) return result;
  }
  throw new Error(`not within ${seconds} s: ${typeof what === "function" ? what() : what}`);
}

export function queryBytes(name, type = "A", more = {}) {
  const id = Math.floor(Math.random() * 0x10000);
  return encodeMessage({ id, flags: Flag.RD, questions: [{ name, type }], ...more });
}

/** A response to a decoded query. */
export function replyTo(query, { answers = [], authorities = [], additionals = [], flags = 0, ...more } = {}) {
  const records = (lines) => lines.map((line) => typeof line === "string" ? parseRecordLine(line) : line);
  return encodeMessage({
    id: query.id,
    flags: Flag.QR | Flag.RA | query.flags & Flag.RD | flags,
    questions: query.questions,
    answers: records(answers),
    authorities: records(authorities),
    additionals: records(additionals),
    edns: query.edns && { dnssecOk: query.edns.dnssecOk },
    ...more,
  });
}

/** A script that gives every name one address. */
export function address(ip = "198.51.100.1", ttl = 300) {
  return (query) => {
    const [{ name, type }] = query.questions;
    return replyTo(query, type === "A" ? { answers: [`${name} ${ttl} A ${ip}`] } : { authorities: [SOA] });
  };
}

/** A decoded reply, with `status`, its `records` as text by section, the `values` of its answers, and its `bytes`. */
export function readReply(bytes) {
  const message = decodeMessage(bytes);
  const text = (section) =>
    new MessageView(bytes).records(section).filter(({ type }) => type !== Type.OPT)
      .map((record) => printRecord(record.toWire()).replace(/\s+/g, " ").replace(" IN ", " ")).toArray();
  const records = { answers: text("answer"), authorities: text("authority"), additionals: text("additional") };
  const values = records.answers.map((line) => line.split(" ").slice(3).join(" "));
  return {
    ...message,
    status: Object.keys(Rcode).find((name) => Rcode[name] === message.rcode),
    records,
    values,
    bytes,
  };
}

/** One datagram there and back. Gives nothing if no reply comes in time. */
export async function sendUdp(bytes, port, { host = "127.0.0.1", from, timeout = 8000 } = {}) {
  const socket = Deno.listenDatagram({
    transport: "udp",
    hostname: from ?? (host === "::1" ? host : "127.0.0.1"),
    port: 0,
  });
  const timer = setTimeout(() => socket.close(), timeout);
  try {
    await socket.send(bytes, { transport: "udp", hostname: host, port });
    const [reply, sender] = await socket.receive();
    socket.close();
    return sender.hostname === host ? reply : undefined;
  } catch (error) {
    if (error instanceof Deno.errors.BadResource || error instanceof Deno.errors.Interrupted) return undefined;
    throw error;
  } finally {
    clearTimeout(timer);
  }
}

export async function sendTcp(bytes, port, { host = "127.0.0.1" } = {}) {
  using connection = await Deno.connect({ hostname: host, port });
  const writer = new FrameWriter(connection);
  writer.add(bytes);
  await writer.flush();
  for await (const frame of framesOf(connection)) return frame;
}

export async function* framesOf(connection) {
  const [reader, packet] = [new FrameReader(connection), new Packet(65535)];
  while (reader.hasFrame || await reader.fill()) {
    if (!reader.hasFrame) continue;
    reader.take(packet);
    yield packet.message.slice();
  }
}

/** `options` are `tcp`, those of `sendUdp`, and fields of the query such as `flags` and `edns`. */
export async function ask(port, name, type = "A", { tcp, host, from, timeout, ...more } = {}) {
  const reply = await (tcp ? sendTcp : sendUdp)(queryBytes(name, type, more), port, { host, from, timeout });
  if (!reply) throw new Error(`no reply for ${name} ${type}`);
  return readReply(reply);
}

/**
 * Serves UDP and TCP on one port. Its `script` can be replaced, and gives for a decoded query the bytes of a reply, a
 * list of them, nothing for silence, or a promise of any of those.
 */
export function startUpstream(script = address(), { host = "127.0.0.1", port = 0 } = {}) {
  const { tcp, udp } = bindBoth(host, port);
  const connections = new Set();
  let isOpen = true;
  const upstream = {
    script,
    port: tcp.addr.port,
    address: `${host.includes(":") ? `[${host}]` : host}:${tcp.addr.port}`,
    seen: [],
    /** The queries whose name holds the text, each with its `transport` and source `port`. */
    asked: (text) => upstream.seen.filter(({ questions }) => questions[0].name.includes(text)),
    close() {
      if (isOpen) { for (const each of [tcp, udp, ...connections]) each.close(); }
      isOpen = false;
    },
    [Symbol.dispose]: () => upstream.close(),
  };
  const answer = async (bytes, seen, send) => {
    const query = { ...decodeMessage(bytes), ...seen };
    upstream.seen.push(query);
    for (const reply of [await upstream.script(query) ?? []].flat()) if (isOpen) await send(reply, query);
  };
  const untilClosed = (work) =>
    work().catch((error) => isOpen && !/reset|broken pipe/i.test(error) && Promise.reject(error));
  untilClosed(async () => {
    for (const buffer = new Uint8Array(4096);;) {
      const [bytes, peer] = await udp.receive(buffer);
      const send = (reply, query) =>
        udp.send(reply.length > (query.edns?.payloadSize ?? 512) ? replyTo(query, { flags: Flag.TC }) : reply, peer);
      untilClosed(() => answer(bytes, { transport: "udp", port: peer.port }, send));
    }
  });
  untilClosed(async () => {
    for await (const connection of tcp) {
      const writer = new FrameWriter(connection);
      const send = (reply) => (writer.add(reply), writer.flush());
      connections.add(connection);
      untilClosed(async () => {
        const seen = { transport: "tcp", port: connection.remoteAddr.port };
        for await (const bytes of framesOf(connection)) untilClosed(() => answer(bytes, seen, send));
      });
    }
  });
  return upstream;
}

function bindBoth(hostname, port) {
  for (;;) {
    const tcp = Deno.listen({ hostname, port });
    try {
      return { tcp, udp: Deno.listenDatagram({ transport: "udp", hostname, port: tcp.addr.port }) };
    } catch (error) {
      tcp.close();
      if (port !== 0) throw error;
    }
  }
}
