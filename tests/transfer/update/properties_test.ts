import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Type } from "../../../lib/wire/records/types.ts";
import { add, Scene, SOA } from "../../store/support.ts";
import { byteEdits, edited } from "../../wire/arbitraries.ts";
import { SAMPLES } from "../../wire/samples.ts";
import { APEX, contents, send, step, update, updateBytes } from "./support.ts";

const ORIGIN = "lan.test.";
const DATA = {
  A: ["10.0.0.1", "10.0.0.2"],
  NS: ["ns.lan.test.", "ns2.lan.test."],
  CNAME: ["x.test.", "y.test."],
  TXT: ['"a"', '"A"'],
};

const names = fc.constantFrom(ORIGIN, ...["a", "b.a", "*"].map((label) => `${label}.${ORIGIN}`));
const records = fc.tuple(names, fc.constantFrom(...Object.keys(DATA)), fc.nat(1), fc.constantFrom(0, 60))
  .map(([name, type, index, ttl]) => ({ name, type, data: DATA[type][index], ttl }));
/** `words` says how much of the record a step spells out: its name, its type too, or its data too. */
const stepsOf = (...kinds) =>
  fc.tuple(fc.constantFrom(...kinds), records).map(([[verb, words], record]) => ({ verb, words, ...record }));
const updates = fc.record({
  prerequisites: fc.array(stepsOf(["yx", 1], ["yx", 2], ["yx", 3], ["nx", 1], ["nx", 2]), { maxLength: 2 }),
  changes: fc.array(stepsOf(["add", 3], ["add", 3], ["add", 3], ["delete", 1], ["delete", 2], ["delete", 3])),
});

function lineOf({ verb, words, name, ttl, type, data }) {
  return [verb, ...verb === "add" ? [name, ttl, type, data] : [name, type, data].slice(0, words)].join(" ");
}

function matches(record, { name, type, data }, words) {
  return record.name === name && (words < 2 || record.type === type) && (words < 3 || record.data === data);
}

/** The model is a list of records, to which RFC 2136 §3.2 and §3.4.2 are applied word for word. */
function modelRcode(zone, prerequisites) {
  for (const each of prerequisites.filter(({ words }) => words < 3)) {
    const exists = each.words === 1 && each.name === ORIGIN || zone.some((record) => matches(record, each, each.words));
    if (exists !== (each.verb === "yx")) return (exists ? "YX" : "NX") + (each.words === 1 ? "DOMAIN" : "RRSET");
  }
  const spelled = prerequisites.filter(({ words }) => words === 3);
  const dataOf = (all, set) => [...new Set(all.filter((each) => matches(each, set, 2)).map(({ data }) => data))].sort();
  return spelled.every((set) => dataOf(zone, set).join() === dataOf(spelled, set).join()) ? "NOERROR" : "NXRRSET";
}

function modelChange(zone, change) {
  const isApexNs = ({ name, type }) => name === ORIGIN && type === "NS";
  if (change.verb === "delete") {
    const isKept = (record) => isApexNs(record) && (change.words < 3 || zone.filter(isApexNs).length === 1);
    return zone.filter((record) => !matches(record, change, change.words) || isKept(record));
  }
  const isAlias = change.type === "CNAME";
  if (zone.some((record) => record.name === change.name && (record.type === "CNAME") !== isAlias)) return zone;
  return [...zone.filter((record) => !matches(record, change, isAlias ? 2 : 3)), change]
    .map((record) => matches(record, change, 2) ? { ...record, ttl: change.ttl } : record);
}

async function served(scene) {
  const server = await scene.follow();
  await add(server.store, ...APEX);
  return server;
}

Deno.test("updates do what a model of RFC 2136 does", async () => {
  await using scene = new Scene();
  const { store, sink } = await served(scene);
  let zone = [{ name: ORIGIN, ttl: 60, type: "NS", data: DATA.NS[0] }];
  const rcodes = new Set();
  for (const { prerequisites, changes } of await fc.sample(updates, { seed: 2136, numRuns: 400 })) {
    const [before, serial] = [contents(sink), sink.serial(ORIGIN)];
    const rcode = modelRcode(zone, prerequisites);
    if (rcode === "NOERROR") zone = changes.reduce(modelChange, zone);
    const after = zone.map(({ name, ttl, type, data }) => `${name} ${ttl} ${type} ${data}`).sort();
    const lines = [...prerequisites, ...changes].map(lineOf);
    assert.deepEqual(
      [await update(store, ...lines), contents(sink), sink.serial(ORIGIN)],
      [rcode, after, serial + Number(after.join() !== before.join())],
      [...before, ...lines].join("\n"),
    );
    rcodes.add(rcode);
  }
  assert.equal(rcodes.size, 5);
});

Deno.test("a mutated update changes nothing if it fails, and never leaves a bad row or a broken zone", async () => {
  await using scene = new Scene();
  const { store, sink } = await served(scene);
  const samples = fc.constantFrom(...SAMPLES.map(({ name, text }) => `add sample.${ORIGIN} 60 ${name} ${text}`));
  const cases = fc.tuple(fc.array(records.map((each) => lineOf({ verb: "add", ...each })), { maxLength: 1 }), samples);
  let applied = 0;
  for (
    const [[lines, sample], edits, keepsLength] of await fc.sample(fc.tuple(cases, byteEdits, fc.nat(3)), {
      seed: 2136,
      numRuns: 1500,
    })
  ) {
    const bytes = updateBytes([`delete sample.${ORIGIN}`, ...lines, sample, `add ${ORIGIN} 60 SOA ${SOA(1)}`]);
    const changes = keepsLength ? edits.map(([at, _, inserted]) => [at, inserted.length, inserted]) : edits;
    const mutated = Uint8Array.from(edited(bytes, changes));
    const before = sink.lines;
    if ((await send(store, mutated)).rcode === "NOERROR") applied++;
    else assert.deepEqual(sink.lines, before, mutated.toHex());
    assert.deepEqual(sink.faults, [], mutated.toHex());
    assert.ok(sink.lines.every((line) => /^(\S+\.)?lan\.test\. /.test(line)), mutated.toHex());
    assert.equal(sink.lines.filter((line) => / SOA /.test(line)).length, 1);
    assert.ok(sink.lines.some((line) => /^lan\.test\. \d+ NS /.test(line)));
  }
  assert.ok(applied > 200 && applied < 1300, `${applied} were applied`);
});

Deno.test("any bytes in a name or in data are stored so that they can be found and deleted again", async () => {
  await using scene = new Scene();
  const { store, sink } = await served(scene);
  const special = fc.constantFrom(...new TextEncoder().encode('.\\@;"() #$*\0\nAé'));
  const labels = fc.array(fc.oneof(special, fc.nat(255)), { minLength: 1, maxLength: 4 });
  for (const [label, data] of await fc.sample(fc.tuple(labels, labels), { seed: 2136, numRuns: 150 })) {
    const name = Uint8Array.of(label.length, ...label, ...step(`yx ${ORIGIN}`).record.name);
    const text = { name, type: Type.TXT, rdata: Uint8Array.of(data.length, ...data) };
    const pointer = { name, type: Type.PTR, rdata: Uint8Array.of(data.length, ...data, 0) };
    const steps = (start) => [text, pointer].map((record) => step(`${start} A 10.0.0.1`, record));
    assert.equal(await update(store, ...steps("add x 60")), "NOERROR", String([label, "/", data]));
    assert.equal(await update(store, ...steps("yx x"), ...steps("delete x")), "NOERROR", String([label, "/", data]));
    assert.deepEqual([contents(sink), sink.faults], [[APEX[1]], []]);
  }
});
