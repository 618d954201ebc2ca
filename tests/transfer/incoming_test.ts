import assert from "node:assert/strict";
import * as fc from "fast-check";
import { parseRecordLine } from "../../lib/local/mod.ts";
import { LIMITS } from "../../lib/transfer/secondary/client.ts";
import { Class, Flag, Rcode, Type, WireError } from "../../lib/wire/mod.ts";
import { FakeClock, settle } from "../support/fake_clock.ts";
import { byteEdits, edited } from "../wire/arbitraries.ts";
import { SAMPLES } from "../wire/samples.ts";
import {
  APEX,
  copyOf,
  hosts,
  linesOf,
  makeKey,
  messageOf,
  ORIGIN,
  receive,
  scriptedClient,
  soa,
  www,
} from "./support.ts";

const OLD = [soa(1), ...APEX, www(1)];
const STEPS = [soa(3), soa(1), www(1), soa(2), www(2), www(9), soa(2), www(9), soa(3), www(3), soa(3)];
const changed = (line, fields) => ({ ...parseRecordLine(line), ...fields });

Deno.test("a zone is the same in one message and in one for each record, without questions", async () => {
  const script = (query) => [...OLD, soa(1)].map((line) => messageOf(query, [line], { questions: [] }));
  assert.deepEqual(linesOf((await scriptedClient(script).transfer({})).copy), OLD.toSorted());
  assert.deepEqual(linesOf(await copyOf(...OLD)), OLD.toSorted());
});

Deno.test("repeats and names outside the zone are left out, and a TTL with its top bit set is 0", async () => {
  const odd = [www(1), "www.other.test. 60 A 192.0.2.9", changed(`zero.${ORIGIN} A 10.0.0.1`, { ttl: 2 ** 31 })];
  assert.deepEqual(linesOf(await copyOf(...OLD, ...odd)), [...OLD, `zero.${ORIGIN} 0 A 10.0.0.1`].sort());
});

Deno.test("an IXFR's steps are applied in order, wherever its messages end", async () => {
  const base = await copyOf(...OLD);
  for (const messages of [[STEPS], STEPS.map((line) => [line])]) {
    const { copy, kind } = await receive(messages, { base, after: 1 });
    assert.deepEqual([kind, linesOf(copy)], ["IXFR", [soa(3), ...APEX, www(2), www(3)].sort()]);
  }
  assert.deepEqual(linesOf(base), OLD.toSorted());
});

Deno.test("a deletion matches whatever its TTL and letter case, and an addition sets its set's TTL", async () => {
  const base = await copyOf(...OLD, `${ORIGIN} 60 MX 1 mail.test.`);
  const longer = (line) => line.replace(" 60 ", " 90 ");
  const steps = [soa(2), soa(1), "CORP.test. 5 MX 1 MAIL.test.", soa(2), longer(www(2)), soa(2)];
  const { copy } = await receive([steps], { base });
  assert.deepEqual(linesOf(copy), [soa(2), ...APEX, longer(www(1)), longer(www(2))].sort());
});

Deno.test("an invalid transfer is refused with its reason", async () => {
  const base = await copyOf(...OLD);
  const whole = (...lines) => [soa(2), ...APEX, ...lines, soa(2)];
  const cases = [
    [[www(1), soa(2)], /does not begin with an SOA/],
    [[soa(2), ...APEX], /closed the connection before the end/],
    [[soa(2), ...APEX, soa(3)], /serial changed/],
    [[...whole(), www(1)], /records follow the closing SOA/],
    [[soa(1), ...APEX, soa(1)], /no later than our 1/],
    [whole(`sub.${soa(2)}`), /SOA for sub\.corp\.test\./],
    [whole(www(1), `www.${ORIGIN} CNAME x.test.`), /both a CNAME and other records: /],
    [whole(changed(www(1), { class: Class.CH })), /class is not IN/],
    [whole(changed(www(1), { type: Type.ANY })), /no zone holds this type/],
    [whole(changed(www(1), { rdata: new Uint8Array(5) })), /www\.corp\.test\. has a bad A/],
    [whole(changed(www(1), { type: Type.TXT })), /has a bad TXT/],
    [[soa(2), soa(2)], /starts from serial 2, and not from 1/],
    [[soa(2), soa(1), www(7), soa(2), soa(2)], /deletes a record that we do not have: www/],
    [[soa(4), soa(1), soa(2), soa(3), soa(4), soa(4)], /starts from serial 3, and not from 2/],
  ];
  for (const [lines, reason] of cases) await assert.rejects(receive([lines], { base, after: 1 }), reason);
});

