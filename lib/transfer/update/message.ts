// The three sections of an update (RFC 2136 §2).

import { InvalidRecordError, storedData } from "../../store/mod.ts";
import { Class, Rcode } from "../../wire/codes.ts";
import { WireError } from "../../wire/errors.ts";
import { MessageView, type Section } from "../../wire/message_view.ts";
import { foldName, type WireName } from "../../wire/name.ts";
import type { WireRecord } from "../../wire/records/record.ts";
import { isDataType, printType, Type } from "../../wire/records/types.ts";
import { printName } from "../../wire/text/names.ts";
import { UpdateFailure } from "./failure.ts";

/** All owners are in lower case. */
export interface Update {
  zone: WireName;
  prerequisites: WireRecord[];
  changes: WireRecord[];
}

export function readUpdate(bytes: Uint8Array): Update {
  try {
    const message = new MessageView(bytes);
    const [zone, ...others] = message.questions();
    if (!zone || others.length > 0 || zone.type !== Type.SOA) {
      throw new UpdateFailure(Rcode.FORMERR, "an update names one zone, with the type SOA"); // §3.1.1
    }
    if (zone.class !== Class.IN) throw new UpdateFailure(Rcode.NOTAUTH, "all zones here are of class IN");
    const recordsOf = (section: Section) =>
      message.records(section).map((view) => view.toWire()).map((each) => ({ ...each, name: foldName(each.name) }));
    return {
      zone: foldName(zone.name.toWire()),
      prerequisites: recordsOf("answer").toArray(),
      changes: recordsOf("authority").toArray(),
    };
  } catch (error) {
    throw error instanceof WireError ? new UpdateFailure(Rcode.FORMERR, error.message) : error;
  }
}

/** A failure that is due to one record. */
export function failureAt({ name, type }: WireRecord, rcode: number, reason: string): UpdateFailure {
  return new UpdateFailure(rcode, `${printName(name)} ${printType(type)}: ${reason}`);
}

/** The record with its data as the database would hold it. */
export function withValidData(record: WireRecord): WireRecord {
  if (!isDataType(record.type)) throw failureAt(record, Rcode.FORMERR, "records cannot have this type");
  try {
    return { ...record, rdata: storedData(record.type, record.rdata) };
  } catch (error) {
    throw error instanceof InvalidRecordError ? failureAt(record, Rcode.FORMERR, error.message) : error;
  }
}

/** Checks a record that stands for a whole set, or with the type ANY for a whole name. */
export function checkNamesSet(record: WireRecord): void {
  if (record.rdata.length > 0) throw failureAt(record, Rcode.FORMERR, "a record that names a set has no data");
  if (record.type !== Type.ANY && !isDataType(record.type)) {
    throw failureAt(record, Rcode.FORMERR, "records cannot have this type");
  }
}
