import assert from "node:assert/strict";
import { parseUpstream } from "../../../lib/config/values/endpoints.ts";
import { Bootstrap } from "../../../lib/upstream/transports/bootstrap.ts";
import { Packet } from "../../../lib/net/packet.ts";
import { decodeMessage, encodeMessage, Flag, Rcode } from "../../../lib/wire/mod.ts";
import { testWith } from "../../support/programs.ts";
import { tcpServer, tlsServer } from "./servers.ts";
import { handClock, pems, until } from "./support.ts";

function replyWith(query, script) {
  const { id, questions } = decodeMessage(query);
  const changes = script(questions[0]);
  return changes && encodeMessage({ id, questions, ...changes, flags: Flag.QR | changes.flags });
}

const record = (name, type, address) => ({ name, type, ttl: 60, data: { address } });
const bothFamilies = ({ name, type }) => ({ answers: [record(name, type, type === "A" ? "10.0.0.1" : "fd00::1")] });

/** `script` answers what is sent over UDP, given the question and the server. */
function setUp(servers, script = bothFamilies, parts = {}) {
  const world = { clock: handClock(), asked: [], sockets: 0, script };
  const engine = {
    connect(peer, receiver) {
      world.sockets++;
      return {
        send(query) {
          world.asked.push(peer.host);
          const reply = replyWith(query, (question) => world.script(question, peer.host));
          if (reply) queueMicrotask(() => receiver.received(new Packet(4096).load(reply)));
        },
        close: () => world.sockets--,
      };
    },
  };
  const ownAddresses = (host) => ({ "own.test": ["10.9.9.9"], "dns.test": ["127.0.0.1"] })[host] ?? [];
  const { clock } = world;
  world.bootstrap = new Bootstrap({
    engine,
    clock,
    roots: [],
    servers: servers.map(parseUpstream),
    ownAddresses,
    ...parts,
  });
  world.find = (host = "host.test") => world.bootstrap.addressesOf(host);
  return world;
}

Deno.test("addresses, localhost and our own names need no server", async () => {
  const { find, asked } = setUp(["127.0.0.53"]);
  assert.deepEqual(
    await Promise.all(["10.1.2.3", "::1", "localhost", "own.test"].map(find)),
    [["10.1.2.3"], ["::1"], ["127.0.0.1", "::1"], ["10.9.9.9"]],
  );
  assert.deepEqual(asked, []);
});

Deno.test("without a server the reason names --bootstrap", async () => {
  await assert.rejects(setUp([]).find(), /host\.test.*--bootstrap/);
});

Deno.test("both families are asked for once, and kept for their TTL", async () => {
  const world = setUp(["127.0.0.53"]);
  assert.deepEqual(await Promise.all([world.find(), world.find()]), Array(2).fill(["10.0.0.1", "fd00::1"]));
  world.clock.advance(59_000);
  await world.find();
  assert.deepEqual([world.asked.length, world.sockets], [2, 0]);
  world.script = ({ name, type }) => ({ answers: type === "A" ? [record(name, type, "10.0.0.2")] : [] });
  world.clock.advance(1000);
  assert.deepEqual(await world.find(), ["10.0.0.2"]);
});

Deno.test("aliases are followed, and records for other names ignored", async () => {
  const alias = { name: "host.test", type: "CNAME", ttl: 60, data: { target: "Real.test" } };
  const answers = [alias, record("other.test", "A", "10.6.6.6"), record("real.test", "A", "10.0.0.3")];
  assert.deepEqual(await setUp(["127.0.0.53"], () => ({ answers })).find(), ["10.0.0.3"]);
});

Deno.test("a silent server is followed by the next, and is asked again in the second round", async () => {
  const world = setUp(["127.0.0.53", "127.0.0.54"], (question, host) => {
    if (host === "127.0.0.54") return { rcode: Rcode.SERVFAIL };
    return world.clock.now() > 0 && bothFamilies(question);
  });
  const addresses = world.find();
  world.clock.advance(700);
  assert.deepEqual(await addresses, ["10.0.0.1", "fd00::1"]);
  assert.deepEqual(world.asked.map((host) => host.slice(-2)), ["53", "53", "54", "54", "53", "53"]);
});

Deno.test("a family that is never answered does not hold up the other", async () => {
  const world = setUp(["127.0.0.53"], (question) => question.type === "A" && bothFamilies(question));
  const addresses = world.find();
  await new Promise((resolve) => setTimeout(resolve));
  world.clock.advance(50);
  assert.deepEqual(await addresses, ["10.0.0.1"]);
});

Deno.test("the last good addresses outlast servers that fail or fall silent", async () => {
  const world = setUp(["127.0.0.53"]);
  const good = await world.find();
  for (const script of [() => ({ rcode: Rcode.NXDOMAIN }), () => undefined]) {
    world.script = script;
    world.clock.advance(60_000);
    const addresses = world.find();
    await new Promise((resolve) => setTimeout(resolve));
    world.clock.advance(200);
    assert.deepEqual(await addresses, good);
  }
  world.bootstrap.close();
  await until(() => world.sockets === 0);
});

Deno.test("a failure names the server and its answer, and is not asked about again for a second", async () => {
  const world = setUp(["127.0.0.53"], () => ({ rcode: Rcode.NXDOMAIN }));
  await assert.rejects(world.find(), /host\.test \(127\.0\.0\.53:53: it answered NXDOMAIN\)/);
  world.script = bothFamilies;
  await assert.rejects(world.find());
  world.clock.advance(1000);
  assert.equal((await world.find()).length, 2);
});

Deno.test("a truncated reply is asked for again over TCP", async () => {
  using server = tcpServer((query) => replyWith(query, bothFamilies));
  assert.deepEqual(await setUp([`127.0.0.1:${server.port}`], () => ({ flags: Flag.TC })).find(), [
    "10.0.0.1",
    "fd00::1",
  ]);
});

testWith(["openssl"], "an encrypted server can be asked, but never for its own address", async () => {
  using server = tlsServer((query) => replyWith(query, bothFamilies));
  const world = setUp([`tls://host.test:${server.port}`, `tls://dns.test:${server.port}`], undefined, {
    roots: [pems().ca],
  });
  assert.deepEqual([await world.find(), world.asked], [["10.0.0.1", "fd00::1"], []]);
});
