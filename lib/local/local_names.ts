// A worker's read-only view of our own names.
import { Rcode } from "../wire/codes.ts";
import { foldName, parentOf, type WireName } from "../wire/name.ts";
import { Type } from "../wire/records/types.ts";
import { Answer, DEFAULT_TTL, type LocalAnswer } from "./answer.ts";
import { isSignedElsewhere, storedDnssecOf } from "./signed/dnssec_of.ts";
import type { SignedZones } from "./signed/online_dnssec.ts";
import { madeUpSoa } from "./denial.ts";
import type { SharedRecords } from "./tables/live_records.ts";
import { NameTable, NameTableWriter, type SharedTable } from "./tables/name_table.ts";
import { Mark, RecordTable } from "./tables/record_table.ts";
import { SingleNames } from "./single_lookup.ts";
import type { SharedSource } from "./tables/table_builder.ts";
import { lookUpInZone, soaOfDenial, type Zone } from "./zones/lookup.ts";

/** The names of one view. It survives `postMessage`, and its bulk is shared, not copied. */
export interface LocalData {
  record?: SharedSource;
  hosts: SharedSource[];
  zones: SharedSource[];
  /** The first word of each origin's node is its index in `zones`. Absent without zones. */
  origins?: SharedTable;
}

export function forEachZone(data: LocalData, visit: (origin: WireName, zone: SharedSource) => void): void {
  const origins = data.origins && new NameTable(data.origins);
  origins?.forEachNode((node) => visit(origins.nameOf(node), data.zones[origins.words[node]]));
}

/** The same names with further zones, each of which replaces any of its origin. One without records gives SERVFAIL. */
export function withZones(data: LocalData, more: readonly { origin: WireName; source: SharedSource }[]): LocalData {
  const count = data.zones.length + more.length;
  const origins = new NameTableWriter({ names: count, bytes: count * 48 });
  const zones: SharedSource[] = [];
  const add = (origin: WireName, source: SharedSource) => {
    const node = origins.add(origin);
    origins.words[node] = zones.push(source) - 1;
  };
  forEachZone(data, add);
  for (const { origin, source } of more) add(origin, source);
  return { ...data, zones, origins: origins.shared };
}

export function tableOf({ table, files }: SharedSource): RecordTable {
  return new RecordTable(new NameTable(table), files);
}

/** Every lookup takes a lower-case name, and gives nothing for a name that is not its business. */
export class LocalNames {
  /** The zones that we sign. */
  signed: SignedZones | undefined;
  readonly #singles: SingleNames;
  readonly #database: RecordTable | undefined;
  readonly #origins: NameTable | undefined;
  readonly #zoneSources: readonly SharedSource[];
  /** By index, each opened when it is first asked. */
  readonly #zones = new Map<number, Zone>();

  constructor(data: LocalData, database?: SharedRecords) {
    this.#database = database && new RecordTable(new NameTable(database));
    const record = data.record && tableOf(data.record);
    this.#singles = new SingleNames({ record, database: this.#database, hosts: data.hosts.map(tableOf) });
    this.#origins = data.origins && new NameTable(data.origins);
    this.#zoneSources = data.zones;
  }

