// Transfers to secondaries: AXFR (RFC 5936) and IXFR (RFC 1995).

import type { Clock } from "../../base/clock.ts";
import { log } from "../../observe/log.ts";
import type { Difference, ZoneHistory } from "../../store/history/zone_history.ts";
import { printAddress } from "../../wire/address.ts";
import { bytesAsKey } from "../../wire/bytes.ts";
import { ErrorCode, Rcode } from "../../wire/codes.ts";
import { MalformedError, NoSpaceError, WireError } from "../../wire/errors.ts";
import { HEADER_SIZE, QUESTION_FIXED_SIZE, RECORD_FIXED_SIZE } from "../../wire/header.ts";
import { MessageView } from "../../wire/message_view.ts";
import { sameName, type WireName } from "../../wire/name.ts";
import type { WireRecord } from "../../wire/records/record.ts";
import { isLater, serialOf } from "../../wire/records/soa.ts";
import { Type } from "../../wire/records/types.ts";
import { printName } from "../../wire/text/names.ts";
import { lastPart, type Parts, someRecords, versionOfTable, wholeZone } from "../messages/whole_zone.ts";
import { TransferWriter, USUAL_SIZE } from "../messages/writer.ts";
import type { Verdict, ZoneReply, ZoneRequest } from "../requests.ts";
import { findZone, type ZoneSources } from "../zones.ts";
import { isParentSide, versionInDatabase } from "./database_zones.ts";

/** Those that take more than one part. */
export const MAX_TRANSFERS = 64;
/** A worker hangs up on a stalled client well before this, so it has died. */
const IDLE_MS = 90_000;

export interface TransferParts {
  clock: Clock;
  sources(): ZoneSources;
  history(): ZoneHistory | undefined;
}

interface Outgoing {
  request: ZoneRequest;
  kind: "AXFR" | "IXFR" | "SOA";
  serial: number;
  writer: TransferWriter;
  parts: Parts;
  cancelTimer?: () => void;
}

function refusal(rcode: number, code: number, text: string): Verdict {
  return { rcode, error: { code, text } };
}

export class Transfers {
  readonly #parts: TransferParts;
  readonly #running = new Map<number, Outgoing>();
  readonly #sentAt = new Map<string, number>();
  #lastNumber = 0;

  constructor(parts: TransferParts) {
    this.#parts = parts;
  }

  /** When the zone last went out, whole or as a difference. */
  sentAt(origin: WireName): number | undefined {
    return this.#sentAt.get(bytesAsKey(origin));
  }

  /** Takes a request whose sender may have the zone. */
  async begin(request: ZoneRequest): Promise<ZoneReply> {
    const { sources, history } = this.#parts;
    if (sources().database?.isOrigin(request.zone)) await history()?.settled();
    let outcome;
    try {
      outcome = this.#prepare(request);
    } catch (error) {
      if (!(error instanceof WireError)) throw error;
      outcome = refusal(Rcode.FORMERR, ErrorCode.OTHER, error.message);
    }
    return "rcode" in outcome ? this.#refuse(request, outcome) : this.#nextPart(++this.#lastNumber, outcome);
  }

  more(number: number): ZoneReply {
    const transfer = this.#running.get(number);
    return transfer ? this.#nextPart(number, transfer) : { rcode: Rcode.SERVFAIL };
  }

  abandon(number: number): void {
    const transfer = this.#running.get(number);
    if (transfer) log.warning("a transfer was not taken to its end", fieldsOf(transfer.request));
    this.#forget(number);
  }

