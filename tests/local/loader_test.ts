import assert from "node:assert/strict";
import { LocalLoader, LocalNames } from "../../lib/local/mod.ts";
import { APEX, ask, folderWith, load, said, SAVES, short, sources } from "./support.ts";

const address = ({ data }, name) => ask(new LocalNames(data[0]), "zone", `${name} A`)?.[1].split(" ").at(-1);

Deno.test("views share tables, and a reload reads only what has changed", () => {
  const path = folderWith({ "lan.zone": `${APEX}$INCLUDE inner`, "inner": "a A 10.0.0.2" });
  const view = sources({ zone: [{ path: path("lan.zone") }] });
  const loader = new LocalLoader();
  const first = loader.load([view, view]);
  assert.equal(first.data[0].zones[0], first.data[1].zones[0]);
  assert.deepEqual(first.counts, { zones: 1, records: 4, skippedLines: 0 });
  assert.deepEqual(first.files.map(short), ["lan.zone", "inner"]);
  const second = loader.load([view, view]);
  assert.deepEqual([second.changed, second.warnings, second.counts], [false, [], first.counts]);
  Deno.writeTextFileSync(path("inner"), "a A 10.0.0.33");
  const third = loader.load([view, view]);
  assert.deepEqual([third.changed, address(third, "a.lan"), address(first, "a.lan")], [true, "10.0.0.33", "10.0.0.2"]);
});

Deno.test("a broken, empty or missing zone leaves the old one serving until it is mended", () => {
  const path = folderWith({ "lan.zone": APEX })("lan.zone");
  const loader = new LocalLoader();
  const reload = () => loader.load([sources({ zone: [{ path }] })]);
  reload();
  const write = (text) => () => Deno.writeTextFileSync(path, text);
  for (const spoil of [write(`${APEX}bad A x`), () => {}, write(""), () => Deno.removeSync(path)]) {
    spoil();
    const result = reload();
    assert.deepEqual([result.faults.length, result.changed, result.files, address(result, "ns.lan")], [
      1,
      false,
      [path],
      "10.0.0.1",
    ]);
  }
  write(APEX.replace("10.0.0.1", "10.0.0.2"))();
  const result = reload();
  assert.deepEqual([result.faults, address(result, "ns.lan")], [[], "10.0.0.2"]);
});

Deno.test("a glob follows its folder, and a stray copy does not displace a zone", () => {
  const path = folderWith({ "zones/b.zone": APEX, "zones/b.zone~": "litter", "zones/.b.swp": "litter" });
  const loader = new LocalLoader();
  const reload = () => loader.load([sources({ zone: [{ path: path("zones/*") }] })]);
  assert.deepEqual([reload().faults, reload().folders], [[], [path("zones")]]);
  Deno.writeTextFileSync(path("zones/a.zone"), `$ORIGIN b.\n${APEX.replace("10.0.0.1", "10.0.0.2")}`);
  assert.match(said(reload().faults).join(), /the zone b. is also at/);
  assert.equal(address(reload(), "ns.b"), "10.0.0.1");
  Deno.removeSync(path("zones/b.zone"));
  assert.equal(address(reload(), "ns.b"), "10.0.0.2");
  Deno.removeSync(path("zones/a.zone"));
  assert.match(said(reload().faults).join(), /no file matches/);
});

Deno.test("one file serves under several origins, and a bad origin is a fault", () => {
  const path = folderWith({ "template": APEX })("template");
  const result = new LocalLoader().load([
    sources({ zone: ["A.test", "b.test.", "c..test"].map((origin) => ({ origin, path })) }),
  ]);
  assert.deepEqual([address(result, "ns.a.test"), address(result, "ns.b.test")], ["10.0.0.1", "10.0.0.1"]);
  assert.match(result.faults.map(({ place, message }) => `${place} ${message}`).join(), /^--zone .*empty label$/);
});

for (const [how, save] of Object.entries(SAVES)) {
  Deno.test(`files with ${how} read like clean ones`, () => {
    const files = {
      "lan.zone": save(`${APEX}t TXT (\né )\n`),
      "a.hosts": save("10.0.0.7 nas\n"),
    };
    const { names, faults, warnings } = load(files);
    assert.deepEqual([...faults, ...warnings], []);
    assert.equal(ask(names, "zone", "t.lan TXT")[1], 't.lan. 300 TXT "\\195\\169"');
    assert.equal(ask(names, "single", "nas A")[1], "nas. 60 A 10.0.0.7");
  });
}

Deno.test("views share whatever their sources have in common", () => {
  const path = folderWith({ "lan.zone": APEX, "a.hosts": "10.0.0.7 nas" });
  const view = sources({ record: ["a.test A 10.0.0.1"], zone: [{ path: path("*.zone") }] });
  const more = { ...view, hosts: [path("a.hosts"), path("*.hosts")] };
  const { data } = new LocalLoader().load([view, { ...view }, more, { ...view, record: ["a.test A 10.0.0.2"] }]);
  assert.equal(data[0], data[1]);
  assert.equal(data[0].origins, data[2].origins);
  assert.deepEqual(data.map(({ hosts }) => hosts.length), [0, 0, 1, 0]);
  assert.deepEqual(data.map((each) => ask(new LocalNames(each), "single", "a.test A")[1].at(-1)), ["1", "1", "1", "2"]);
});
