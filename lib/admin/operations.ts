// Explain, flush and reload.
import { readName } from "../store/fields.ts";
import type { Call } from "./http/call.ts";
import { HttpError } from "./http/responses.ts";

export async function explain({ query, backend }: Call): Promise<Response> {
  const [name, type, client] = ["name", "type", "client"].map((key) => query.get(key) || undefined);
  if (!name) throw new HttpError(400, "name is missing: ask for /api/explain?name=example.com", { field: "name" });
  return Response.json(await backend.explain({ name, type, client }));
}

/** Takes `name` and `subtree` from the query or the body. */
export async function flush({ query, body, backend }: Call): Promise<Response> {
  const given = { ...Object.fromEntries(query), ...body };
  const { name, subtree = false } = given;
  if (Object.keys(given).length === 0) return Response.json({ removed: await backend.flush() });
  if (name === undefined && typeof subtree === "string" && !/^(true|false|)$/.test(subtree)) {
    return Response.json({ removed: await backend.flush({ name: readName(subtree), subtree: true }) });
  }
  if (typeof name !== "string" || name === "") {
    throw new HttpError(400, "name must be a name: to empty the whole cache, give no parameter", { field: "name" });
  }
  if (!/^(true|false)$/.test(String(subtree))) {
    throw new HttpError(400, "beside a name, subtree must be true or false", { field: "subtree" });
  }
  return Response.json({ removed: await backend.flush({ name: readName(name), subtree: String(subtree) === "true" }) });
}

export async function reload({ backend }: Call): Promise<Response> {
  const faults = await backend.reload();
  const { needRestart } = backend.status();
  if (faults.length === 0) return Response.json(needRestart.length > 0 ? { faults, needRestart } : { faults });
  return Response.json({ error: "the reload met faults: what they touch stays as it was", faults }, { status: 422 });
}
