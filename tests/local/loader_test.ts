import assert from "node:assert/strict";
import { LocalLoader, LocalNames } from "../../lib/local/mod.ts";
import { parseName } from "../../lib/wire/mod.ts";
import { APEX, ask, folderWith, load, said, short, sources } from "./support.ts";

const address = ({ data }, name) => ask(new LocalNames(data[0]), "zone", `${name} A`)?.[1].split(" ").at(-1);

Deno.test("views share tables, and a reload reads only what has changed", () => {
  const path = folderWith({ "lan.zone": `${APEX}$INCLUDE inner`, "inner": "a A 10.0.0.2", "a.list": "ads.test\n?" });
  const view = sources({ zone: [{ path: path("lan.zone") }], block: [path("a.list")] });
  const loader = new LocalLoader();
  const first = loader.load([view, view]);
  assert.equal(first.data[0].zones[0], first.data[1].zones[0]);
  assert.deepEqual(first.counts, { zones: 1, records: 4, blockRules: 1, skippedLines: 1 });
  assert.deepEqual(first.files.map(short), ["lan.zone", "inner", "a.list"]);
  const second = loader.load([view, view]);
  assert.deepEqual([second.changed, second.warnings, second.counts], [false, [], first.counts]);
  Deno.writeTextFileSync(path("inner"), "a A 10.0.0.33");
  const third = loader.load([view, view]);
  assert.deepEqual([third.changed, address(third, "a.lan"), address(first, "a.lan")], [true, "10.0.0.33", "10.0.0.2"]);
  assert.equal(third.data[0].blocklists[0], first.data[0].blocklists[0]);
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

Deno.test("a list outlives an empty save or a failed download, and a comment clears it", () => {
  const path = folderWith({ "a.list": "" })("a.list");
  const loader = new LocalLoader();
  const states = ["", "ads.test", "", "Not found", "<style>\nbody.box\n{}\n</style>", "# none"].map((text) => {
    Deno.writeTextFileSync(path, text);
    const { data, faults } = loader.load([sources({ block: [path] })]);
    return [Boolean(new LocalNames(data[0]).blockedBy(parseName("ads.test"))), faults.length];
  });
  assert.deepEqual(states, [[false, 0], [true, 0], [true, 1], [true, 1], [true, 1], [false, 0]]);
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

const utf16 = (text, order) =>
  Uint8Array.from([...text].flatMap((one) => order([one.charCodeAt(0) & 255, one.charCodeAt(0) >> 8])));
const SAVES = {
  "a BOM": (text) => `\ufeff${text}`,
  "CRLF": (text) => text.replaceAll("\n", "\r\n"),
  "no final newline": (text) => text.trimEnd(),
  "UTF-16LE": (text) => utf16(`\ufeff${text}`, (pair) => pair),
  "UTF-16BE": (text) => utf16(`\ufeff${text}`, (pair) => pair.reverse()),
};
for (const [how, save] of Object.entries(SAVES)) {
  Deno.test(`files with ${how} read like clean ones`, () => {
    const files = {
      "lan.zone": save(`${APEX}t TXT (\né )\n`),
      "a.hosts": save("10.0.0.7 nas\n"),
      "a.list": save("ads.test\n"),
    };
    const { names, faults, warnings } = load(files);
    assert.deepEqual([...faults, ...warnings], []);
    assert.equal(ask(names, "zone", "t.lan TXT")[1], 't.lan. 300 TXT "\\195\\169"');
    assert.equal(ask(names, "single", "nas A")[1], "nas. 60 A 10.0.0.7");
    assert.equal(short(names.blockedBy(parseName("ads.test")).place), "a.list:1");
  });
}

Deno.test("views share whatever their sources have in common, and a list named twice is searched once", () => {
  const path = folderWith({ "lan.zone": APEX, "a.list": "ads.test" });
  const view = sources({ record: ["a.test A 10.0.0.1"], zone: [{ path: path("*.zone") }] });
  const blocking = { ...view, block: [path("a.list"), path("*.list")] };
  const { data } = new LocalLoader().load([view, { ...view }, blocking, { ...view, record: ["a.test A 10.0.0.2"] }]);
  assert.equal(data[0], data[1]);
  assert.equal(data[0].origins, data[2].origins);
  assert.deepEqual(data.map(({ blocklists }) => blocklists.length), [0, 0, 1, 0]);
  assert.deepEqual(data.map((each) => ask(new LocalNames(each), "single", "a.test A")[1].at(-1)), ["1", "1", "1", "2"]);
});
