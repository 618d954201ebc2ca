// Single names: each answers for itself alone, and leaves the names beside and below it to others.
import { equalBytes } from "../wire/bytes.ts";
import { foldName, isWithin, type WireName } from "../wire/name.ts";
import { followsAliases, Type } from "../wire/records/types.ts";
import { Answer, answeringType, type Found, wildcardBelow } from "./answer.ts";
import { Mark, type RecordTable } from "./tables/record_table.ts";

export interface SingleSources {
  record?: RecordTable;
  database?: RecordTable;
  hosts: readonly RecordTable[];
}

export class SingleNames {
  /** In order of precedence. */
  readonly #tables: readonly RecordTable[];
  readonly #sources: SingleSources;

  constructor(sources: SingleSources) {
    this.#sources = sources;
    this.#tables = [sources.record, sources.database, ...sources.hosts].filter((table) => table !== undefined);
  }

  get isEmpty(): boolean {
    return this.#tables.length === 0;
  }

  lookUp(name: WireName, type: number): Answer | undefined {
    if (this.isEmpty) return undefined;
    const exact = this.#owners(name, 0);
    if (exact) return this.#answer(exact, name, type);
    let marks = 0;
    for (const table of this.#tables) marks |= table.marks;
    if (!(marks & (Mark.WILDCARD | Mark.DNAME))) return undefined;
    for (let at = 0; name[at] !== 0;) {
      at += name[at] + 1;
      const wildcards = marks & Mark.WILDCARD ? this.#owners(wildcardBelow(name, at), 0) : undefined;
      if (wildcards) return this.#answer(wildcards, name, type);
      const dname = marks & Mark.DNAME ? this.#owners(name, at)?.find(({ head }) => head & Mark.DNAME) : undefined;
      if (!dname) continue;
      const answer = new Answer();
      const target = answer.redirect(dname, name, at);
      if (followsAliases(type)) answer.alias = target;
      return answer;
    }
    return undefined;
  }

  /** Whether the name has records, or a name below it does. */
  exists(name: WireName): boolean {
    return this.#tables.some((table) => table.exists(table.names.find(name)) && !this.#isInOwnZone(table, name, 0));
  }

  forEachWithin(domain: WireName, visit: (name: WireName, place: string) => void): void {
    for (const table of this.#tables) {
      if (!table.exists(table.names.find(domain)) || this.#isInOwnZone(table, domain, 0)) continue;
      table.names.forEachNode((node) => {
        const [record, name] = [table.first(table.head(node)), table.names.nameOf(node)];
        if (record && isWithin(name, domain) && !this.#isInOwnZone(table, name, 0)) {
          visit(name, table.printPlace(record));
        }
      });
    }
  }

  #isInOwnZone(table: RecordTable, name: Uint8Array, at: number): boolean {
    return table === this.#sources.database && isUnderSoa(table, name, at);
  }

  /** The sources that have the name at `at`, if any do. */
  #owners(name: Uint8Array, at: number): Found[] | undefined {
    let owners: Found[] | undefined;
    for (const table of this.#tables) {
      const head = table.headOf(name, at);
      if (head === 0 || this.#isInOwnZone(table, name, at)) continue;
      (owners ??= []).push({ table, head });
    }
    return owners;
  }

  /** The first source with the type answers, except that hosts files add up. */
  #answer(owners: readonly Found[], name: WireName, asked: number): Answer {
    const answer = new Answer();
    for (const found of owners) {
      const type = answeringType(found, answer.answers[0]?.type ?? asked);
      // A name that the first source gives data is not an alias for the other types.
      if (type === 0 || type === Type.CNAME && found !== owners[0]) continue;
      const earlier = answer.answers;
      const set = answer.takeSet(found, type, name);
      answer.answers = earlier.concat(set.filter((one) => !earlier.some(({ rdata }) => equalBytes(rdata, one.rdata))));
      if (type === Type.CNAME && followsAliases(asked)) answer.alias = foldName(set[0].rdata);
      if (type === Type.PTR || !this.#sources.hosts.includes(found.table)) break;
    }
    return answer;
  }
}

function isUnderSoa(table: RecordTable, name: Uint8Array, at: number): boolean {
  if (!(table.marks & Mark.SOA)) return false;
  for (;; at += name[at] + 1) {
    if (table.headOf(name, at) & Mark.SOA) return true;
    if (name[at] === 0) return false;
  }
}