  /**
   * The answer of `--record`, a hosts file, or a database record outside the database's zones. Inside a zone these
   * replace only their own types, with A and AAAA as a pair and a CNAME for all, and never the zone's SOA or NS. They
   * replace nothing in a zone that we sign, nor for a client with DO in one that is signed elsewhere.
   */
  single(name: WireName, type: number, dnssecOk = false): LocalAnswer | undefined {
    const answer = this.#singles.lookUp(name, type);
    if (!answer || (dnssecOk || this.signed) && this.#isInSignedZone(name, dnssecOk)) return undefined;
    const isEmpty = answer.answers.length === 0;
    const zone = isEmpty || type === Type.SOA || type === Type.NS ? this.#closestZone(name, 0) : undefined;
    if (!zone) {
      if (isEmpty) answer.authorities.push(madeUpSoa(parentOf(name), DEFAULT_TTL));
      return answer;
    }
    if (!isEmpty) return zone.table.headOf(name) & (Mark.SOA | Mark.NS) ? undefined : answer;
    const sibling = type === Type.A ? Type.AAAA : type === Type.AAAA ? Type.A : 0;
    if (!sibling || !zone.apex || !this.#singles.lookUp(name, sibling)?.answers.length) return undefined;
    answer.authorities.push(soaOfDenial(answer, zone));
    return answer;
  }

  #isInSignedZone(name: WireName, dnssecOk: boolean): boolean {
    const zone = this.#closestZone(name, 0);
    return zone !== undefined && (this.signed?.has(zone.origin) || dnssecOk && isSignedElsewhere(zone));
  }

  /** The closest zone at or above a name. */
  zoneOf(name: WireName): Zone | undefined {
    return this.#closestZone(name, 0);
  }

  /** Calls `visit` with each single name at or below this one, and where it was written. */
  forEachSingle(domain: WireName, visit: (name: WireName, place: string) => void): void {
    this.#singles.forEachWithin(domain, visit);
  }

  hasSingleAtOrBelow(name: WireName): boolean {
    return this.#singles.exists(name);
  }

  /**
   * The answer of the closest zone, with aliases followed as far as that zone reaches. `seesSingles` is for a client
   * that gets single names too, to whom the zone must say nothing that contradicts them.
   */
  zone(name: WireName, type: number, seesSingles = false, dnssecOk = false): LocalAnswer | undefined {
    const zone = this.#closestZone(name, 0);
    if (!zone) return undefined;
    if (type === Type.DS && zone.origin.length === name.length && name[0] !== 0) {
      const parent = this.#closestZone(name, name[0] + 1);
      const answer = parent &&
        (this.signed?.impliedCut(parent, name, dnssecOk) ?? this.#ask(parent, { name, type, dnssecOk }, seesSingles));
      // A parent that does not delegate the name must not deny that it exists.
      if (answer?.rcode === Rcode.NOERROR) return answer;
    }
    return this.#ask(zone, { name, type, dnssecOk }, seesSingles);
  }

  #ask(zone: Zone, question: { name: WireName; type: number; dnssecOk: boolean }, seesSingles: boolean): LocalAnswer {
    // A secondary zone whose copy is missing or has expired.
    if (!zone.apex) return Object.assign(new Answer(), { rcode: Rcode.SERVFAIL, authoritative: false });
    const needsProofs = question.dnssecOk && isSignedElsewhere(zone);
    const dnssec = this.signed?.dnssecOf(zone, question.dnssecOk) ?? (needsProofs ? storedDnssecOf(zone) : undefined);
    if (dnssec) seesSingles = false;
    const isReplaced = (name: WireName, type: number) => seesSingles && this.single(name, type) !== undefined;
    const isOurs = (target: WireName) =>
      this.#closestZone(target, 0)?.origin.length === zone.origin.length && !isReplaced(target, question.type);
    const answer = lookUpInZone(dnssec ? { ...zone, dnssec } : zone, question, isOurs);
    answer.lacksProofs = needsProofs && !dnssec;
    if (!seesSingles || this.#singles.isEmpty) return answer;
    if (answer.rcode === Rcode.NXDOMAIN) {
      const alias = answer.answers.at(-1);
      const last = alias ? foldName(alias.rdata) : question.name;
      if (this.#singles.lookUp(last, question.type) || this.#singles.exists(last)) answer.rcode = Rcode.NOERROR;
    }
    answer.additionals = answer.additionals.filter(({ name, type }) => !isReplaced(foldName(name), type));
    return answer;
  }

  #closestZone(name: WireName, at: number): Zone | undefined {
    const database = this.#database && this.#database.marks & Mark.SOA ? this.#database : undefined;
    const origins = this.#origins;
    if (!database && !origins) return undefined;
    for (;; at += name[at] + 1) {
      const apex = database ? database.headOf(name, at) : 0;
      if (database && apex & Mark.SOA) return { table: database, origin: name.subarray(at), apex };
      const node = origins ? origins.find(name, at) : 0;
      if (origins && node) return this.#fileZone(origins, node);
      if (name[at] === 0) return undefined;
    }
  }

  #fileZone(origins: NameTable, node: number): Zone {
    const index = origins.words[node];
    let zone = this.#zones.get(index);
    if (!zone) {
      const [table, origin] = [tableOf(this.#zoneSources[index]), origins.nameOf(node)];
      this.#zones.set(index, zone = { table, origin, apex: table.headOf(origin) });
    }
    return zone;
  }
}
