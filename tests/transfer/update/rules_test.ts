import assert from "node:assert/strict";
import { Class } from "../../../lib/wire/codes.ts";
import { sameName } from "../../../lib/wire/name.ts";
import { Type } from "../../../lib/wire/records/types.ts";
import { parseName } from "../../../lib/wire/text/names.ts";
import { add, eventually, INSERT, SOA, testBothEngines } from "../../store/support.ts";
import { APEX, contents, send, step, update, updateBytes } from "./support.ts";

const WWW = "www.lan.test. 60 A 10.0.0.1";
const NEW = "add new.lan.test 60 A 10.0.0.9";
const NS = APEX[1];

async function zoneWith(scene, ...lines) {
  const server = await scene.follow();
  await add(server.store, ...APEX, ...lines);
  return server;
}

testBothEngines("updates", {
  async "an update is served when it resolves, and raises the serial once if it changes anything"(scene) {
    const { store, sink } = await zoneWith(scene, WWW);
    assert.equal(await update(store, "add WWW.lan.test 300 A 10.0.0.2", NEW), "NOERROR");
    const added = ["new.lan.test. 60 A 10.0.0.9", "www.lan.test. 300 A 10.0.0.1", "www.lan.test. 300 A 10.0.0.2"];
    assert.deepEqual([contents(sink), sink.serial("lan.test.")], [[NS, ...added], 8]);
    assert.equal(await update(store, "delete new.lan.test", NEW, "delete absent.lan.test A"), "NOERROR");
    assert.equal(sink.serial("lan.test."), 8);
  },

  async "an SOA is taken only at the apex, and only with a later serial"(scene) {
    const { store, sink } = await zoneWith(scene);
    for (const [serial, served] of [[7, 7], [6, 7], [2 ** 31 + 7, 7], [100, 100], [2 ** 31, 2 ** 31]]) {
      await update(store, `add lan.test 30 SOA ${SOA(serial)}`, `add sub.lan.test 60 SOA ${SOA(serial)}`);
      assert.equal(sink.serial("lan.test."), served);
    }
    await update(store, `add lan.test 30 SOA ${SOA(2 ** 31 + 5)}`, NEW);
    assert.deepEqual([sink.serial("lan.test."), sink.serial("sub.lan.test.")], [2 ** 31 + 5, NaN]);
  },

  async "a prerequisite sees a name's own records, and no wildcard, alias or name below"(scene) {
    const others = ["*.lan.test A 10.0.0.3", "a.b.lan.test CNAME www.lan.test", "www.lan.test A 10.0.0.2"];
    const { store } = await zoneWith(scene, WWW, ...others);
    for (
      const [rcode, ...steps] of [
        ["NXDOMAIN", "yx other.lan.test"],
        ["NXDOMAIN", "yx b.lan.test"],
        ["NXRRSET", "yx a.b.lan.test A"],
        ["NXRRSET", "yx www.lan.test A 10.0.0.1"],
        ["NOERROR", "yx www.lan.test A 10.0.0.2", "yx WWW.lan.test A 10.0.0.1", "yx www.lan.test A 10.0.0.2"],
        ["NOERROR", "yx a.b.lan.test CNAME WWW.lan.test", "yx *.lan.test A", "nx b.lan.test"],
      ]
    ) assert.equal(await update(store, ...steps), rcode, steps.join());
  },

  async "a malformed record fails the whole update"(scene) {
    const { store, sink } = await zoneWith(scene, WWW);
    const before = sink.lines;
    for (
      const bad of [
        step("yx www.lan.test", { ttl: 1 }),
        step("yx www.lan.test", { class: Class.CH }),
        step("nx www.lan.test A 10.0.0.1"),
        step("delete www.lan.test A", { ttl: 1 }),
        step("delete www.lan.test AXFR"),
        step("delete www.lan.test A 10.0.0.1", { class: Class.ANY }),
        step("delete www.lan.test", { class: Class.NONE }),
        step(NEW, { class: Class.HS }),
        step(NEW, { type: Type.ANY }),
        step(NEW, { type: Type.AAAA }),
        step(NEW, { type: Type.TXT }),
        step(NEW, { rdata: new Uint8Array() }),
      ]
    ) assert.equal(await update(store, NEW, bad), "FORMERR", JSON.stringify(bad));
    const zone = { name: "lan.test", type: "SOA" };
    for (const zones of [[], [zone, zone], [{ ...zone, type: "A" }]]) {
      assert.equal((await send(store, updateBytes([NEW], zones))).rcode, "FORMERR");
    }
    assert.deepEqual(sink.lines, before);
  },

  async "a TTL with its top bit set is 0, and a WKS replaces the one of its address and protocol"(scene) {
    const { store, sink } = await zoneWith(scene, "h.lan.test WKS 10.0.0.1 6 25", "h.lan.test WKS 10.0.0.1 17 53");
    await update(store, step(NEW, { ttl: 2 ** 31 }), "add h.lan.test 60 WKS 10.0.0.1 6 80");
    const wks = ["h.lan.test. 60 WKS 10.0.0.1 17 53", "h.lan.test. 60 WKS 10.0.0.1 6 80"];
    assert.deepEqual(contents(sink), [...wks, NS, "new.lan.test. 0 A 10.0.0.9"]);
  },

  async "one change that is not allowed fails the whole update, but a prerequisite may name any"(scene) {
    const { store, sink } = await zoneWith(scene, WWW);
    const mayWrite = (name) => sameName(name, parseName("new.lan.test"));
    assert.equal((await send(store, updateBytes([NEW, "delete www.lan.test"]), { mayWrite })).rcode, "REFUSED");
    assert.deepEqual(contents(sink), [NS, WWW]);
    assert.equal((await send(store, updateBytes(["yx www.lan.test", NEW]), { mayWrite })).rcode, "NOERROR");
  },

  async "a zone ends where the next begins, but the DS there is its own"(scene) {
    const { store, sink } = await zoneWith(scene, `sub.lan.test SOA ${SOA(1)}`, "sub.lan.test NS ns.lan.test");
    const otherZoneAt = (name) => sameName(name, parseName("file.lan.test")) ? "file" : undefined;
    for (const line of ["add a.b.sub.lan.test 60 A 10.0.0.1", "delete sub.lan.test", "nx a.file.lan.test"]) {
      assert.equal((await send(store, updateBytes([line]), { otherZoneAt })).rcode, "NOTZONE", line);
    }
    const ds = `sub.lan.test. 60 DS 1 13 2 ${"AB".repeat(32)}`;
    assert.equal(await update(store, `add ${ds}`), "NOERROR");
    assert.equal(sink.serial("lan.test."), 8);
    const steps = ["delete sub.lan.test", "delete sub.lan.test DS"];
    assert.equal((await send(store, updateBytes(steps, [{ name: "sub.lan.test", type: "SOA" }]))).rcode, "NOERROR");
    assert.ok(contents(sink).includes(ds));
  },

  async "what cannot be written is refused, with the reason"(scene) {
    const { store, sink } = await zoneWith(scene);
    const other = updateBytes([], [{ name: "other.test", type: "SOA" }]);
    assert.equal((await send(store, other)).rcode, "NOTAUTH");
    const refusal = async (...request) => Object.values(await send(...request)).join(" ");
    for (const each of [store, undefined]) {
      assert.match(await refusal(each, other, { otherZoneAt: () => "file" }), /^REFUSED.*dnsd records import/);
      assert.match(await refusal(each, other, { otherZoneAt: () => "secondary" }), /^REFUSED.*its primary/);
    }
    const texts = (from) =>
      Array.from({ length: 150 }, (_, at) => `add t.lan.test 60 TXT ${from + at}${"x".repeat(250)}`);
    assert.equal(await update(store, ...texts(0)), "NOERROR");
    assert.match(await refusal(store, updateBytes([NEW, ...texts(150)])), /^REFUSED.*65,000 bytes/);
    const signature = "lan.test 60 RRSIG SOA 13 2 60 20400101000000 20200101000000 1 lan.test AAAA";
    assert.match(await refusal(store, updateBytes([NEW, `add ${signature}`])), /^REFUSED.*cannot sign/);
    const dnskey = updateBytes([NEW, "add lan.test 60 DNSKEY 257 3 13 AAAA"]);
    assert.match(await refusal(store, dnskey, { isSigned: true }), /^REFUSED.*keys from --sign/);
    await add(store, signature);
    assert.match(await refusal(store, updateBytes([NEW])), /^REFUSED.*signed elsewhere/);
    assert.ok(!sink.lines.some((line) => line.startsWith("new.")));
    await store.close();
    assert.match(await refusal(store, updateBytes([NEW])), /^SERVFAIL/);
  },

  async "a row that a conflict hid is not served in place of one that is deleted"(scene) {
    const { store, sink } = await zoneWith(scene, WWW);
    await scene.connect()(
      `${INSERT} VALUES ('WWW.lan.test.', 'cname', 'ns.lan.test'), ('www.lan.test', 'a', '10.0.0.1')`,
    );
    assert.equal(await update(store, "nx www.lan.test CNAME", "delete www.lan.test A 10.0.0.1"), "NOERROR");
    assert.deepEqual(contents(sink), [NS]);
  },

  async "of servers that claim one name at once, beside plain SQL, exactly one succeeds"(scene) {
    const servers = [await zoneWith(scene), await scene.follow(), await scene.follow()];
    const sql = scene.connect();
    for (let round = 0; round < 10; round++) {
      const name = `n${round}.lan.test`;
      const plain = sql(`UPDATE records SET ttl = ${100 + round} WHERE name_key = 'lan.test'`);
      const claims = servers.map(({ store }, at) => update(store, `nx ${name}`, `add ${name} 60 A 10.0.0.${at}`));
      assert.deepEqual((await Promise.all(claims)).sort(), ["NOERROR", "YXDOMAIN", "YXDOMAIN"]);
      await plain;
      await eventually(() => servers.map(({ sink }) => sink.serial("lan.test.")), Array(3).fill(9 + 2 * round));
    }
    for (const { sink } of servers) assert.equal(contents(sink).length, 11);
  },
});
