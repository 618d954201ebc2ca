// What each kind of write does to the rows of one name. Nothing here touches the database.
import { isLater, serialOf, withSerial } from "../../wire/records/soa.ts";
import { printType, Type } from "../../wire/records/types.ts";
import { printRdata } from "../../wire/text/records.ts";
import { InvalidRecordError } from "../errors.ts";
import { readType } from "../fields.ts";
import { recordOfRow, type Row, unlessInvalid } from "../rows.ts";
import { type Content, identityOf, NameRules } from "./rules.ts";

export interface NewRecord extends Content {
  ttl: number;
}

/** One record, or without data a whole set. */
export interface Removal {
  type: number;
  rdata?: Uint8Array;
}

export interface Edit {
  remove: Row[];
  insert: NewRecord[];
}

/** Bad rows have a type too, as far as it can be read, so that replacing or removing a set clears them away. */
function typeOfRow(row: Row): number | undefined {
  return unlessInvalid(() => readType(row.type));
}

/** Each type among the records gets exactly those records. Rows that are already right stay as they are. */
export function replaceSets(key: string, rows: Row[], records: NewRecord[]): Edit {
  const types = new Set<number | undefined>(records.map(({ type }) => type));
  const rules = new NameRules(key);
  const replaced: [Row, NewRecord | undefined][] = [];
  for (const row of rows) {
    const record = recordOfRow(row);
    if (types.has(typeOfRow(row))) replaced.push([row, record]);
    else if (record) rules.note(record);
  }

  const oldSoa = replaced.find(([, record]) => record?.type === Type.SOA)?.[1];
  const wanted = new Map<string, NewRecord>();
  for (let [index, record] of records.entries()) {
    if (oldSoa && record.type === Type.SOA && !isLater(serialOf(record.rdata), serialOf(oldSoa.rdata))) {
      // A serial never falls. It is raised later if anything else turns out to differ.
      record = { ...record, rdata: withSerial(record.rdata, serialOf(oldSoa.rdata)) };
    }
    const identity = identityOf(record);
    if (wanted.has(identity)) continue;
    rules.admit(record, index);
    wanted.set(identity, record);
  }

  const remove: Row[] = [];
  for (const [row, record] of replaced) {
    const identity = record ? identityOf(record) : "";
    if (record && wanted.get(identity)?.ttl === record.ttl) wanted.delete(identity);
    else remove.push(row);
  }
  return { remove, insert: [...wanted.values()] };
}

/** The name gets exactly these records. Rows that a conflict hid go too, or they would be served in their place. */
export function replaceAll(key: string, rows: Row[], records: NewRecord[]): Edit {
  const types = new Set<number | undefined>(records.map(({ type }) => type));
  const readable = rows.filter(recordOfRow);
  const { remove, insert } = replaceSets(key, readable.filter((row) => types.has(typeOfRow(row))), records);
  return { remove: [...remove, ...readable.filter((row) => !types.has(typeOfRow(row)))], insert };
}

/** The records join their sets, which take their TTL (RFC 2181 §5.2). An SOA takes the place of the old one. */
export function addRecords(key: string, rows: Row[], records: NewRecord[]): Edit {
  const ttls = new Map(records.map(({ type, ttl }) => [type, ttl]));
  const old = rows.flatMap((row) => recordOfRow(row) ?? []).filter(({ type }) => ttls.has(type) && type !== Type.SOA);
  // Each signature has the TTL of the set that it covers (RFC 4034 §3).
  const all = [...old, ...records].map((each) =>
    each.type === Type.RRSIG ? each : { ...each, ttl: ttls.get(each.type)! }
  );
  return replaceSets(key, rows.filter(recordOfRow), all);
}

export function removeSet(rows: Row[], type: number): Edit {
  return { remove: rows.filter((row) => typeOfRow(row) === type), insert: [] };
}

/** Throws if one of the records is not there. */
export function removeRecords(key: string, rows: Row[], removals: Removal[]): Edit {
  const remove = removals.flatMap(({ type, rdata }) => {
    const identity = rdata && identityOf({ type, rdata });
    const found = removeSet(rows, type).remove.filter((row) => {
      const record = recordOfRow(row);
      return !identity || record && identityOf(record) === identity;
    });
    if (found.length) return found;
    const text = `${key}. ${printType(type)}${rdata ? ` ${printRdata(type, rdata)}` : ""}`;
    throw new InvalidRecordError(`there is no record ${text}: "dnsd records list" shows those there are`, {
      field: rdata ? "data" : "type",
    });
  });
  return { remove: [...new Set(remove)], insert: [] };
}
