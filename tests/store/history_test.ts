import assert from "node:assert/strict";
import * as fc from "fast-check";
import { parseRecordLine } from "../../lib/local/mod.ts";
import { servingSink } from "../../lib/server/control/database.ts";
import { ZoneHistory } from "../../lib/store/mod.ts";
import { serialOf } from "../../lib/wire/records/soa.ts";
import { parseName } from "../../lib/wire/text/names.ts";
import { printRecord } from "../../lib/wire/text/records.ts";
import { add, eventually, INSERT, SOA, testBothEngines } from "./support.ts";

const soa = (serial, origin = "lan.test") => `${origin} SOA ${SOA(serial)}`;
const textOf = (record) => printRecord(record).replace(/\tIN\t|\t/g, " ");

/** A server's sink, and its history as lines like those of a diff. */
function served(isWanted = () => true) {
  const history = new ZoneHistory(isWanted);
  const server = {
    history,
    sink: servingSink(() => Promise.resolve(), history),
    since: (serial, origin = "LAN.test") =>
      history.since(parseName(origin), serial)?.flatMap(({ removed, to, added }) => [
        ...removed.map((record) => `-${textOf(record)}`),
        ...added.map((record) => `+${textOf(record)}`),
        serialOf(to.rdata),
      ]),
    /** One batch, in which each name that is mentioned gets just these records. A name alone gets none. */
    batch(lines, areSerialsRaised = true) {
      for (const [name, all] of Map.groupBy(lines, (line) => line.split(" ")[0])) {
        const records = all.filter((line) => line !== name).map((line) => ({ ...parseRecordLine(line), row: 1 }));
        server.sink.replace(parseName(name), records);
      }
      server.sink.publish(areSerialsRaised);
    },
    load(lines, areSerialsRaised) {
      server.sink.reset();
      server.batch(lines, areSerialsRaised);
    },
  };
  return server;
}

testBothEngines("a zone's history", {
  async "holds the writes of this server, of another, and of plain SQL"(scene) {
    const [store, other, server] = [await scene.open(), await scene.open(), served()];
    await add(store, soa(7), "www.lan.test A 10.0.0.1");
    await store.follow(server.sink);
    await store.put("www.lan.test", "A", { ttl: 30, data: ["10.0.0.1"] });
    const first = ["-www.lan.test. 60 A 10.0.0.1", "+www.lan.test. 30 A 10.0.0.1", 8];
    assert.deepEqual(server.since(7), first);
    await other.delete("www.lan.test", "A");
    await eventually(() => server.since(8), ["-www.lan.test. 30 A 10.0.0.1", 9]);
    await scene.connect()(`${INSERT} VALUES ('a.lan.test', 'A', '10.0.0.2'), ('single.test', 'A', '10.0.0.3')`);
    await eventually(() => server.since(9), ["+a.lan.test. 60 A 10.0.0.2", 10]);
    assert.deepEqual(server.since(7), [...first, ...server.since(8)]);
    assert.deepEqual([server.since(6), server.since(11)], [undefined, undefined]);
  },

  async "a child's delegation and glue raise the parent's serial too, and its other names do not"(scene) {
    const { store, sink } = await scene.follow();
    await add(store, soa(7), soa(1, "sub.lan.test"));
    for (
      const [line, serial] of [["sub.lan.test NS NS.sub.lan.test", 8], ["ns.sub.lan.test A 10.0.0.1", 9], [
        "a.sub.lan.test A 10.0.0.1",
        9,
      ]]
    ) {
      await add(store, line);
      assert.equal(sink.serial("lan.test."), serial);
    }
  },
});

Deno.test("there is no history from a serial that was served with two contents, and transfers wait for the next", async () => {
  const { load, batch, since, history } = served();
  load([soa(1)]);
  batch([soa(2)]);
  batch(["a.lan.test A 10.0.0.1"], false);
  let isSettled = false;
  const settled = history.settled().then(() => isSettled = true);
  await new Promise((resolve) => setTimeout(resolve));
  assert.equal(isSettled, false);
  batch([soa(3)]);
  await settled;
  batch([soa(4)]);
  assert.deepEqual([1, 2, 3].map((serial) => since(serial)), [undefined, undefined, [4]]);
});

