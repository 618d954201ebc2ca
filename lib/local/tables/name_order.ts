// Some names of a table in canonical order (RFC 4034 §6.1), as a skip list in the table's arena.
//
// An entry is a group, a node and a link for each of its levels. It is complete before an atomic store makes it
// reachable, and it keeps its links when it is removed, so readers take no lock.
import type { WireName } from "../../wire/name.ts";
import { INDEX_MASK, type NameTable, type NameTableWriter } from "./name_table.ts";

const [GROUP, NODE, LINKS] = [0, 1, 2];
/** Each has a quarter of the entries of the one below. */
const LEVELS = 12;

const [ownLabels, soughtLabels] = [new Int32Array(128), new Int32Array(128)];
/** For each level, the last entry before the place that was sought last. */
const path = new Int32Array(LEVELS);

/** The entry before all others, which the low bits of the table's word 0 hold. 0 until a name is ordered. */
export function startOfOrder(names: NameTable): number {
  return Atomics.load(names.words, 0) & INDEX_MASK;
}

/** The group's last node before a lower-case name, or its very last without a name. 0 for none. */
export function nodeBefore(names: NameTable, group: number, name?: WireName): number {
  const start = startOfOrder(names);
  const entry = start && seek(names, group, name);
  return entry !== start && names.words[entry + GROUP] === group ? names.words[entry + NODE] : 0;
}

/** Puts a node in a group's order, or takes it out. */
export function setOrdered(names: NameTableWriter, { group, node }: Member, isOrdered: boolean): void {
  if (!startOfOrder(names)) {
    const start = names.allocate((LINKS + LEVELS) * 4);
    Atomics.or(names.words, 0, start);
  }
  const next = names.words[seek(names, group, names.nameOf(node)) + LINKS];
  const isPresent = next !== 0 && names.words[next + GROUP] === group && names.words[next + NODE] === node;
  if (isOrdered && !isPresent) insert(names, { group, node });
  if (isOrdered || !isPresent) return;
  for (let level = 0; level < LEVELS && names.words[path[level] + LINKS + level] === next; level++) {
    Atomics.store(names.words, path[level] + LINKS + level, names.words[next + LINKS + level]);
  }
}

/** The most that ordering one name in two groups takes in the arena, with the start of the list. */
export const MAX_ORDER_SIZE = 3 * (LINKS + LEVELS) * 4;

interface Member {
  group: number;
  node: number;
}

function insert(names: NameTableWriter, { group, node }: Member): void {
  const levels = Math.min(1 + (Math.clz32(Math.random() * 2 ** 32) >> 1), LEVELS);
  const entry = names.allocate((LINKS + levels) * 4);
  const { words } = names;
  words[entry + GROUP] = group;
  words[entry + NODE] = node;
  for (let level = 0; level < levels; level++) words[entry + LINKS + level] = words[path[level] + LINKS + level];
  for (let level = 0; level < levels; level++) Atomics.store(words, path[level] + LINKS + level, entry);
}

/** Fills `path`, and returns its lowest entry. */
function seek(names: NameTable, group: number, name: WireName | undefined): number {
  const { words } = names;
  const depth = name ? findLabels(name, 0, soughtLabels) : 0;
  let entry = startOfOrder(names);
  for (let level = LEVELS - 1; level >= 0; level--) {
    for (let next; (next = Atomics.load(words, entry + LINKS + level)) !== 0; entry = next) {
      const order = words[next + GROUP] - group || (name ? compare(names, words[next + NODE], name, depth) : -1);
      if (order >= 0) break;
    }
    path[level] = entry;
  }
  return entry;
}

function findLabels(bytes: Uint8Array, at: number, offsets: Int32Array): number {
  let count = 0;
  for (; bytes[at] !== 0; at += bytes[at] + 1) offsets[count++] = at;
  return count;
}

/** A node's name against the one whose labels are in `soughtLabels`, in place. */
function compare(names: NameTable, node: number, name: WireName, depth: number): number {
  const { bytes } = names;
  let ownDepth = findLabels(bytes, names.nameAt(node), ownLabels);
  while (ownDepth > 0 && depth > 0) {
    const own = ownLabels[--ownDepth];
    const sought = soughtLabels[--depth];
    for (let at = 1, shared = Math.min(bytes[own], name[sought]); at <= shared; at++) {
      if (bytes[own + at] !== name[sought + at]) return bytes[own + at] - name[sought + at];
    }
    if (bytes[own] !== name[sought]) return bytes[own] - name[sought];
  }
  return ownDepth - depth;
}
