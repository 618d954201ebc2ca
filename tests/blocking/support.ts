import assert from "node:assert/strict";
import { Blocklists, ListLoader } from "../../lib/blocking/mod.ts";
import { folderWith } from "../local/support.ts";

/** Loads each of the files as a list. */
export function loadLists(files) {
  const result = new ListLoader().load([{ block: Object.keys(files).map(folderWith(files)) }]);
  return { ...result, names: new Blocklists(structuredClone(result.lists[0])) };
}

export function listsOf(files) {
  const { names, faults } = loadLists(files);
  assert.deepEqual(faults, []);
  return names;
}
