// A listener on loopback with a small handler behind it.
import { readIdentity } from "../../lib/net/encrypted/certificates.ts";
import { Connections } from "../../lib/net/streams/connections.ts";
import { MAX_QUERY_SIZE } from "../../lib/net/handler.ts";
import { openListener } from "../../lib/net/listeners.ts";
import { Packet } from "../../lib/net/packet.ts";
import { allocateCounters, Count, Counters, CounterTotals } from "../../lib/observe/counters.ts";
import { SharedGauge } from "../../lib/observe/gauge.ts";
import { TRANSPORT_NAMES } from "../../lib/observe/labels.ts";
import { printAddress } from "../../lib/wire/address.ts";
import { decodeMessage, encodeMessage, Flag, Rcode } from "../../lib/wire/mod.ts";
import { makeCertificates } from "../support/certificates.ts";

export const BIG_SIZE = 60_000;
const PATIENCE_MS = 20_000;

export const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

export async function until(condition) {
  for (const deadline = Date.now() + PATIENCE_MS; !await condition(); await sleep(5)) {
    if (Date.now() > deadline) throw new Error(`never came true: ${condition}`);
  }
}

export function queryFor(name, fields = {}) {
  return encodeMessage({ id: 0, flags: Flag.RD, questions: [{ name, type: "A" }], ...fields });
}

/** Answers by the first label: `held` when released, `silent` never, `big` at length, and others at once. */
export class FakeHandler {
  /** Each query's transport and client. */
  seen = [];
  held = [];
  /** Fields of the reply, by first label. */
  canned = { big: { answers: [{ name: "big.", type: 65280, ttl: 60, data: new Uint8Array(BIG_SIZE) }] } };
  #isInRun = false;

  begin() {
    this.#isInRun = true;
  }

  end() {
    this.#isInRun = false;
  }

  handle(query, client, reply) {
    if (!this.#isInRun) throw new Error("a query was handled outside a run");
    this.seen.push(`${TRANSPORT_NAMES[client.transport]} ${printAddress(client.address)}`);
    const { id, questions } = decodeMessage(query.message);
    const [{ name }] = questions;
    const [label] = name.split(".");
    const answers = [{ name, type: "A", ttl: 60, data: { address: "10.0.0.1" } }];
    const fields = query.length > MAX_QUERY_SIZE ? { rcode: Rcode.FORMERR } : this.canned[label] ?? { answers };
    const bytes = encodeMessage({ id, flags: Flag.QR | Flag.RD | Flag.RA, questions, ...fields });
    if (label === "held") {
      return { sendTo: (recipient) => this.held.push(() => recipient.take(new Packet(bytes.length).load(bytes))) };
    }
    reply.load(bytes);
    return label !== "silent";
  }

  release() {
    for (const answer of this.held.splice(0)) answer();
  }
}

export function temporaryFolder() {
  const path = Deno.makeTempDirSync();
  return { path, [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }) };
}

/** Whatever is given to `own` is closed with the server. */
export async function startListener(protocol, { limit = 100, idleTimeoutMs = 60_000, reusePort = false } = {}) {
  const folder = temporaryFolder();
  const files = protocol === "dns" ? undefined : makeCertificates(folder.path);
  const [memory, gauge, handler] = [allocateCounters(1), new SharedGauge(), new FakeHandler()];
  const counters = new Counters(memory);
  const connections = Object.assign(new Connections(gauge, counters), { limit, idleTimeoutMs });
  const parts = { handler, connections, counters, identity: files && readIdentity(files.cert, files.key), reusePort };
  const listener = await openListener({ protocol, host: "127.0.0.1", port: 0 }, parts);
  const owned = [];
  return {
    ...{ protocol, listener, handler, gauge, files, parts, port: listener.port, folder: folder.path },
    caCerts: files && [Deno.readTextFileSync(files.ca)],
    count: (name) => new CounterTotals(memory).get(Count[name]),
    own: (client) => (owned.push(client), client),
    async [Symbol.asyncDispose]() {
      for (const client of owned) await Promise.try(() => client.close()).catch(() => {});
      listener.stop();
      handler.release();
      await listener.close();
      folder[Symbol.dispose]();
    },
  };
}

export async function run(program, ...args) {
  const { stdout, stderr } = await new Deno.Command(program, { args: args.map(String), stdin: "null" }).output();
  return new TextDecoder().decode(stdout) + new TextDecoder().decode(stderr);
}
