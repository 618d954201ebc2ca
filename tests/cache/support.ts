import { Answer } from "../../lib/cache/answer.ts";
import { Cache } from "../../lib/cache/cache.ts";
import { Key } from "../../lib/cache/key.ts";
import { Source } from "../../lib/observe/labels.ts";
import { parseName } from "../../lib/wire/text/names.ts";

export const KIB = 1024;
export const STAMP = { generation: 1, route: 7, storedAt: 1_700_000_000 };

/** Its secret is fixed, so that the same keys collide on every run. */
export function newCache(bytes = 1024 * KIB) {
  const memory = Cache.allocate(bytes);
  new Int32Array(memory).set([1, 2]);
  return new Cache(memory);
}

export function keyOf(text, { type = 16, recordClass = 1, view = 0, variant = 4 } = {}) {
  const name = parseName(text);
  return new Key().setName(name, 0, name.length).setRest(type, recordClass, view, variant);
}

/** An answer with one record, whose data is `size` bytes that follow from `mark`. */
export function answerOf(key, { mark = 1, size = 4, rcode = 0, source = Source.upstream, lifetime = 300 } = {}) {
  const u16 = (value) => [value >> 8 & 0xff, value & 0xff];
  const kind = [...u16(key.type), ...u16(key.class)];
  const head = [0, 0, 0x81, 0x80 | rcode, 0, 1, 0, 1, 0, 0, 0, 0, ...key.name, ...kind];
  const record = [0xc0, 12, ...kind, ...u16(lifetime >>> 16), ...u16(lifetime), ...u16(size)];
  const wire = new Uint8Array(head.length + record.length + size);
  wire.set([...head, ...record]);
  for (let at = 0; at < size; at++) wire[wire.length - size + at] = (mark >> at % 4 * 8) + (at >> 2);
  return new Answer(wire, source, lifetime);
}

/** Stores an answer for each name. */
export function fill(cache, names, options = {}) {
  for (const key of names.map((name) => keyOf(name))) cache.set(key, answerOf(key, options), STAMP);
}

export function numberedNames(count, domain = "example") {
  return Array.from({ length: count }, (_, index) => `n${index}.${domain}`);
}

export function namesHeld(cache, names) {
  return names.filter((name) => cache.get(keyOf(name)));
}