Deno.test("there is no history across a full load, or from serials that a zone uses for the second time", () => {
  for (const restart of [(server) => server.load([soa(1)]), ({ batch }) => (batch(["lan.test"]), batch([soa(1)]))]) {
    const server = served();
    server.load([soa(1)]);
    server.batch([soa(2)]);
    restart(server);
    for (const serial of [2, 3, 4]) server.batch([soa(serial)]);
    assert.deepEqual([1, 2, 3].map((serial) => server.since(serial)), [undefined, undefined, [4]]);
  }
});

Deno.test("a child zone's changes are its own, but a change of its delegation ends the parent's history", () => {
  const { load, batch, since } = served();
  const child = (serial) => [soa(serial, "sub.lan.test"), "sub.lan.test NS ns.sub.lan.test"];
  load([soa(1), ...child(1)]);
  batch([soa(2), ...child(2), "a.sub.lan.test A 10.0.0.1"]);
  assert.deepEqual([since(1), since(1, "sub.lan.test")], [[2], ["+a.sub.lan.test. 60 A 10.0.0.1", 2]]);
  batch([soa(3), ...child(3), "ns.sub.lan.test A 10.0.0.1"]);
  assert.equal(since(2), undefined);
  batch([soa(4), "sub.lan.test"]);
  assert.deepEqual([since(3), since(2, "sub.lan.test")], [undefined, undefined]);
});

Deno.test("the history is bounded in steps and in bytes, and empty while it is not wanted", () => {
  let isWanted = true;
  const { load, batch, since } = served(() => isWanted);
  load([soa(1)]);
  for (let serial = 2; serial <= 1002; serial++) batch([soa(serial)]);
  assert.deepEqual([since(1), since(2).length], [undefined, 1000]);
  const large = (serial) => Array.from({ length: 5000 }, (_, at) => `h${at}.lan.test ${serial} A 10.0.0.1`);
  for (let serial = 1003; serial <= 1009; serial++) batch([soa(serial), ...large(serial)]);
  assert.deepEqual([since(1003), since(1008).length], [undefined, 10_001]);
  isWanted = false;
  batch([soa(1010)]);
  assert.deepEqual([since(1008), since(1009)], [undefined, undefined]);
});

Deno.test("any difference turns every version that was served under its serial into the current one", async () => {
  const batches = fc.record({
    rise: fc.constantFrom(1, 1, 1, 1, 1, 1, 2, 0, -2),
    isLoad: fc.nat(15).map((number) => number === 7),
    areSerialsRaised: fc.nat(7).map((number) => number !== 3),
    name: fc.constantFrom("a.lan.test", "b.lan.test"),
    addresses: fc.subarray(["60 A 10.0.0.1", "60 A 10.0.0.2", "30 AAAA ::1"]),
  });
  let checked = 0;
  for (const run of await fc.sample(fc.array(batches, { minLength: 20, maxLength: 30 }), { seed: 1995, numRuns: 60 })) {
    const server = served();
    const versions = [];
    let [serial, lines] = [2 ** 32 - 5, []];
    server.load([soa(serial)]);
    for (const { rise, isLoad, areSerialsRaised, name, addresses } of run) {
      // A full load cannot see other records under the same serial, which no writer leaves behind.
      serial = serial + (rise || Number(isLoad)) >>> 0;
      const changed = addresses.map((address) => `${name}. ${address}`);
      lines = [...lines.filter((line) => !line.startsWith(name)), ...changed].sort();
      if (isLoad) server.load([soa(serial), ...lines], areSerialsRaised);
      else server.batch([soa(serial), `${name}.`, ...changed], areSerialsRaised);
      for (const version of versions) {
        const difference = server.since(version.serial);
        if (!difference) continue;
        const copy = new Set(version.lines);
        for (const line of difference.filter((each) => typeof each === "string")) {
          assert.equal(copy.delete(line.slice(1)), line[0] === "-", JSON.stringify(run));
          if (line[0] === "+") copy.add(line.slice(1));
        }
        assert.deepEqual([[...copy].sort(), difference.at(-1)], [lines, serial], JSON.stringify(run));
        checked++;
      }
      versions.push({ serial, lines });
    }
  }
  assert.ok(checked > 500, `${checked} differences`);
});
