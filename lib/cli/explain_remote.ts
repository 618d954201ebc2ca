// Asks a running server, through its admin port, to explain a query.
import type { Endpoint } from "../config/values/endpoints.ts";
import type { Explanation } from "../observe/trace.ts";
import { callAdmin, hasFields } from "./control/admin_client.ts";

export function explainRemotely(
  admin: Endpoint,
  { name, type = "", client = "" }: { name: string; type?: string; client?: string },
  token: string | undefined,
): Promise<Explanation> {
  return callAdmin(admin, token, {
    path: `/api/explain?${new URLSearchParams({ name, type, client })}`,
    wanted: "explanation",
    isWanted: isExplanation,
    otherwise: ", or leave out --admin to explain without a server",
  });
}

function isExplanation(body: unknown): body is Explanation {
  const [string, number] = ["string", "number"];
  const texts = { name: string, type: string, client: string, view: string, rcode: string, source: string };
  const step = { name: string, detail: string, startMs: number, durationMs: number, facts: "object", parent: number };
  return hasFields(body, { ...texts, answer: string, durationMs: number }) && Array.isArray(body.steps) &&
    body.steps.every((each) => hasFields(each, step));
}
