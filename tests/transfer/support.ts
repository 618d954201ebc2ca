// Keys, zones and scripted primaries for the tests of transfers.
import { parseKeyFile } from "../../lib/dnssec/tsig/keys.ts";
import { checkRequest } from "../../lib/dnssec/tsig/exchange.ts";
import { tableOf } from "../../lib/local/local_names.ts";
import { parseRecordLine } from "../../lib/local/mod.ts";
import { PrimaryClient } from "../../lib/transfer/secondary/client.ts";
import { decodeMessage, encodeMessage, Flag, parseName, printRecord } from "../../lib/wire/mod.ts";
import { FakeClock } from "../support/fake_clock.ts";
import { outputOf } from "../server/support.ts";

export const ORIGIN = "corp.test.";
export const PRIMARY = { host: "127.0.0.1", port: 5300 };

export const soa = (serial, timers = "3600 600 86400") =>
  `${ORIGIN} 60 SOA ns.${ORIGIN} admin.${ORIGIN} ${serial} ${timers} 60`;
export const APEX = [`${ORIGIN} 60 NS ns.${ORIGIN}`, `ns.${ORIGIN} 60 A 192.0.2.53`];
export const www = (last) => `www.${ORIGIN} 60 A 192.0.2.${last}`;
export const hosts = (count, prefix = "h") =>
  Array.from({ length: count }, (_, at) => `${prefix}${at}.${ORIGIN} 60 A 10.${at >> 16}.${at >> 8 & 255}.${at & 255}`);
export const fileOf = (lines) => `${lines.join("\n")}\n`;
export const plain = (line) => line.replace(/\s+/g, " ").replace(" IN ", " ");

export function makeKey(name = "transfer", algorithm = "hmac-sha256") {
  const secret = crypto.getRandomValues(new Uint8Array(32)).toBase64();
  const text = `key "${name}" {\n\talgorithm ${algorithm};\n\tsecret "${secret}";\n};\n`;
  return { name, algorithm, secret, text, parsed: parseKeyFile(text, "test.key")[0] };
}

export function dig(port, ...args) {
  return outputOf("dig", "-r", "@127.0.0.1", "-p", port, "+time=20", "+tries=1", ...args);
}

/** The records that dig prints, in their order. */
export async function digRecords(port, ...args) {
  const lines = (await dig(port, ...args)).split("\n");
  const complaint = lines.find((line) => /failed|Couldn't verify|WARNING -- Some TSIG/i.test(line));
  if (complaint) throw new Error(complaint);
  return lines.filter((line) => /^[^;]/.test(line) && !/\sTSIG\s/.test(line)).map(plain);
}

/** A server's whole zone, sorted, with one SOA. */
export async function zoneAt(port, ...args) {
  return (await digRecords(port, ...args, ORIGIN, "AXFR")).slice(1).sort();
}

/** A copy's records, sorted. */
export function linesOf({ data }) {
  const [table, lines] = [tableOf(data), []];
  table.names.forEachNode((node) => {
    const name = table.names.nameOf(node);
    for (const record of table.recordsOf(node)) lines.push(plain(printRecord(table.toWire(record, name))));
  });
  return lines.sort();
}

/** One message of a reply. */
export function messageOf(query, lines, more = {}) {
  const answers = lines.map((line) => typeof line === "string" ? parseRecordLine(line) : line);
  return encodeMessage({ id: query.id, flags: Flag.QR | Flag.AA, questions: query.questions, answers, ...more });
}

/**
 * A client whose primary is `script`, which gives the messages for a decoded query and a function that signs them. The
 * connection then closes, or with `staysOpen` falls silent.
 */
export function scriptedClient(script, { clock = new FakeClock(), key, staysOpen, ...more } = {}) {
  function dial() {
    const closed = Promise.withResolvers();
    let reply;
    return Promise.resolve({
      write(bytes) {
        const [request, now] = [bytes.slice(2), Math.floor(clock.date() / 1000)];
        const signed = key && checkRequest(request, [key], now);
        const messages = script(decodeMessage(signed?.message ?? request), (message) => signed.sign(message, now));
        reply = Uint8Array.from(messages.flatMap((message) => [message.length >> 8, message.length, ...message]));
        return Promise.resolve(bytes.length);
      },
      read(buffer) {
        const count = Math.min(buffer.length, reply.length);
        buffer.set(reply.subarray(0, count));
        reply = reply.subarray(count);
        return count > 0 || !staysOpen ? Promise.resolve(count || null) : closed.promise;
      },
      close: () => closed.resolve(null),
    });
  }
  return new PrimaryClient(parseName(ORIGIN), PRIMARY, {
    clock,
    key,
    dial,
    signal: new AbortController().signal,
    ...more,
  });
}

/** Takes the records of each message. */
export function receive(messages, expected = {}) {
  return scriptedClient((query) => messages.map((lines) => messageOf(query, lines))).transfer(expected);
}

export async function copyOf(first, ...rest) {
  return (await receive([[first, ...rest, first]])).copy;
}
