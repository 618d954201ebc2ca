import assert from "node:assert/strict";
import { Blocklists, ListLoader } from "../../lib/blocking/mod.ts";
import { loadExpressionEngine } from "../../lib/blocking/matching/expressions.ts";
import { folderWith } from "../local/support.ts";

await loadExpressionEngine();

/** Loads each of the files as a list. One whose name starts with `allow` is an allowlist. */
export function loadLists(files, settings = {}) {
  const [pathOf, all] = [folderWith(files), Object.keys(files)];
  const { allow = [], block = [] } = Object.groupBy(all, (name) => name.startsWith("allow") ? "allow" : "block");
  const result = new ListLoader().load([{ block: block.map(pathOf), allow: allow.map(pathOf), ...settings }]);
  return { ...result, names: new Blocklists(structuredClone(result.lists[0])) };
}

export function listsOf(files, settings = {}) {
  const { names, faults } = loadLists(files, settings);
  assert.deepEqual(faults, []);
  return names;
}
