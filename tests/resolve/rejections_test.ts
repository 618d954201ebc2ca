import assert from "node:assert/strict";
import { Flag, Opcode } from "../../lib/wire/mod.ts";
import { queryBytes } from "../support/dns.ts";
import { A, assertGist, scenario, STRANGER } from "./scenario.ts";

const query = (more = {}, type = "A") => queryBytes("localhost.", type, { id: 77, edns: {}, ...more });
const questions = (count) => query({ questions: Array(count).fill({ name: "localhost.", type: "A" }) });
const ofSize = (size) =>
  query({ edns: { options: [{ code: 65001, data: new Uint8Array(size - query().length - 4) }] } });
const LOCALHOST = "NOERROR | localhost. 10800 A 127.0.0.1";

for (
  const [what, bytes, expected, flags = ""] of [
    ["a runt", query().subarray(0, 11), undefined],
    ["a response", query({ flags: Flag.QR }), undefined],
    ...["IQUERY", "STATUS", "NOTIFY", "UPDATE"].map((name) => [name, query({ opcode: Opcode[name] }), "NOTIMP"]),
    ["a header alone", query().subarray(0, 12), "FORMERR"],
    ["no question", questions(0), "FORMERR"],
    ["a question cut short", query({ edns: undefined }).subarray(0, -1), "FORMERR"],
    ["a name that points at itself", query().with(12, 0xc0).with(13, 12), "FORMERR"],
    ["a second OPT", Uint8Array.of(...query().with(11, 2), ...query().subarray(-11)), "FORMERR"],
    ["OPT among the answers", query().with(7, 1).with(11, 0), "FORMERR"],
    ["an option that runs over", ofSize(42).with(-1, 9), "FORMERR"],
    ["a query of 4,096 bytes", ofSize(4096), LOCALHOST],
    ["a query of 4,097 bytes", ofSize(4097), "FORMERR"],
    ["a packet of eight questions", questions(8), LOCALHOST],
    ["a packet of nine questions", questions(9), "FORMERR"],
    ["a second question under --single-question", questions(2), "FORMERR", "--single-question"],
    ["EDNS version 1", query({ edns: { version: 1 } }), "BADVERS"],
    ["a question for OPT", query({}, 41), "FORMERR"],
    ["AXFR", query({}, 252), "REFUSED EDE 21"],
    ["IXFR", query({}, 251), "REFUSED EDE 21"],
  ]
) {
  scenario(`${what} gets ${expected?.split(" ")[0] ?? "nothing"}`, `-r ${A} ${flags}`, async (s) => {
    const call = await s.send(bytes);
    if (!expected) return assert.ok(call.isDropped);
    assertGist(call, expected);
    assert.deepEqual([call.reply.id, call.reply.opcode], [77, bytes[2] >> 3 & 15]);
  });
}

scenario("BADVERS names version 0, and copies DO (RFC 3225 §3)", `-r ${A}`, async (s) => {
  const { edns } = (await s.send(query({ edns: { version: 1, dnssecOk: true } }))).reply;
  assert.deepEqual([edns.version, edns.dnssecOk], [0, true]);
});

scenario("neither a stranger nor a query without RD sees the cache", `-r ${A}`, async (s) => {
  await s.fetch();
  const stranger = await s.ask("www.example.", "A", { from: STRANGER });
  assertGist(stranger, "REFUSED EDE 18");
  assert.equal(stranger.reply.flags & Flag.RA, 0);
  assertGist(await s.ask("www.example.", "A", { flags: 0 }), "REFUSED EDE 20");
});

scenario("--resolver none forwards nothing, not even to a fallback", `-r none --fallback ${A}`, async (s) => {
  const call = await s.ask();
  assertGist(call, "REFUSED EDE 20");
  assert.equal(call.reply.flags & Flag.RA, 0);
});
