// The common DNS JSON format: the question is in the URL, and records come back with their data as zone text.
import { log } from "../../../observe/log.ts";
import { MessageBuilder } from "../../../wire/builder.ts";
import { getU16 } from "../../../wire/bytes.ts";
import { Class, ErrorCode, Flag, Rcode } from "../../../wire/codes.ts";
import { extendedErrorOption } from "../../../wire/edns.ts";
import { NoSpaceError, shown, ValueError } from "../../../wire/errors.ts";
import { HEADER_SIZE, RCODE_MASK } from "../../../wire/header.ts";
import { decodeMessage } from "../../../wire/message.ts";
import { nameEnd } from "../../../wire/name.ts";
import { parseName, toAsciiName } from "../../../wire/text/names.ts";
import type { WireRecord } from "../../../wire/records/record.ts";
import { parseRdata } from "../../../wire/text/records.ts";
import { isDataType, parseType, Type } from "../../../wire/records/types.ts";
import type { Format } from "./service.ts";

const DEFAULT_TTL = 60;
/** RFC 2181 §8. */
const MAX_TTL = 2 ** 31 - 1;
const WARN_EVERY_MS = 10_000;
const FIELDS_BEFORE_TARGET = new Map<number, number>([
  [Type.CNAME, 0],
  [Type.NS, 0],
  [Type.PTR, 0],
  [Type.MX, 1],
  [Type.SRV, 3],
  [Type.SVCB, 1],
  [Type.HTTPS, 1],
]);

const utf8 = new TextDecoder("utf-8", { fatal: true });

export const jsonFormat: Format = {
  maxBodySize: 1024 * 1024,

  request(url, query) {
    const { questions: [{ name }], flags, edns } = decodeMessage(query);
    const type = getU16(query, nameEnd(query, HEADER_SIZE));
    const parameters = [`name=${encodeURIComponent(name.slice(0, -1) || ".")}`, `type=${type}`];
    if (edns?.dnssecOk) parameters.push("do=1");
    if (flags & Flag.CD) parameters.push("cd=1");
    const path = `${url.pathname}${url.search ? `${url.search}&` : "?"}${parameters.join("&")}`;
    return { method: "GET", path, headers: { accept: "application/dns-json" } };
  },

  reply(query, body) {
    const json = parseJson(body);
    if (!isWholeUpTo(RCODE_MASK, json.Status)) throw new ValueError(`its "Status" must be a number from 0 to 15`);
    if (json.TC === true) throw new ValueError("its answer is truncated");
    const { edns } = decodeMessage(query);
    const asked = getU16(query, nameEnd(query, HEADER_SIZE));
    const [answers, authorities] = [listOf(json, "Answer"), listOf(json, "Authority")];
    const reply = new MessageBuilder().respondTo(query);
    reply.header.flags |= Flag.RA | (json.AD === true ? Flag.AD : 0);
    reply.header.rcode = json.Status;
    try {
      for (const record of recordsOf(answers, "Answer", (type) => isPartOfAnswer(type, asked))) reply.answer(record);
      for (const record of recordsOf(authorities, "Authority", () => false)) reply.authority(record);
      return (edns ? reply.edns({ dnssecOk: edns.dnssecOk }) : reply).finish();
    } catch (error) {
      if (error instanceof NoSpaceError) return failure(query, "its records do not fit in a DNS message");
      if (error instanceof ValueError) return failure(query, error.message);
      throw error;
    }
  },
};

/** The service is at work, so only this question fails, as when a resolver says SERVFAIL. */
function failure(query: Uint8Array, reason: string): Uint8Array {
  warn(reason);
  const reply = new MessageBuilder().respondTo(query);
  reply.header.flags |= Flag.RA;
  reply.header.rcode = Rcode.SERVFAIL;
  const options = [extendedErrorOption(ErrorCode.INVALID_DATA, reason)];
  return (decodeMessage(query).edns ? reply.edns({ options }) : reply).finish();
}

let warnedAt = -Infinity;

/** Clients choose the questions, and must not be able to fill the log. */
function warn(reason: string): void {
  if (performance.now() - warnedAt < WARN_EVERY_MS) return;
  warnedAt = performance.now();
  log.warning("a JSON service gave a record that cannot be used", { reason });
}

/** Without such a record the rest would be half a set, or a false denial. One of no known type could be anything. */
function isPartOfAnswer(type: unknown, asked: number): boolean {
  const code = typeof type === "string" ? Type[type.toUpperCase() as keyof typeof Type] : type;
  return typeof code !== "number" || asked === Type.ANY || [asked, Type.CNAME, Type.DNAME].includes(code);
}

function parseJson(body: Uint8Array): Record<string, unknown> {
  try {
    return Object(JSON.parse(utf8.decode(body)));
  } catch {
    throw new ValueError("its response is not JSON in UTF-8");
  }
}

function isWholeUpTo(limit: number, value: unknown): value is number {
  return typeof value === "number" && Number.isInteger(value) && value >= 0 && value <= limit;
}

function listOf(json: Record<string, unknown>, section: string): unknown[] {
  const records = json[section] ?? [];
  if (!Array.isArray(records)) throw new ValueError(`its "${section}" must be a list`);
  return records;
}

/** Leaves out a record that cannot be read, or throws if its type is needed. */
function* recordsOf(records: unknown[], section: string, isNeeded: (type: unknown) => boolean): Generator<WireRecord> {
  for (const [index, record] of records.entries()) {
    try {
      yield parseRecord(Object(record));
    } catch (error) {
      if (!(error instanceof ValueError)) throw error;
      const reason = `${section}[${index}]: ${error.message}`;
      if (isNeeded(Object(record).type)) throw new ValueError(reason);
      warn(reason);
    }
  }
}

function parseRecord({ name, type: typeValue, TTL: ttl = DEFAULT_TTL, data }: Record<string, unknown>): WireRecord {
  if (typeof name !== "string" || typeof data !== "string") throw new ValueError(`"name" and "data" must be strings`);
  if (!isWholeUpTo(MAX_TTL, ttl)) throw new ValueError(`"TTL" must be a number from 0 to ${MAX_TTL}`);
  const type = typeof typeValue === "string" ? parseType(typeValue) : typeValue;
  if (!isWholeUpTo(0xffff, type) || !isDataType(type)) {
    throw new ValueError(
      `"type" must be a record type, such as 1 or "A", not ${shown(JSON.stringify(typeValue) ?? "")}`,
    );
  }
  // Some services write text with its quotes, and others bare. Bare text is one string, spaces and semicolons included.
  const isBareText = (type === Type.TXT || type === Type.SPF) && !/^("|\\# \d)/.test(data);
  const text = isBareText ? `"${data.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\010")}"` : data;
  // A service that drops final dots leaves nothing of the root, as an owner or as a target such as a null MX's.
  const lacksRoot = FIELDS_BEFORE_TARGET.get(type) === (text.match(/\S+/g)?.length ?? 0);
  const rdata = parseRdata(type, lacksRoot ? `${text} .` : text, { international: true });
  return { name: parseName(toAsciiName(name || ".")), type, class: Class.IN, ttl, rdata };
}
