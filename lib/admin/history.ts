// The routes of the history.
import { oneOf, time } from "../config/values/kinds.ts";
import { type History, RANGE_NAMES } from "../history/mod.ts";
import { SOURCE_NAMES } from "../observe/labels.ts";
import { maskClient } from "../observe/query_log.ts";
import { parseAddress, printAddress } from "../wire/address.ts";
import { shown, ValueError } from "../wire/errors.ts";
import { toAsciiName } from "../wire/text/names.ts";
import type { Call } from "./http/call.ts";
import { HttpError, wholeParameter } from "./http/responses.ts";

const PAGE_ROWS = { usual: 100, most: 1000 };
const LONGEST_AGO_SECS = 3650 * 86_400;

export async function listHistory(call: Call): Promise<Response> {
  const limit = wholeParameter(call.query, "limit") ?? PAGE_ROWS.usual;
  if (limit === 0) throw new HttpError(400, "limit is 0: ask for 1 or more rows", { field: "limit" });
  const filter = {
    name: parameter(call, "name", readNamePart),
    client: clientOf(call),
    source: parameter(call, "source", (text) => oneOf("", SOURCE_NAMES).parse(text, "")),
    since: parameter(call, "since", readTime),
    until: parameter(call, "until", readTime),
    after: parameter(call, "after", readCursor),
    limit: Math.min(limit, PAGE_ROWS.most),
  };
  return Response.json(await historyOf(call).page(filter));
}

export async function historyOverview(call: Call): Promise<Response> {
  const range = parameter(call, "range", (text) => oneOf("", RANGE_NAMES).parse(text, "")) ?? "day";
  return Response.json(await historyOf(call).overview(range, clientOf(call)));
}

function historyOf({ backend }: Call): History {
  if (backend.history) return backend.history;
  throw new HttpError(409, "this server gathers no history");
}

/** An empty parameter is as good as none, since forms send those. */
function parameter<Value>({ query }: Call, field: string, read: (text: string) => Value): Value | undefined {
  const text = query.get(field)?.trim();
  try {
    return text ? read(text) : undefined;
  } catch (error) {
    throw error instanceof ValueError ? new HttpError(400, `${field}: ${error.message}`, { field }) : error;
  }
}

/** As it is stored, however it was spelt. */
function clientOf(call: Call): string | undefined {
  const address = parameter(call, "client", (text) => printAddress(parseAddress(text.replace(/^\[(.*)\]$/, "$1"))));
  return address && call.backend.settings.maskClients ? maskClient(address) : address;
}

function readNamePart(text: string): string {
  return toAsciiName(/^https?:\/\//i.test(text) ? URL.parse(text)?.hostname ?? text : text).toLowerCase();
}

function readCursor(text: string): number {
  if (/^\d+$/.test(text) && Number.isSafeInteger(Number(text))) return Number(text);
  throw new ValueError(`${shown(text)} is not the next of an earlier page`);
}

/** In milliseconds since 1970. */
function readTime(text: string): number {
  // Ten digits are seconds until the year 2286, and would be milliseconds only in 1970.
  if (/^\d{1,15}$/.test(text)) return Number(text) * (text.length <= 10 ? 1000 : 1);
  if (/^[\d.]+ ?[a-z]/i.test(text)) return Date.now() - Math.round(time(0, LONGEST_AGO_SECS).parse(text, "") * 1000);
  // An unescaped + arrives as a space.
  const [, day, clock = "00:00", zone = "Z"] =
    /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[ +-]\d\d:\d\d)?)?$/.exec(text.toUpperCase()) ?? [];
  const date = Date.parse(`${day}T${clock}${zone.replace(" ", "+")}`);
  if (day && !Number.isNaN(date)) return date;
  throw new ValueError(
    `${shown(text)} is not a time: write 2026-03-01T09:30:00Z, milliseconds since 1970, or 1h for an hour ago`,
  );
}
