// A transport under test, and the means to ask it.
import { parseUpstream } from "../../../lib/config/values/endpoints.ts";
import { openTransport } from "../../../lib/upstream/transports/open.ts";
import { decodeMessage, encodeMessage, Flag, MessageBuilder } from "../../../lib/wire/mod.ts";
import { makeCertificates } from "../../support/certificates.ts";

let made;

/** The PEM texts of an authority, and of a certificate for localhost, dns.test and 127.0.0.1. */
export function pems() {
  if (made) return made;
  const folder = Deno.makeTempDirSync();
  const paths = Object.entries(makeCertificates(folder));
  made = Object.fromEntries(paths.map(([name, path]) => [name, Deno.readTextFileSync(path)]));
  Deno.removeSync(folder, { recursive: true });
  return made;
}

/** A clock that moves only when told, so that no limit runs out on a busy machine. */
export function handClock() {
  const timers = new Set();
  let now = 0;
  return {
    now: () => now,
    date: () => now,
    after(milliseconds, callback) {
      const timer = { at: now + milliseconds, callback };
      timers.add(timer);
      return () => timers.delete(timer);
    },
    advance(milliseconds) {
      now += milliseconds;
      for (const timer of [...timers]) if (timer.at <= now && timers.delete(timer)) timer.callback();
    },
  };
}

export async function until(condition) {
  for (const deadline = Date.now() + 20_000; !await condition();) {
    if (Date.now() > deadline) throw new Error(`never came true: ${condition}`);
    await new Promise((resolve) => setTimeout(resolve, 5));
  }
}

export function freePort() {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}

export function transportTo(upstream, { size = 4, ...parts } = {}) {
  const pool = { size, sockets: 0, opened: 0 };
  pool.countSockets = (change) => {
    pool.sockets += change;
    pool.opened += Math.max(change, 0);
  };
  const clock = handClock();
  const addressesOf = () => Promise.resolve(["127.0.0.1"]);
  const transport = openTransport(parseUpstream(upstream), {
    pool,
    clock,
    addressesOf,
    roots: parts.roots ?? [pems().ca],
    ...parts,
  });

  /** A promise of the reply, with a way to `cancel` the query. */
  function ask(name, type = "A", changes = {}) {
    const query = encodeMessage({ id: 77, flags: Flag.RD, questions: [{ name, type }], edns: {}, ...changes });
    const { promise, resolve, reject } = Promise.withResolvers();
    const outbound = {
      query,
      replied(reply, length) {
        resolve(decodeMessage(reply.subarray(0, length)));
        return true;
      },
      failed: (reason) => reject(new Error(reason)),
    };
    const canceller = transport.send(outbound);
    return Object.assign(promise, { cancel: () => canceller.cancel(outbound) });
  }

  const address = async (name) => (await ask(name)).answers[0].data.address;
  return { ask, address, pool, clock, close: () => transport.close(), [Symbol.dispose]: () => transport.close() };
}

export const nameIn = (query) => decodeMessage(query).questions[0].name;

/** Gives `n258.test` the address 10.0.1.2, so that a reply that reached the wrong query shows. */
export function addressFor(name) {
  const number = Number(/\d+/.exec(name)?.[0] ?? 0);
  return `10.0.${number >> 8}.${number & 255}`;
}

export const replyTo = (query) => new MessageBuilder().respondTo(query).a(addressFor(nameIn(query))).finish();

export const manyNames = (count) => Array.from({ length: count }, (_, index) => `n${index}.test`);
