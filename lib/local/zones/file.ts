// A zone file as a table, once it has passed the checks that need the whole zone.
import { copyBytes, getU32 } from "../../wire/bytes.ts";
import { foldName, isWithin, MAX_NAME_LENGTH, sameName, type WireName } from "../../wire/name.ts";
import { printName } from "../../wire/text/names.ts";
import { ValueError } from "../../wire/errors.ts";
import type { WireRecord } from "../../wire/records/record.ts";
import { printType, Type } from "../../wire/records/types.ts";
import { FaultList } from "../files/fault_list.ts";
import type { Loaded } from "../files/loaded.ts";
import { Mark } from "../tables/record_table.ts";
import { type SharedSource, TableBuilder } from "../tables/table_builder.ts";
import { MAX_FAULTS, MAX_WARNINGS, readZoneFile } from "./parser.ts";
import { statOf } from "../files/paths.ts";

/** In the data of an RRSIG record. */
const EXPIRATION_AT = 8;

export interface LoadedZone {
  origin: WireName;
  /** Of the SOA. */
  place: string;
  source: SharedSource;
}

class ZoneBuilder {
  readonly records: TableBuilder;
  readonly faults: FaultList;
  readonly warnings: FaultList;
  origin: WireName | undefined;
  soaPlace: string | undefined;
  readonly #now = Date.now() / 1000;
  #hasExpired = false;
  /** Records that came before the origin was known are stored unchecked. No lookup reaches those outside it. */
  #hasEarlyRecords = false;
  /** The owner of the last record, and a count of the times that it has changed. */
  readonly #owner = new Uint8Array(MAX_NAME_LENGTH);
  #run = 0;
  /** For each type, its first TTL in the latest run of one owner that had it. */
  readonly #firstTtls = new Map<number, { run: number; ttl: number }>();

  constructor(path: string, origin: WireName | undefined) {
    this.records = new TableBuilder(statOf(path)?.size ?? 0);
    this.faults = new FaultList(path, MAX_FAULTS);
    this.warnings = new FaultList(path, MAX_WARNINGS);
    this.origin = origin && foldName(origin);
  }

  add(record: WireRecord, file: string, line: number): void {
    const { name, type, rdata } = record;
    if (type === Type.SOA) {
      this.origin ??= foldName(name);
      if (!sameName(name, this.origin)) {
        const zone = printName(this.origin);
        throw new ValueError(`this SOA is for ${printName(name)}, and the zone is ${zone}: a file holds one zone`);
      }
      this.soaPlace ??= `${file}:${line}`;
    }
    if (!this.origin) this.#hasEarlyRecords = true;
    else if (!isWithin(name, this.origin)) return this.#ignore(name, this.origin, `${file}:${line}`);
    if (type !== Type.RRSIG) this.#alignTtl(record, file, line);
    else if (!this.#hasExpired && (getU32(rdata, EXPIRATION_AT) - this.#now | 0) < 0) {
      this.#hasExpired = true;
      this.warnings.add(`${file}:${line}`, "this signature has expired, so validators reject it: sign the zone again");
    }
    this.records.add(record, file, line);
  }

  /** As in BIND, the first TTL of a set holds for the records that follow it under the same owner. */
  #alignTtl(record: WireRecord, file: string, line: number): void {
    const { name, type, ttl } = record;
    if (!sameName(name, this.#owner)) {
      copyBytes(name, 0, name.length, this.#owner, 0);
      this.#run++;
    }
    const first = this.#firstTtls.get(type);
    if (first?.run !== this.#run) this.#firstTtls.set(type, { run: this.#run, ttl });
    else if (first.ttl !== ttl) {
      this.warnings.add(`${file}:${line}`, `the ${printType(type)} records of a name share one TTL, here ${first.ttl}`);
      record.ttl = first.ttl;
    }
  }

  #ignore(name: WireName, origin: WireName, place: string): void {
    this.warnings.add(place, `${printName(name)} is outside the zone ${printName(origin)}, and is ignored`);
  }

  finish(origin: WireName, soaPlace: string): void {
    const { table } = this.records;
    if (this.#hasEarlyRecords) {
      table.names.forEachNode((node) => {
        const record = table.first(table.head(node));
        const name = table.names.nameOf(node);
        if (record && !isWithin(name, origin)) this.#ignore(name, origin, table.printPlace(record));
      });
    }
    this.records.formSets((place, message) => this.faults.add(place, message));
    if (/(^|\.)\d+\.$/.test(printName(origin))) {
      const remedy = "name a reverse zone as in --zone 1.168.192.in-addr.arpa=FILE";
      this.warnings.add(soaPlace, `nobody will ask for the zone ${printName(origin)}: ${remedy}`);
    }
    if (!(table.headOf(origin) & Mark.NS)) this.warnings.add(soaPlace, `${printName(origin)} has no NS record`);
  }
}

export function loadZoneFile(path: string, givenOrigin?: WireName): Loaded<LoadedZone> {
  const zone = new ZoneBuilder(path, givenOrigin);
  const read = readZoneFile(path, (record, file, line) => zone.add(record, file, line), { origin: givenOrigin });
  const { origin, soaPlace: place } = zone;
  if (origin && place) zone.finish(origin, place);
  else if (read.faults.length === 0) {
    zone.faults.add(`${path}:1`, `the zone has no SOA record: add one such as "@ 3600 SOA ns admin 1 1h 10m 1w 60"`);
  }
  const faults = [...read.faults, ...zone.faults.toArray("faults")];
  return {
    value: origin && place && faults.length === 0 ? { origin, place, source: zone.records.shared } : undefined,
    faults,
    warnings: [...read.warnings, ...zone.warnings.toArray("warnings")],
    files: read.files,
    count: zone.records.count,
    skippedLines: 0,
  };
}
