// What a name server's reply amounts to (RFC 1034 §5.3.3, step 4). It is believed only about its own zone.

import { Variant } from "../cache/key.ts";
import { groupSets, matchName, type Rrset } from "../dnssec/rrsets.ts";
import type { Question } from "../upstream/question.ts";
import { MAX_CHAIN } from "../upstream/replies/relevance.ts";
import { isConclusive } from "../upstream/replies/reply.ts";
import { equalBytes } from "../wire/bytes.ts";
import { Class, nameOfCode, Rcode } from "../wire/codes.ts";
import { isWithin, type WireName } from "../wire/name.ts";
import type { WireRecord } from "../wire/records/record.ts";
import { printType, Type } from "../wire/records/types.ts";
import { printName } from "../wire/text/names.ts";
import { printRdata } from "../wire/text/records.ts";
import type { Outcome } from "./server_query.ts";

export interface Reply {
  readonly kind: "answer";
  readonly rcode: number;
  /** The chain of aliases as far as the zone reaches, and what is at its end. */
  readonly answers: Rrset[];
  /** A denial's SOA, and proofs. */
  readonly authorities: Rrset[];
  readonly additionals: readonly WireRecord[];
  /** Where a chain leaves the zone. */
  readonly target: WireName | undefined;
}

export interface Referral {
  readonly kind: "referral";
  readonly servers: Rrset;
  readonly authorities: Rrset[];
  readonly additionals: readonly WireRecord[];
}

/** The server does not serve the zone. */
export interface Lame {
  readonly kind: "lame";
  readonly reason: string;
  /** It is a resolver, and might answer if it were asked to recurse. */
  readonly recurses?: boolean;
}

export type ZoneResponse = Reply | Referral | Lame;

export function classify(reply: Exclude<Outcome, string>, question: Question, zone: WireName): ZoneResponse {
  const { rcode, authoritative, recursionAvailable } = reply;
  const askedToRecurse = (question.variant & Variant.RECURSION_DESIRED) !== 0;
  const recurses = recursionAvailable && !authoritative && !askedToRecurse;
  if (!isConclusive(rcode)) return { kind: "lame", reason: `it said ${nameOfCode(Rcode, rcode, "RCODE")}`, recurses };

  const isOfZone = (record: WireRecord) => record.class === Class.IN && isWithin(record.name, zone);
  const answers = groupSets(reply.answers.filter(isOfZone));
  const authorities = groupSets(reply.authorities.filter(isOfZone));
  const additionals = reply.additionals.filter(isOfZone);
  const isAnswered = matchName(answers, question.name, question.type) !== undefined;
  const hasSoa = soaFor(question.name, authorities) !== undefined;
  if (!isAnswered && !hasSoa && rcode === Rcode.NOERROR) {
    const servers = authorities.find(({ name, type }) =>
      type === Type.NS && name.length > zone.length && isWithin(question.name, name)
    );
    if (servers && !recurses) return { kind: "referral", servers, authorities, additionals };
    if (!authoritative && !askedToRecurse) return { kind: "lame", reason: "it does not serve the zone", recurses };
  }
  // Some load balancers forget AA, so it is only a resolver's answer that is not taken.
  if (recurses) return { kind: "lame", reason: "it answered as a resolver, not as the zone's server", recurses };
  return readChain(rcode, question, zone, answers, authorities, additionals);
}

function readChain(
  rcode: number,
  { name, type }: Question,
  zone: WireName,
  answers: Rrset[],
  authorities: Rrset[],
  additionals: WireRecord[],
): Reply {
  const chain: Rrset[] = [];
  const proofs = authorities.filter((set) => set.type === Type.NSEC || set.type === Type.NSEC3);
  const ending = (rcode: number, target?: WireName, soa?: Rrset): Reply => (
    { kind: "answer", rcode, answers: chain, authorities: soa ? [soa, ...proofs] : proofs, additionals, target }
  );
  if (type === Type.RRSIG) {
    const records = answers.filter((set) => equalBytes(set.name, name)).flatMap((set) => set.signatures);
    if (records.length > 0) chain.push({ name, type, records, signatures: [] });
    if (records.length > 0) return ending(Rcode.NOERROR);
  }
  for (let links = 0; links < MAX_CHAIN && isWithin(name, zone); links++) {
    const match = matchName(answers, name, type);
    if (!match) {
      const soa = soaFor(name, authorities);
      // The rcode may be about a name in another zone, or the server may just not have looked further.
      return links === 0 || soa ? ending(rcode, undefined, soa) : ending(Rcode.NOERROR, name);
    }
    for (const set of [...match.sets, ...match.implied ? [match.implied] : []]) {
      if (!chain.includes(set)) chain.push(set);
    }
    if (!match.target) return ending(match.overflows ? Rcode.YXDOMAIN : Rcode.NOERROR);
    name = match.target;
  }
  return ending(Rcode.NOERROR, name);
}

export function soaFor(name: WireName, authorities: readonly Rrset[]): Rrset | undefined {
  return authorities.find((set) => set.type === Type.SOA && isWithin(name, set.name));
}

/** For a trace. */
export function describeResponse(response: ZoneResponse): string {
  if (response.kind === "lame") return response.reason;
  if (response.kind === "referral") {
    const { name, records } = response.servers;
    return `a referral to ${printName(name)} at ${records.map(({ rdata }) => printName(rdata)).join(", ")}`;
  }
  const { rcode, answers } = response;
  if (answers.length === 0) return rcode === Rcode.NOERROR ? "no such record" : "no such name";
  return answers.map(({ type, records }) =>
    `${printType(type)} ${printRdata(type, records[0].rdata)}${records.length > 1 ? ", …" : ""}`
  ).join("; ");
}
