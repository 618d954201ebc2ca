// From a method and a path to a route.
import { shown } from "../../wire/errors.ts";
import { HttpError } from "./responses.ts";
import { type Route, ROUTES } from "../routes.ts";

const PATTERNS = ROUTES.map((route) => ({
  route,
  pattern: new RegExp(`^${route.path.replace(/\{(\w+)\}/g, "(?<$1>[^/]+)")}$`),
}));

function decodePart([field, text]: [string, string]): [string, string] {
  try {
    return [field, decodeURIComponent(text)];
  } catch {
    throw new HttpError(400, `${shown(text)} is not percent-encoded UTF-8: write % itself as %25`, { field });
  }
}

export function findRoute(method: string, path: string): { route: Route; parts: Record<string, string> } {
  const matches = PATTERNS.filter(({ pattern }) => pattern.test(path));
  if (matches.length === 0) throw new HttpError(404, `there is nothing at ${shown(path)}`);
  const match = matches.find(({ route }) => route.method === (method === "HEAD" ? "GET" : method));
  if (!match) {
    const allowed = matches.map(({ route }) => route.method).join(", ");
    throw new HttpError(405, `${shown(path)} takes ${allowed}`, { headers: { Allow: allowed } });
  }
  const parts = Object.entries(match.pattern.exec(path)!.groups ?? {}).map(decodePart);
  return { route: match.route, parts: Object.fromEntries(parts) };
}
