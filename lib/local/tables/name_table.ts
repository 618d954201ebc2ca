// A hash table of names in shared memory, with one writer and any number of readers, none of whom takes a lock.
//
// The arena only grows, and bytes are complete before an atomic store makes them reachable. A node is two words that
// belong to the table's user, and then a lower-case name. Nodes are known by the index of their first word; 0 is none.
import { copyBytes } from "../../wire/bytes.ts";
import { ValueError } from "../../wire/errors.ts";
import { nameEnd, seededHashOf } from "../../wire/name.ts";

/** A word that points into the arena keeps its top four bits for other use. */
export const INDEX_BITS = 28;
export const INDEX_MASK = (1 << INDEX_BITS) - 1;
export const MAX_ARENA_SIZE = 4 << INDEX_BITS;

const NODE_WORDS = 2;
/** The share of slots in use at which probing starts to cost. */
const MAX_LOAD = 0.7;

/** What crosses to a worker. */
export interface SharedTable {
  seed: number;
  /** Each is the top bits of a name's hash, and its node. */
  slots: SharedArrayBuffer;
  arena: SharedArrayBuffer;
}

export interface Room {
  names: number;
  bytes: number;
}

/** The most that a name of this length takes in the arena. */
export function nodeSize(nameLength: number): number {
  return NODE_WORDS * 4 + nameLength + 3;
}

export class NameTable {
  shared: SharedTable;
  /** The arena. Its word 0 belongs to the table's user. */
  words: Int32Array;
  bytes: Uint8Array;
  protected slots: Int32Array;

  constructor(shared: SharedTable) {
    this.shared = shared;
    this.words = new Int32Array(shared.arena);
    this.bytes = new Uint8Array(shared.arena);
    this.slots = new Int32Array(shared.slots);
  }

  /** The node of the lower-case name at `at`, or 0. */
  find(name: Uint8Array, at = 0): number {
    return this.probe(name, at, seededHashOf(name, at, this.shared.seed));
  }

  /** Where a node's name starts in `bytes`. */
  nameAt(node: number): number {
    return (node + NODE_WORDS) * 4;
  }

  nameOf(node: number): Uint8Array {
    const start = this.nameAt(node);
    return this.bytes.subarray(start, nameEnd(this.bytes, start));
  }

  forEachNode(visit: (node: number) => void): void {
    for (const slot of this.slots) if (slot !== 0) visit(slot & INDEX_MASK);
  }

  /** Every node, oldest first. That is their order in memory, where to walk them costs least. */
  nodesInOrder(): Int32Array {
    const { slots } = this;
    const present = new Int32Array((this.words.length >> 5) + 1);
    let count = 0;
    for (let index = 0; index < slots.length; index++) {
      const node = slots[index] & INDEX_MASK;
      if (node === 0) continue;
      present[node >> 5] |= 1 << (node & 31);
      count++;
    }
    const nodes = new Int32Array(count);
    for (let word = 0, next = 0; next < count; word++) {
      for (let bits = present[word]; bits !== 0; bits &= bits - 1) {
        nodes[next++] = word << 5 | 31 - Math.clz32(bits & -bits);
      }
    }
    return nodes;
  }

  protected probe(name: Uint8Array, at: number, hash: number): number {
    const mask = this.slots.length - 1;
    for (let index = hash & mask;; index = index + 1 & mask) {
      const slot = Atomics.load(this.slots, index);
      if (slot === 0) return 0;
      if ((slot ^ hash) >>> INDEX_BITS === 0 && this.isNamed(slot & INDEX_MASK, name, at)) return slot & INDEX_MASK;
    }
  }

  /** Whether the node is that of the lower-case name at `at`. */
  isNamed(node: number, name: Uint8Array, at: number): boolean {
    const bytes = this.bytes;
    for (let own = (node + NODE_WORDS) * 4;;) {
      const size = name[at];
      for (const end = at + size; at <= end;) if (bytes[own++] !== name[at++]) return false;
      if (size === 0) return true;
    }
  }
}

/** Growing replaces `shared`, `words` and `bytes`, so a table that is being read is written only while it has room. */
export class NameTableWriter extends NameTable {
  #usedWords = 1;
  #names = 0;

  /** Room in the arena costs no memory until it is written. */
  constructor(room: Room) {
    const slotCount = 2 ** Math.ceil(Math.log2(room.names / MAX_LOAD + 4));
    super({
      seed: Math.random() * 2 ** 32 | 0,
      slots: new SharedArrayBuffer(Math.min(slotCount, 1 << INDEX_BITS) * 4),
      arena: new SharedArrayBuffer(Math.min(Math.ceil(room.bytes / 4) * 4 + 64, MAX_ARENA_SIZE)),
    });
  }

  hasRoom({ names, bytes }: Room): boolean {
    return this.#names + names <= this.slots.length * MAX_LOAD && this.#usedWords * 4 + bytes <= this.bytes.length;
  }

  /** The node of the lower-case name at `at`, which is made if need be. */
  add(name: Uint8Array, at = 0): number {
    const hash = seededHashOf(name, at, this.shared.seed);
    const known = this.probe(name, at, hash);
    if (known) return known;
    const end = nameEnd(name, at);
    const node = this.allocate(NODE_WORDS * 4 + end - at);
    copyBytes(name, at, end, this.bytes, (node + NODE_WORDS) * 4);
    if (++this.#names > this.slots.length * MAX_LOAD) this.#growSlots();
    this.#place(node, hash);
    return node;
  }

  /** Claims zeroed bytes, and returns the index of their first word. */
  allocate(size: number): number {
    const index = this.#usedWords;
    const end = index + (size + 3 >> 2);
    if (end > this.words.length) this.#growArena(end * 4);
    this.#usedWords = end;
    return index;
  }

  #place(node: number, hash: number): void {
    const mask = this.slots.length - 1;
    let index = hash & mask;
    while (this.slots[index] !== 0) index = index + 1 & mask;
    Atomics.store(this.slots, index, hash & ~INDEX_MASK | node);
  }

  #growSlots(): void {
    const nodes = this.nodesInOrder();
    this.shared = { ...this.shared, slots: new SharedArrayBuffer(this.slots.byteLength * 2) };
    this.slots = new Int32Array(this.shared.slots);
    for (let index = 0; index < nodes.length; index++) {
      this.#place(nodes[index], seededHashOf(this.bytes, this.nameAt(nodes[index]), this.shared.seed));
    }
  }

  #growArena(size: number): void {
    if (size > MAX_ARENA_SIZE) throw new ValueError("one source holds at most 1 GiB of names and records: split it");
    const used = this.words.subarray(0, this.#usedWords);
    this.shared = { ...this.shared, arena: new SharedArrayBuffer(Math.min(size * 4, MAX_ARENA_SIZE)) };
    this.words = new Int32Array(this.shared.arena);
    this.bytes = new Uint8Array(this.shared.arena);
    this.words.set(used);
  }
}
