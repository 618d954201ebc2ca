// The answer of one zone to one question: RFC 1034 §4.3.2, with wildcards by RFC 4592 and DNAME by RFC 6672.
import { equalBytes, getU32 } from "../../wire/bytes.ts";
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
  /** For a client that is to get more than the table's plain records. */
  dnssec?: ZoneDnssec;
}

/** Where the way down to a name ends. */
export interface Stop extends Found {
  kind: "name" | "wildcard" | "missing" | "cut" | "dname";
  /** The offset in that name of the last one reached. For "wildcard" and "missing", that is the closest encloser. */
  at: number;
}

/** What a signed zone adds to its answers (RFC 4035 §3.1). Names are in lower case, and `stop` is where they lead. */
export interface ZoneDnssec {
  /** The set that answers a question, where it is not simply the table's. */
  setAt(name: WireName, type: number, stop: Stop): WireRecord[] | undefined;
  /** May lower the set's TTL. */
  signaturesOf(set: WireRecord[], stop: Stop): WireRecord[];
  /** That the name is missing, or lacks the types that it lacks. With signatures, as is the next. */
  proveAbsence(name: WireName, stop: Stop): WireRecord[];
  proveWildcard(name: WireName, stop: Stop): WireRecord[];
  /** Whether a missing name is denied as one without records (RFC 9824). */
  readonly isCompact: boolean;
  /** Seconds for which an answer may be served again, if its signatures limit that. */
  readonly lifetime?: number;
}

/** The length of a label that NSEC3 makes. */
const HASHED_LABEL_LENGTH = 32;

const labelOffsets = new Uint8Array(128);

export function descend({ table, origin, apex }: Zone, name: WireName): Stop {
  let at = name.length - origin.length;
  let depth = 0;
  for (let label = 0; label < at; label += name[label] + 1) labelOffsets[depth++] = label;
  let head = apex;
  while (depth > 0) {
    if (head & Mark.DNAME) return { kind: "dname", table, head, at };
    const node = table.names.find(name, labelOffsets[--depth]);
    if (!table.exists(node) || name[labelOffsets[depth]] === HASHED_LABEL_LENGTH && table.isHashedName(node)) {
      // Only the closest encloser's own wildcard applies (RFC 4592 §3.3.1).
      const source = table.marks & Mark.WILDCARD ? table.names.find(wildcardBelow(name, at)) : 0;
      return { kind: table.exists(source) ? "wildcard" : "missing", table, head: table.head(source), at };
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
  answer.lifetime = zone.dnssec?.lifetime;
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
  const { dnssec } = zone;
  const stop = descend(zone, name);
  if (stop.kind === "dname") return redirect(answer, zone, name, stop);
  if (stop.kind === "cut" && !isParentSide(stop, type)) return void refer(answer, zone, name, stop);
  let set = dnssec?.setAt(name, type, stop);
  if (!set) {
    const found = answeringType(stop, type);
    if (found === 0) return void deny(answer, zone, name, stop);
    set = answer.takeSet(stop, found, name);
  }
  const signed = dnssec ? set.concat(dnssec.signaturesOf(set, stop)) : set;
  answer.answers = answer.answers.length > 0 ? answer.answers.concat(signed) : signed;
  if (dnssec && stop.kind === "wildcard") addProof(answer, dnssec.proveWildcard(name, stop));
  if (set[0].type === Type.CNAME) return foldName(set[0].rdata);
  if (TARGET_OFFSETS.has(set[0].type) && type !== Type.ANY) answer.additionals = addressesOfTargets(zone, set);
  return undefined;
}

/** The CNAME that a DNAME implies is not signed (RFC 6672 §5.3.1). */
function redirect(answer: Answer, { dnssec }: Zone, name: WireName, stop: Stop): WireName | undefined {
  const at = answer.answers.length;
  const target = answer.redirect(stop, name, stop.at);
  if (dnssec && answer.answers[at]?.type === Type.DNAME) {
    answer.answers.splice(at + 1, 0, ...dnssec.signaturesOf([answer.answers[at]], stop));
  }
  return target;
}

function refer(answer: Answer, zone: Zone, name: WireName, stop: Stop): void {
  const cut = stop.at > 0 ? name.subarray(stop.at) : name;
  const servers = answer.takeSet(stop, Type.NS, cut);
  answer.authorities = servers.concat(answer.authorities);
  answer.authoritative = answer.answers.length > 0;
  if (answer.authoritative) answer.alias = name;
  answer.additionals = addressesOfTargets(zone, servers);
  if (!zone.dnssec) return;
  // A validator learns here whether the child is signed (RFC 4035 §3.1.4).
  const ds = answer.takeSet(stop, Type.DS, cut);
  const signatures = ds.length > 0 ? zone.dnssec.signaturesOf(ds, stop) : [];
  if (signatures.length > 0) addProof(answer, ds.concat(signatures));
  else if (ds.length === 0) addProof(answer, zone.dnssec.proveAbsence(cut, { ...stop, at: 0 }));
}

export function deny(answer: Answer, zone: Zone, name: WireName, stop: Stop): void {
  const { table, apex, dnssec } = zone;
  if (stop.kind === "missing" && !dnssec?.isCompact) answer.rcode = Rcode.NXDOMAIN;
  const soa = soaOfDenial(answer, zone);
  if (!dnssec) return void answer.authorities.push(soa);
  answer.authorities.unshift(soa, ...dnssec.signaturesOf([soa], { kind: "name", table, head: apex, at: 0 }));
  addProof(answer, dnssec.proveAbsence(name, stop));
}

/** One record can serve several proofs, and is sent once. */
function addProof({ authorities }: Answer, proof: readonly WireRecord[]): void {
  for (const record of proof) {
    const isSame = ({ name, type, rdata }: WireRecord) =>
      type === record.type && equalBytes(rdata, record.rdata) && equalBytes(name, record.name);
    if (!authorities.some(isSame)) authorities.push(record);
  }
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
  const { table, origin, dnssec } = zone;
  const addresses: WireRecord[] = [];
  for (const { type, rdata } of set.slice(0, MAX_TARGETS)) {
    const host = rdata.subarray(TARGET_OFFSETS.get(type));
    if (!isWithin(host, origin) || addresses.some(({ name }) => sameName(name, host))) continue;
    const name = foldName(host);
    const stop = descend(zone, name);
    const isGlue = stop.kind === "cut" && type === Type.NS;
    // In a signed zone a wildcard's addresses would need a proof of their own.
    const isHost = stop.kind === "name" || stop.kind === "wildcard" && !dnssec;
    const head = isHost ? stop.head : isGlue ? table.headOf(name) : 0;
    const first = addresses.length;
    for (let record = table.first(head); record; record = table.next(record)) {
      if (table.type(record) === Type.A || table.type(record) === Type.AAAA) addresses.push(table.toWire(record, host));
    }
    if (!dnssec || !isHost) continue;
    for (const ofType of Map.groupBy(addresses.slice(first), (record) => record.type).values()) {
      addresses.push(...dnssec.signaturesOf(ofType, stop));
    }
  }
  return addresses;
}
