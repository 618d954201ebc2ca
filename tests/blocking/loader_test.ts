import assert from "node:assert/strict";
import { Blocklists, ListLoader } from "../../lib/blocking/mod.ts";
import { parseName } from "../../lib/wire/mod.ts";
import { folderWith, SAVES, short } from "../local/support.ts";
import { loadLists } from "./support.ts";

Deno.test("a list outlives an empty save or a failed download, and a comment clears it", () => {
  const path = folderWith({ "a.list": "" })("a.list");
  const loader = new ListLoader();
  const states = ["", "ads.test", "", "Not found", "<style>\nbody.box\n{}\n</style>", "# none"].map((text) => {
    Deno.writeTextFileSync(path, text);
    const { lists, faults } = loader.load([{ block: [path] }]);
    return [Boolean(new Blocklists(lists[0]).blockedBy(parseName("ads.test"))), faults.length];
  });
  assert.deepEqual(states, [[false, 0], [true, 0], [true, 1], [true, 1], [true, 1], [false, 0]]);
});

Deno.test("a list is read once, however many views, globs and reloads name it", () => {
  const path = folderWith({ "a.list": "ads.test\n?" });
  const views = [{ block: [path("a.list"), path("*.list")] }, { block: [path("a.list")] }];
  const loader = new ListLoader();
  const [first, second] = [loader.load(views), loader.load(views)];
  assert.deepEqual([first.counts, first.files.map(short)], [{ blockRules: 1, skippedLines: 1 }, ["a.list"]]);
  assert.deepEqual([first.lists[0].length, new Set([first.lists, second.lists].flat(2)).size], [1, 1]);
  assert.deepEqual([second.warnings, second.counts], [[], first.counts]);
});

for (const [how, save] of Object.entries(SAVES)) {
  Deno.test(`a list with ${how} reads like a clean one`, () => {
    const { names, faults, warnings } = loadLists({ "a.list": save("ads.test\n") });
    assert.deepEqual([...faults, ...warnings], []);
    assert.equal(short(names.blockedBy(parseName("ads.test")).place), "a.list:1");
  });
}