Deno.test("a reply that is an error, another's or not authoritative is refused", async () => {
  const client = (more) => scriptedClient((query) => [messageOf(query, [soa(5)], more(query))]);
  assert.equal(await client(() => ({})).serial(), 5);
  await assert.rejects(client(() => ({ flags: Flag.QR })).serial(), /not a server of the zone/);
  await assert.rejects(client(({ id }) => ({ id: id ^ 1 })).serial(), /another request/);
  await assert.rejects(client(() => ({ questions: [{ name: "test", type: "SOA" }] })).serial(), /another request/);
  await assert.rejects(client(() => ({ rcode: Rcode.REFUSED })).transfer({}), /AXFR with REFUSED: check that/);
});

Deno.test("with a key, a transfer must be signed from its first message to its last", async () => {
  const { parsed: key } = makeKey();
  const transfer = (...signs) => {
    const parts = [OLD, [soa(1)]];
    const script = (query, sign) =>
      parts.map((lines, at) => (signs[at] ? sign : (bare) => bare)(messageOf(query, lines)));
    return scriptedClient(script, { key }).transfer({});
  };
  assert.deepEqual(linesOf((await transfer(true, true)).copy), OLD.toSorted());
  await assert.rejects(transfer(false, true), /the reply is not signed/);
  await assert.rejects(transfer(true, false), /the last message is not signed/);
});

Deno.test("a transfer that is too large, or stalls, is given up", async () => {
  const script = (query) => [messageOf(query, [soa(1), ...hosts(100)])];
  await assert.rejects(scriptedClient(script, { limits: { ...LIMITS, bytes: 1000 } }).transfer({}), /over 1000 bytes/);
  const clock = new FakeClock();
  const stalled = assert.rejects(
    scriptedClient(script, { clock, staysOpen: true }).transfer({}),
    /nothing more within 30/,
  );
  await settle();
  await clock.advance(LIMITS.stallMs);
  await stalled;
  assert.equal(clock.timers.size, 0);
});

const samples = SAMPLES.filter(({ name }) => name !== "SOA").map(({ name, text }) =>
  `sample.${ORIGIN} 60 ${name} ${text}`
);
const mutations = async (seed, numRuns) =>
  (await fc.sample(fc.tuple(fc.constantFrom(...samples), byteEdits, fc.boolean(), fc.boolean()), { seed, numRuns }))
    .map(([sample, edits, keepsLength, isWhole]) => ({
      lines: isWhole ? [soa(3), ...APEX, sample, soa(3)] : STEPS.toSpliced(-1, 0, sample),
      changes: keepsLength ? edits.map(([at, _, inserted]) => [at, inserted.length, inserted]) : edits,
    }));

Deno.test("a mutated transfer is refused, or gives a zone that can be served and passed on", async () => {
  const base = await copyOf(...OLD);
  let accepted = 0;
  for (const { lines, changes } of await mutations(5936, 3000)) {
    const script = (query) => [Uint8Array.from(edited(messageOf(query, lines), changes))];
    const received = await scriptedClient(script).transfer({ base, after: 1 }).catch((error) => {
      if (!(error instanceof WireError)) throw error;
    });
    if (!received) continue;
    accepted++;
    const records = linesOf(received.copy);
    const soas = records.filter((line) => / SOA /.test(line));
    assert.equal(soas.length, 1);
    assert.ok(records.every((line) => /^(\S+\.)?corp\.test\. /.test(line)), records.join("\n"));
    assert.deepEqual(linesOf(await copyOf(...soas, ...records.filter((line) => line !== soas[0]))), records);
  }
  assert.ok(accepted > 200 && accepted < 2500, `${accepted} were accepted`);
  assert.deepEqual(linesOf(base), OLD.toSorted());
});

Deno.test("a mutated signed transfer is refused, or gives the very zone that was signed", async () => {
  const [base, { parsed: key }] = [await copyOf(...OLD), makeKey()];
  for (const { lines, changes } of await mutations(8945, 600)) {
    const script = (query, sign) => [Uint8Array.from(edited(sign(messageOf(query, lines)), changes))];
    const received = await scriptedClient(script, { key }).transfer({ base }).catch((error) => {
      if (!(error instanceof WireError)) throw error;
    });
    if (received) assert.deepEqual(linesOf(received.copy), linesOf((await receive([lines], { base })).copy));
  }
});
