// The records API. The store validates, and its errors name the field at fault.
import { InvalidRecordError } from "../store/errors.ts";
import { readData, readJsonTtl, readName, readType } from "../store/fields.ts";
import type { RecordStore } from "../store/mod.ts";
import type { Call } from "./http/call.ts";
import { HttpError, wholeParameter } from "./http/responses.ts";
import { shown } from "../wire/errors.ts";

function storeOf({ backend }: Call): RecordStore {
  if (backend.store) return backend.store;
  throw new HttpError(409, "this server has no database to keep records in: start it with --database FILE");
}

export async function listRecords(call: Call): Promise<Response> {
  const { query } = call;
  const options = { name: query.get("name") ?? "", after: query.get("after") ?? "" };
  return Response.json(await storeOf(call).list({ ...options, limit: wholeParameter(query, "limit") }));
}

export async function getRecords(call: Call): Promise<Response> {
  const { name, type } = call.parts;
  const set = await storeOf(call).get(name, type);
  if (!set) throw new HttpError(404, `the database has no ${type.toUpperCase()} record for ${shown(name)}`);
  return Response.json(set);
}

export async function putRecords(call: Call): Promise<Response> {
  await storeOf(call).put(call.parts.name, call.parts.type, call.body as { data: string[] });
  return new Response(null, { status: 204 });
}

/** Adds to a set in one transaction, which reading it and putting it back would not be. */
export async function addRecords(call: Call): Promise<Response> {
  const store = storeOf(call);
  const { ttl, data } = call.body;
  const set = { name: readName(call.parts.name), type: readType(call.parts.type) };
  const seconds = readJsonTtl(ttl);
  if (!Array.isArray(data) || data.length === 0 || data.some((text) => typeof text !== "string")) {
    throw new HttpError(400, "data must be a list of one or more strings of zone text", { field: "data" });
  }
  const records = data.map((text, index) => ({ ...set, ttl: seconds, rdata: readData(set.type, text, index) }));
  await store.add(records).catch((error) => {
    // The store's index counts the records that were there already.
    throw error instanceof InvalidRecordError ? new HttpError(400, error.message, { field: error.field }) : error;
  });
  return new Response(null, { status: 204 });
}

/** Removing what is not there succeeds, so that a script may repeat a request whose answer it lost. */
export async function deleteRecords(call: Call): Promise<Response> {
  return Response.json({ removed: await storeOf(call).delete(call.parts.name, call.parts.type) });
}