  close(): void {
    for (const number of this.#running.keys()) this.#forget(number);
  }

  /** Takes the version at once, without a pause in which a write could come. */
  #prepare(request: ZoneRequest): Outgoing | Verdict {
    const sources = this.#parts.sources();
    const zone = findZone(sources, request.view, request.zone);
    if (!zone) return refusal(Rcode.NOTAUTH, ErrorCode.NOT_AUTHORITATIVE, "there is no such zone here");
    const { table, soa, database } = zone;
    if (!soa) return refusal(Rcode.SERVFAIL, ErrorCode.INVALID_DATA, "the zone's copy is missing or has expired");
    if (sources.settings.sign.some((origin) => sameName(origin, soa.name))) {
      return refusal(Rcode.REFUSED, ErrorCode.NOT_SUPPORTED, "the zone is signed as it is served");
    }
    const { name, type, known } = readRequest(request.message);
    const serial = serialOf(soa.rdata);
    const start = (kind: Outgoing["kind"], write: (writer: TransferWriter) => Parts): Outgoing => {
      const writer = new TransferWriter(name, type, request.room);
      return { request, kind, serial, writer, parts: write(writer) };
    };
    // To a client that is behind and cannot be sent the rest, the SOA alone says to come back by TCP (RFC 1995 §2).
    const soaAlone = () => start("SOA", (writer) => recordsThenSoa([], soa, writer));
    if (known !== undefined && (known === serial || isLater(known, serial))) return soaAlone();
    const steps = database && known !== undefined ? this.#parts.history()?.since(soa.name, known) : undefined;
    if (steps && (request.isStream || fitInOneMessage(differences(soa, steps), request))) {
      return start("IXFR", (writer) => recordsThenSoa(differences(soa, steps), soa, writer));
    }
    if (!request.isStream) return soaAlone();
    const version = database ? versionInDatabase(database, soa) : versionOfTable(table, soa);
    return start("AXFR", (writer) => wholeZone(version, writer));
  }

  #nextPart(number: number, transfer: Outgoing): ZoneReply {
    const { request, kind, serial, writer, parts } = transfer;
    this.#forget(number);
    let part;
    try {
      part = parts.next();
    } catch (error) {
      if (!(error instanceof NoSpaceError)) throw error;
      return this.#refuse(request, refusal(Rcode.SERVFAIL, ErrorCode.OTHER, error.message));
    }
    if (!part.done) {
      if (this.#running.size >= MAX_TRANSFERS) {
        return this.#refuse(request, refusal(Rcode.SERVFAIL, ErrorCode.OTHER, "too many transfers are running"));
      }
      transfer.cancelTimer = this.#parts.clock.after(IDLE_MS, () => this.abandon(number));
      this.#running.set(number, transfer);
      return { messages: part.value, transfer: number };
    }
    if (kind !== "SOA") {
      this.#sentAt.set(bytesAsKey(request.zone), this.#parts.clock.date());
      log.info("sent a zone", { ...fieldsOf(request), kind, serial, records: writer.count });
    }
    return { messages: part.value };
  }

  #forget(number: number): void {
    this.#running.get(number)?.cancelTimer?.();
    this.#running.delete(number);
  }

  #refuse(request: ZoneRequest, verdict: Verdict): Verdict {
    // A datagram's sender may be forged, and could fill the log.
    log[request.isStream ? "warning" : "debug"]("refused a transfer", {
      ...fieldsOf(request),
      reason: verdict.error?.text,
    });
    return verdict;
  }
}

function fieldsOf({ zone, address, keyName }: ZoneRequest) {
  return { zone: printName(zone), client: printAddress(address), key: keyName && printName(keyName) };
}

/** `known` is the serial that the sender of an IXFR has. */
function readRequest(message: Uint8Array): { name: WireName; type: number; known?: number } {
  const view = new MessageView(message);
  const [question] = view.questions();
  const [name, type] = [question.name.toWire(), question.type];
  if (type === Type.AXFR) return { name, type };
  const soa = view.records("authority").find((record) => record.type === Type.SOA && record.name.equals(name));
  if (!soa) throw new MalformedError("an IXFR must bring the SOA of the version that its sender has");
  return { name, type, known: soa.data().skipName().skipName().u32() };
}

/** All but the closing SOA (RFC 1995 §4). */
function* differences(soa: WireRecord, steps: readonly Difference[]): Generator<WireRecord> {
  const isOurs = (record: WireRecord) => record.name.length > soa.name.length || !isParentSide(record);
  yield soa;
  for (const { from, removed, to, added } of steps) {
    yield* [from, ...removed.filter(isOurs), to, ...added.filter(isOurs)];
  }
}

function* recordsThenSoa(records: Iterable<WireRecord>, soa: WireRecord, writer: TransferWriter): Parts {
  yield* someRecords(records, writer);
  return lastPart(soa, writer);
}

/** Counts every name in full, and the first record again for the closing SOA. */
function fitInOneMessage(records: Iterable<WireRecord>, { zone, room }: ZoneRequest): boolean {
  let left = Math.min(room, USUAL_SIZE) - HEADER_SIZE - zone.length - QUESTION_FIXED_SIZE;
  let times = 2;
  for (const { name, rdata } of records) {
    left -= times * (name.length + 1 + RECORD_FIXED_SIZE + rdata.length);
    if (left < 0) return false;
    times = 1;
  }
  return true;
}
