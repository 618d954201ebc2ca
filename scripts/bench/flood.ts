// A load generator that moves 64 datagrams a system call, since one core of dnsperf cannot keep a fast server busy.
// It takes a `Flood` as JSON, and prints a `FloodOutcome`.
import { Batch } from "../../lib/net/udp/batched/batch.ts";
import { Libc } from "../../lib/net/udp/batched/libc.ts";
import { connectSocket, socketAddress } from "../../lib/net/udp/batched/sockets.ts";
import type { Packet } from "../../lib/net/packet.ts";
import { SAFE_UDP_SIZE } from "../../lib/wire/edns.ts";
import { FLAGS_AT, HEADER_SIZE, ID_AT, RCODE_MASK } from "../../lib/wire/header.ts";
import { encodeMessage, Flag } from "../../lib/wire/mod.ts";

export interface Flood {
  port: number;
  /** A file in dnsperf's format, with the type A. */
  path: string;
  rcode: number;
  seconds: number;
  window: number;
  isOnce: boolean;
  dnssecOk?: boolean;
}

export interface FloodOutcome {
  sent: number;
  good: number;
  wrong: number;
  seconds: number;
  /** Of some queries, evenly spread. */
  latenciesUs: number[];
}

const SOCKETS = 8;
const LOST_AFTER_MS = 1000;
const TIMED_EVERY = 16;
const POLLIN = 1;

const { port, path, rcode, seconds, window, isOnce, dnssecOk = false }: Flood = JSON.parse(Deno.args[0]);
const libc = new Libc();
const { poll } = Deno.dlopen("libc.so.6", { poll: { parameters: ["buffer", "u32", "i32"], result: "i32" } }).symbols;
const server = socketAddress(libc, { host: "127.0.0.1", port });
const sockets = Array.from({ length: SOCKETS }, () => connectSocket(libc, server));
/** A `struct pollfd` for each. The kernel puts what is ready in the upper half of the second word. */
const polled = Int32Array.from(sockets.flatMap((socket) => [socket, POLLIN]));
const [outbox, inbox] = [0, 1].map(() => new Batch(libc, 512));
const edns = { payloadSize: SAFE_UDP_SIZE, version: 0, dnssecOk, options: [] };
const queries = Deno.readTextFileSync(path).trimEnd().split("\n").map((line) =>
  encodeMessage({ id: 0, flags: Flag.RD, questions: [{ name: line.split(" ")[0], type: "A" }], edns })
);

// By ID. A query's ID is the low bits of its number.
const waiting = new Int32Array(2 ** 16).fill(-1);
const sentAt = new Float64Array(2 ** 16);
const outcome: FloodOutcome = { sent: 0, good: 0, wrong: 0, seconds: 0, latenciesUs: [] };

function ask(socket: number, wanted: number, now: number): void {
  const count = isOnce ? Math.min(wanted, queries.length - outcome.sent) : wanted;
  for (let slot = 0; slot < count; slot++) {
    const id = outcome.sent & 0xffff;
    waiting[id] = outcome.sent++ % queries.length;
    sentAt[id] = now;
    outbox.packets[slot].load(queries[waiting[id]]).view.setUint16(ID_AT, id);
  }
  outbox.send(socket, count);
}

/** Returns whether a query was waiting for this reply. */
function take({ bytes, view }: Packet, now: number): boolean {
  const id = view.getUint16(ID_AT);
  if (waiting[id] < 0) return false;
  const query = queries[waiting[id]];
  waiting[id] = -1;
  let isRight = (view.getUint16(FLAGS_AT) & (Flag.QR | RCODE_MASK)) === (Flag.QR | rcode);
  for (let at = HEADER_SIZE; query[at] !== 0; at++) isRight &&= bytes[at] === query[at];
  if (isRight) outcome.good++;
  else outcome.wrong++;
  if (id % TIMED_EVERY === 0) outcome.latenciesUs.push(Math.round((now - sentAt[id]) * 1000));
  return true;
}

const start = performance.now();
for (const socket of sockets) ask(socket, Math.round(window / SOCKETS), start);
while (outcome.good + outcome.wrong < outcome.sent && poll(polled, SOCKETS, LOST_AFTER_MS) !== 0) {
  for (let index = 0; index < SOCKETS; index++) {
    const received = polled[index * 2 + 1] >> 16 ? inbox.receive(sockets[index]) : 0;
    if (received <= 0) continue;
    const now = performance.now();
    let answered = 0;
    for (let slot = 0; slot < received; slot++) if (take(inbox.packets[slot], now)) answered++;
    outcome.seconds = (now - start) / 1000;
    if (outcome.seconds < seconds) ask(sockets[index], answered, now);
  }
}
console.log(JSON.stringify(outcome));
