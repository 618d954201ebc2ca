// Which of a reply's records belong to its question. The rest could poison a client's cache (RFC 5452 §6).
import { Variant } from "../../cache/key.ts";
import { getU16 } from "../../wire/bytes.ts";
import { Class } from "../../wire/codes.ts";
import { HEADER_SIZE } from "../../wire/header.ts";
import { isWithinAt, sameNameAt } from "../../wire/name.ts";
import { followsAliases, Type } from "../../wire/records/types.ts";
import type { Question } from "../question.ts";
import type { RecordIndex } from "./record_index.ts";

/** The most names in one reply's chain of aliases. */
export const MAX_CHAIN = 32;
/** Bounds the work for one reply. The addresses of further hosts are dropped. */
const MAX_HOSTS = 64;

/** The types that name a host whose addresses may come along, and where in their data that name starts. */
const HOST_OFFSETS = new Map<number, number>(
  [[Type.NS, 0], [Type.MX, 2], [Type.KX, 2], [Type.AFSDB, 2], [Type.SVCB, 2], [Type.HTTPS, 2], [Type.SRV, 6]],
);

/** Names within one message, by their offsets. */
class Names {
  count = 0;
  readonly #offsets: Int32Array;

  constructor(capacity: number) {
    this.#offsets = new Int32Array(capacity);
  }

  add(at: number): boolean {
    if (this.count === this.#offsets.length) return false;
    this.#offsets[this.count++] = at;
    return true;
  }

  /** This and the next give -1 where there is none. */
  indexOf(message: Uint8Array, at: number): number {
    for (let n = 0; n < this.count; n++) if (sameNameAt(message, this.#offsets[n], message, at)) return n;
    return -1;
  }

  firstWithin(message: Uint8Array, domainAt: number): number {
    for (let n = 0; n < this.count; n++) if (isWithinAt(message, this.#offsets[n], message, domainAt)) return n;
    return -1;
  }
}

/** The question's name, and those to which its aliases lead. */
const chain = new Names(MAX_CHAIN);
const hosts = new Names(MAX_HOSTS);

/** Ranks above those of all answers. */
const [AUTHORITY_RANK, ADDITIONAL_RANK] = [2 * MAX_CHAIN + 1, 2 * MAX_CHAIN + 2];

/**
 * Gives each record that belongs a rank, by which it is to be sent, and the others 0. Returns false, and ranks nothing,
 * if the aliases are too many or a loop.
 */
export function rankRecords(index: RecordIndex, question: Question, ranks: Uint8Array): boolean {
  if (!followAliases(index, question)) return false;
  hosts.count = 0;
  for (let record = 0; record < index.count; record++) {
    ranks[record] = isWanted(index, record, question) ? rankOf(index, record) : 0;
    const hostOffset = ranks[record] && index.hasData(record) ? HOST_OFFSETS.get(index.types[record]) : undefined;
    if (hostOffset !== undefined) hosts.add(index.dataAt(record) + hostOffset);
  }
  return true;
}

/** The aliases may come in any order. */
function followAliases(index: RecordIndex, question: Question): boolean {
  const { message } = index;
  chain.count = 0;
  chain.add(HEADER_SIZE);
  for (let name = targetOf(index, HEADER_SIZE); name !== 0; name = targetOf(index, name)) {
    if (chain.indexOf(message, name) >= 0 || !chain.add(name)) return !followsAliases(question.type);
  }
  return true;
}

/** The offset of the name of which this one is an alias, or 0. */
function targetOf(index: RecordIndex, name: number): number {
  const { message, types, starts } = index;
  for (let record = 0; record < index.answersEnd; record++) {
    if (types[record] !== Type.CNAME || !index.hasData(record)) continue;
    if (sameNameAt(message, starts[record], message, name)) return index.dataAt(record);
  }
  return 0;
}

function isWanted(index: RecordIndex, record: number, question: Question): boolean {
  const type = index.types[record];
  if (type === Type.OPT || index.classOf(record) !== question.class && question.class !== Class.ANY) return false;
  if (question.variant & Variant.DNSSEC_OK || type === question.type && record < index.answersEnd) return true;
  // Signatures and proofs go only to those who ask for them (RFC 4035 §3.2.1).
  return type !== Type.RRSIG && !isProof(type);
}

/** Stub resolvers read a chain from the top down, and a DNAME comes before the CNAME that it implies. */
function rankOf(index: RecordIndex, record: number): number {
  const { message } = index;
  const owner = index.starts[record];
  const type = index.types[record];
  if (record < index.answersEnd) {
    const covered = type === Type.RRSIG && index.hasData(record) ? getU16(message, index.dataAt(record)) : type;
    if (covered !== Type.DNAME) return 2 * chain.indexOf(message, owner) + 2;
    return Math.max(2 * chain.firstWithin(message, owner) + 1, 0);
  }
  if (record < index.authoritiesEnd) {
    const isOfZone = type === Type.SOA || type === Type.NS;
    return (isOfZone ? chain.firstWithin(message, owner) >= 0 : type === Type.RRSIG || isProof(type))
      ? AUTHORITY_RANK
      : 0;
  }
  const isAddress = type === Type.A || type === Type.AAAA || type === Type.RRSIG;
  return isAddress && hosts.indexOf(message, owner) >= 0 ? ADDITIONAL_RANK : 0;
}

function isProof(type: number): boolean {
  return type === Type.NSEC || type === Type.NSEC3 || type === Type.DS;
}
