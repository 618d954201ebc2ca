// A process that asks upstreams which leave in every manner. Its arguments are the number of connections for each
// manner, and a pattern of their names. It prints how many queries were answered in each.
import { Buffer } from "node:buffer";
import { closeQuietly } from "../../../lib/net/streams/frames.ts";
import {
  DATA,
  END_HEADERS,
  END_STREAM,
  frame,
  GOAWAY,
  HEADERS,
  picker,
  SETTINGS,
  strayFrame,
} from "../../net/churn.ts";
import { queryFor, sleep } from "../../net/stream_support.ts";
import { quicServer, tlsServer } from "./servers.ts";
import { pems, replyTo, transportTo } from "./support.ts";

const AT_ONCE = 8;
const TYPE = "application/dns-message";
const reply = replyTo(queryFor("n1.test"));
const answer = Buffer.concat([
  frame(HEADERS, END_HEADERS, 1, [0x88, 0x0f, 16, TYPE.length, ...Buffer.from(TYPE)]),
  frame(DATA, END_STREAM, 1, reply),
]);
const goAway = (last, code) => frame(GOAWAY, 0, 0, [0, 0, 0, last, 0, 0, 0, code]);
const http1 = Buffer.concat([
  Buffer.from(`HTTP/1.1 200 OK\r\ncontent-type: ${TYPE}\r\ncontent-length: ${reply.length}\r\n\r\n`),
  reply,
]);

/** Waits for a request, writes the parts that `script` gives a moment apart, and closes. */
function rawServer(protocol, script) {
  const listener = Deno.listenTls({ hostname: "127.0.0.1", port: 0, ...pems(), alpnProtocols: [protocol] });
  let round = 0;
  async function serve(connection) {
    if (protocol === "h2") await connection.write(frame(SETTINGS, 0, 0));
    const buffer = Buffer.alloc(4096);
    while (await connection.read(buffer) !== null && !buffer.includes("\x02n1\x04test"));
    for (const part of script(picker(round++))) await connection.write(part).then(() => sleep(2));
  }
  (async () => {
    for await (const each of listener) serve(each).catch(() => {}).finally(() => closeQuietly(each));
  })();
  return { scheme: "https", port: listener.addr.port };
}

/** Ends all its connections now and then. */
function fickle(scheme, start) {
  const server = start((query) => server.queries.length % 20 === 0 ? void server.hangUp() : replyTo(query));
  return { scheme, port: server.port };
}

const MANNERS = {
  "h2: an answer, then GOAWAY": () => rawServer("h2", () => [answer, goAway(1, 0)]),
  "h2: an answer with GOAWAY": () => rawServer("h2", () => [Buffer.concat([answer, goAway(1, 0)])]),
  "h2: an answer, or GOAWAY": () => rawServer("h2", (pick) => [pick([answer, goAway(0, 0), goAway(1, 2)])]),
  "h2: an answer, whole or cut": () => rawServer("h2", (pick) => [answer.subarray(0, pick([5, 50, 500]))]),
  "h2: frames in any order": () =>
    rawServer("h2", (pick) => {
      const any = () => pick([answer, strayFrame(pick, 1), strayFrame(pick, pick([1, 3]))]);
      return [Buffer.concat([any(), any()]), Buffer.concat([any(), any(), any()])];
    }),
  "http/1.1: an answer, whole or cut": () => rawServer("http/1.1", (pick) => [http1.subarray(0, pick([5, 90, 500]))]),
  "dot: hanging up": () => fickle("tls", tlsServer),
  "doq: hanging up": () => fickle("quic", quicServer),
};

const [count, pattern = ""] = Deno.args;
const answered = {};
setInterval(() => globalThis.gc(), 300);
for (const [name, start] of Object.entries(MANNERS).filter(([name]) => name.match(pattern))) {
  const { scheme, port } = start();
  let begun = answered[name] = 0;
  await Promise.all(Array.from({ length: AT_ONCE }, async () => {
    while (begun++ < count) {
      using transport = transportTo(`${scheme}://dns.test:${port}`, { size: 1 });
      const asked = [transport.ask("n1.test"), transport.ask("n1.test")];
      if (begun % 2) setTimeout(asked[1].cancel, begun % 7);
      else asked[1].cancel();
      asked[1].catch(() => {});
      await asked[0].then(() => answered[name]++, () => {});
      await sleep(begun % 3 * 4);
    }
  }));
}
console.log(JSON.stringify(answered));
Deno.exit(0);
