// The answer of one zone to one question: RFC 1034 §4.3.2, with wildcards by RFC 4592 and DNAME by RFC 6672.
import { getU32 } from "../../wire/bytes.ts";
import { Rcode } from "../../wire/codes.ts";
import { foldName, isWithin, sameName, type WireName } from "../../wire/name.ts";
import type { WireRecord } from "../../wire/records/record.ts";
import { followsAliases, Type } from "../../wire/records/types.ts";
import { Answer, answeringType, type Found, wildcardBelow } from "../answer.ts";
import { Mark, type RecordTable } from "../tables/record_table.ts";

/** The most aliases followed within a zone. */
export const MAX_CHAIN = 16;
/** The most targets of an answer whose addresses are added. */
const MAX_TARGETS = 32;
/** Where the host's name starts in the data of the types that point to one. */
const TARGET_OFFSETS = new Map([[Type.NS, 0], [Type.MX, 2], [Type.SRV, 6]]);

export interface Zone {
  table: RecordTable;
  origin: WireName;
  /** The head of the origin, which has an SOA. */
  apex: number;
}

/** Where the way down to a name ends. `at` is the offset in that name of the one reached. */
interface Stop extends Found {
  kind: "name" | "missing" | "cut" | "dname";
  at: number;
}

const labelOffsets = new Uint8Array(128);

function descend({ table, origin, apex }: Zone, name: WireName): Stop {
  let at = name.length - origin.length;
  let depth = 0;
  for (let label = 0; label < at; label += name[label] + 1) labelOffsets[depth++] = label;
  let head = apex;
  while (depth > 0) {
    if (head & Mark.DNAME) return { kind: "dname", table, head, at };
    const node = table.names.find(name, labelOffsets[--depth]);
    if (!table.exists(node)) {
      // Only the closest encloser's own wildcard applies (RFC 4592 §3.3.1).
      const source = table.marks & Mark.WILDCARD ? table.names.find(wildcardBelow(name, at)) : 0;
      return { kind: table.exists(source) ? "name" : "missing", table, head: table.head(source), at: 0 };
    }
    at = labelOffsets[depth];
    head = table.head(node);
    if (head & Mark.NS) return { kind: "cut", table, head, at };
  }
  return { kind: "name", table, head, at };
}

/** `isOurs` says whether a name within the origin is this zone's to answer, and not a closer zone's or a single name's. */
export function lookUpInZone(
  zone: Zone,
  question: { name: WireName; type: number },
  isOurs: (name: WireName) => boolean,
): Answer {
  const answer = new Answer();
  for (let name = question.name, length = 1;; length++) {
    const target = answerName(answer, zone, { name, type: question.type });
    if (!target || !followsAliases(question.type)) return answer;
    if (!isWithin(target, zone.origin) || !isOurs(target)) {
      answer.alias = target;
      return answer;
    }
    const isLoop = answer.answers.some((record) => record.type === Type.CNAME && sameName(record.name, target));
    if (isLoop || length > MAX_CHAIN) {
      answer.rcode = Rcode.SERVFAIL;
      return answer;
    }
    name = target;
  }
}

/** Adds what the zone has for one name. Returns the lower-case target if that is an alias. */
function answerName(
  answer: Answer,
  zone: Zone,
  { name, type }: { name: WireName; type: number },
): WireName | undefined {
  const stop = descend(zone, name);
  if (stop.kind === "dname") return answer.redirect(stop, name, stop.at);
  if (stop.kind === "cut" && !isParentSide(stop, type)) {
    answer.authorities = answer.takeSet(stop, Type.NS, stop.at > 0 ? name.subarray(stop.at) : name);
    answer.authoritative = answer.answers.length > 0;
    if (answer.authoritative) answer.alias = name;
    answer.additionals = addressesOfTargets(zone, answer.authorities);
    return undefined;
  }
  const found = answeringType(stop, type);
  if (found === 0) {
    if (stop.kind === "missing") answer.rcode = Rcode.NXDOMAIN;
    answer.authorities.push(soaOfDenial(answer, zone));
    return undefined;
  }
  const set = answer.takeSet(stop, found, name);
  answer.answers = answer.answers.length > 0 ? answer.answers.concat(set) : set;
  if (found === Type.CNAME) return foldName(set[0].rdata);
  if (TARGET_OFFSETS.has(found) && type !== Type.ANY) answer.additionals = addressesOfTargets(zone, set);
  return undefined;
}

export function soaOfDenial(answer: Answer, { table, apex, origin }: Zone): WireRecord {
  const soa = answer.take(table, table.firstOfType(apex, Type.SOA), origin);
  soa.ttl = Math.min(soa.ttl, getU32(soa.rdata, soa.rdata.length - 4)); // RFC 2308 §3
  return soa;
}

/** At a cut, the DS records and any NSEC are the parent's own (RFC 4035 §2.6). */
function isParentSide({ table, head, at }: Stop, type: number): boolean {
  return at === 0 && (type === Type.DS || type === Type.NSEC && table.firstOfType(head, type) !== 0);
}

/** The zone's addresses for the hosts that a set names. Only NS records get glue from below a cut. */
function addressesOfTargets(zone: Zone, set: readonly WireRecord[]): WireRecord[] {
  const { table, origin } = zone;
  const addresses: WireRecord[] = [];
  for (const { type, rdata } of set.slice(0, MAX_TARGETS)) {
    const host = rdata.subarray(TARGET_OFFSETS.get(type));
    if (!isWithin(host, origin) || addresses.some(({ name }) => sameName(name, host))) continue;
    const name = foldName(host);
    const stop = descend(zone, name);
    const head = stop.kind === "name" ? stop.head : stop.kind === "cut" && type === Type.NS ? table.headOf(name) : 0;
    for (let record = table.first(head); record; record = table.next(record)) {
      if (table.type(record) === Type.A || table.type(record) === Type.AAAA) addresses.push(table.toWire(record, host));
    }
  }
  return addresses;
}
